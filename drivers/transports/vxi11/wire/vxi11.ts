// The numbers of VXI-11 (appendix B) and of its GPIB gateways (VXI-11.2).
import type { ErrorSymbol } from "../../../../wasm/errors.ts";
import type { Program } from "./rpc.ts";

export const CORE: Program = { number: 0x0607af, version: 1 };
export const ABORT: Program = { number: 0x0607b0, version: 1 };
export const INTERRUPT: Program = { number: 0x0607b1, version: 1 };

export const DEVICE_ABORT = 1;
export const DEVICE_INTR_SRQ = 30;

/** The core channel's procedures, with the number of words in their results, the error and any length included. */
export const PROCEDURES = {
  create_link: { number: 10, results: 4 },
  device_write: { number: 11, results: 2 },
  device_read: { number: 12, results: 3 },
  device_readstb: { number: 13, results: 2 },
  device_trigger: { number: 14, results: 1 },
  device_clear: { number: 15, results: 1 },
  device_remote: { number: 16, results: 1 },
  device_local: { number: 17, results: 1 },
  device_lock: { number: 18, results: 1 },
  device_unlock: { number: 19, results: 1 },
  device_enable_srq: { number: 20, results: 1 },
  device_docmd: { number: 22, results: 2 },
  destroy_link: { number: 23, results: 1 },
  create_intr_chan: { number: 25, results: 1 },
  destroy_intr_chan: { number: 26, results: 1 },
} as const;
export type Procedure = keyof typeof PROCEDURES;

export const FLAG = { waitLock: 0x01, end: 0x08, terminationSet: 0x80 } as const;
export const REASON = { count: 0x01, termination: 0x02, end: 0x04 } as const;

/** The longest time-out, which stands for no limit. */
export const FOREVER = 0xffff_ffff;
export const LONGEST_HANDLE = 40;
/** The `progFamily` of an interrupt channel on TCP. */
export const DEVICE_TCP = 0;

export const ERROR = {
  none: 0,
  syntax: 1,
  notAccessible: 3,
  invalidLink: 4,
  parameter: 5,
  noChannel: 6,
  notSupported: 8,
  outOfResources: 9,
  locked: 11,
  noLock: 12,
  timeout: 15,
  io: 17,
  invalidAddress: 21,
  abort: 23,
  channelExists: 29,
} as const;

/** Each error's name in the standard, the error that it becomes here, and what to try. */
export const ERROR_MEANINGS: Readonly<Record<number, readonly [string, ErrorSymbol, string?]>> = {
  [ERROR.syntax]: ["syntax error", "VI_ERROR_INV_RSRC_NAME", "check the device name"],
  [ERROR.notAccessible]: ["device not accessible", "VI_ERROR_RSRC_NFOUND", "check the device name"],
  [ERROR.invalidLink]: ["invalid link identifier", "VI_ERROR_CONN_LOST", "open the resource again"],
  [ERROR.parameter]: ["parameter error", "VI_ERROR_INV_PARAMETER"],
  [ERROR.noChannel]: ["channel not established", "VI_ERROR_IO", "a firewall or tunnel may keep its call back out"],
  [ERROR.notSupported]: ["operation not supported", "VI_ERROR_NSUP_OPER"],
  [ERROR.outOfResources]: [
    "out of resources",
    "VI_ERROR_ALLOC",
    "it may have too many links, or the message may be too long",
  ],
  [ERROR.locked]: ["device locked by another link", "VI_ERROR_RSRC_LOCKED"],
  [ERROR.noLock]: ["no lock held by this link", "VI_ERROR_SESN_NLOCKED"],
  [ERROR.timeout]: ["I/O timeout", "VI_ERROR_TMO"],
  [ERROR.io]: ["I/O error", "VI_ERROR_IO"],
  [ERROR.invalidAddress]: ["invalid address", "VI_ERROR_RSRC_NFOUND", "check the device name"],
  [ERROR.abort]: ["abort", "VI_ERROR_ABORT"],
  [ERROR.channelExists]: ["channel already established", "VI_ERROR_IO"],
};

/** A gateway's device_docmd commands, with the width of their values in bytes. */
export const BUS_COMMANDS = {
  sendCommand: { number: 0x020000, width: 1 },
  busStatus: { number: 0x020001, width: 2 },
  attention: { number: 0x020002, width: 2 },
  remoteEnable: { number: 0x020003, width: 2 },
  passControl: { number: 0x020004, width: 4 },
  busAddress: { number: 0x02000a, width: 4 },
  interfaceClear: { number: 0x020010, width: 1 },
} as const;
export type BusCommand = keyof typeof BUS_COMMANDS;

/** What the command busStatus can ask for. */
export const BUS_STATUS = {
  remote: 1,
  serviceRequest: 2,
  notDataAccepted: 3,
  systemController: 4,
  controllerInCharge: 5,
  talker: 6,
  listener: 7,
  address: 8,
} as const;

/** The most bytes in one sendCommand. */
export const LONGEST_BUS_COMMAND = 128;
