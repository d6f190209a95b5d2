// The numbers of the port mapper, version 2 (RFC 1833, section 3).
import { decodeReplyState, encodeCall, MARK_SIZE, type Program } from "./rpc.ts";
import { CORE } from "./vxi11.ts";
import { XdrReader } from "./xdr.ts";

export const PORT_MAPPER: Program = { number: 100_000, version: 2 };
export const PORT_MAPPER_PORT = 111;
export const MAPPER_PROCEDURES = { set: 1, unset: 2, getPort: 3, dump: 4 } as const;
export const TCP = 6;
export const UDP = 17;

/** The mapping of VXI-11's core channel to `port`. A question has port 0. */
export function coreMapping(port: number): number[] {
  return [CORE.number, CORE.version, TCP, port];
}

export function isPort(value: number | undefined): value is number {
  return value !== undefined && value >= 1 && value <= 0xffff;
}

/** The datagram that asks for the core channel's port. */
export function portQuestion(xid: number): Uint8Array {
  return encodeCall(xid, PORT_MAPPER, MAPPER_PROCEDURES.getPort, coreMapping(0)).subarray(MARK_SIZE);
}

/** The answer in a datagram, if it is one to call `xid`. */
export function portAnswer(datagram: Uint8Array, xid: number): number | undefined {
  const reader = new XdrReader(datagram);
  try {
    return reader.word() === xid && decodeReplyState(reader) === "SUCCESS" ? reader.word() : undefined;
  } catch {
    return undefined;
  }
}
