import type { Call } from "./call.ts";
import type { Mutex } from "./mutex.ts";

/** The bits of the 16-bit status word. */
export const STATUS = {
  DCAS: 0x0001,
  DTAS: 0x0002,
  LACS: 0x0004,
  TACS: 0x0008,
  ATN: 0x0010,
  CIC: 0x0020,
  REM: 0x0040,
  LOK: 0x0080,
  CMPL: 0x0100,
  SRQI: 0x1000,
  END: 0x2000,
  TIMO: 0x4000,
  ERR: 0x8000,
} as const;

/** Each part is 0-30, and a resource name can give secondary address 31. Having none is not the same as having 0. */
export interface BusAddress {
  readonly primary: number;
  readonly secondary?: number;
}

export interface BusRead {
  /** The most bytes to take: 1 or more. */
  readonly limit: number;
  /** A byte after which to stop, compared in all eight bits. */
  readonly termination?: number;
  /** The caller asks again for the rest, so the read should end as soon as any bytes have come. */
  readonly piecemeal?: boolean;
}

export interface BusData {
  readonly data: Uint8Array;
  /** EOI came with the last byte. A termination byte alone is not END. */
  readonly end: boolean;
}

/** The management lines; true is asserted. One that the adapter cannot see is left out. */
export interface BusLines {
  readonly ren?: boolean;
  readonly srq?: boolean;
  readonly ndac?: boolean;
}

/** A change to the board itself. */
export type BoardChange =
  | { readonly set: "address"; readonly value: BusAddress }
  /** With `leavesRen`, the board does not assert REN when it takes charge. */
  | { readonly set: "systemController"; readonly value: boolean; readonly leavesRen?: boolean }
  | { readonly set: "individualStatus" | "dma"; readonly value: boolean }
  /** The byte for serial polls. Bit 6 requests service. */
  | { readonly set: "statusByte"; readonly value: number }
  /** A PPE byte, or 0 for no answer to parallel polls. */
  | { readonly set: "parallelPoll"; readonly value: number }
  /** Return to local, unless locked out. */
  | { readonly set: "local" };

/**
 * One GPIB board. All that goes in and comes out of its methods is plain data, so that it can be recorded. A system
 * controller takes charge and asserts REN before it first uses the bus. `address`, `status`, `configure` and a `wait`
 * for anything but SRQI do not use it.
 *
 * Callers hold `turn` from addressing to the end of the transfer. Only `address`, `status`, `wait`, `lines` and `close`
 * may come without it, at any moment. A method settles promptly once its call aborts, with the call's reason. Otherwise
 * it fails with a GPIB error (ECIC, ENOL, EADR, ESAC, EBUS; ECAP for what the adapter cannot do), or with
 * VI_ERROR_CONN_LOST. An idle bus does not keep the program alive.
 */
export interface Bus {
  /** Whatever wraps a bus passes this on, since it also stands for the bus's identity. */
  readonly turn: Mutex;
  /** True once the adapter is known to be gone. */
  readonly lost?: boolean;
  /** The adapter addresses a device only when it has something for it, so addressing alone has no effect. */
  readonly defersAddressing?: boolean;

  /** The board's own address. It is asked before each transfer, so keep it at hand. */
  address(call: Call): Promise<BusAddress>;
  /** The bits DCAS to LOK, and SRQI. END too, once a transfer that the board shadows has ended. */
  status(call: Call): Promise<number>;
  /**
   * Waits until `status` has a bit of `mask`, and gives it. DCAS and DTAS stay set until they have been waited for. Only
   * `call` keeps the program alive meanwhile.
   */
  wait(mask: number, call: Call): Promise<number>;
  lines(call: Call): Promise<BusLines>;
  /** Like `status`, it may come at any moment. */
  isSystemController?(call: Call): Promise<boolean>;

  /** Sends bytes with ATN asserted, and leaves it so. TCT gives up control, unless the board is itself the talker. */
  command(bytes: Uint8Array, call: Call): Promise<void>;
  /**
   * Sends data to whoever listens, with EOI on the last byte if `end`. A board in charge must have been addressed to talk
   * (EADR); any other waits for that. An error's `count` says how much went out, where that is known.
   */
  write(data: Uint8Array, end: boolean, call: Call): Promise<void>;
  /**
   * Listens until EOI, the limit or the termination, addressed likewise. An adapter may stop sooner once it has a byte.
   * An error's `partial` holds what had come.
   */
  read(request: BusRead, call: Call): Promise<BusData>;

  /** Pulses IFC, which puts the board in charge with ATN asserted. */
  interfaceClear(call: Call): Promise<void>;
  remoteEnable(asserted: boolean, call: Call): Promise<void>;
  /** Asserts ATN, after the byte under way unless `immediately`. */
  takeControl(immediately: boolean, call: Call): Promise<void>;
  /** Releases ATN. With `shadow`, the board follows the transfer and holds it off after END. */
  standby(shadow: boolean, call: Call): Promise<void>;
  parallelPoll(call: Call): Promise<number>;
  configure(change: BoardChange, call: Call): Promise<void>;

  // For an adapter that does these in one step, into which other programs cannot break. Without them, each is made of
  // the operations above.

  /** Addresses one listener, and writes. */
  writeTo?(listener: BusAddress, data: Uint8Array, end: boolean, call: Call): Promise<void>;
  /** Addresses the talker, and reads. */
  readFrom?(talker: BusAddress, request: BusRead, call: Call): Promise<BusData>;
  serialPoll?(device: BusAddress, call: Call): Promise<number>;
  passControl?(to: BusAddress, call: Call): Promise<void>;

  /** Lets go of the adapter, within a bounded time. It never fails. A back end's bus opens it again when next used. */
  close(): Promise<void>;
}
