import { IoError } from "../../../platform/errors/io_error.ts";

/** One USBTMC interface, as the device's descriptors give it. */
export interface TmcInterface {
  readonly number: number;
  /** 0 for plain USBTMC, 1 for USB488. */
  readonly protocol: number;
  readonly bulkOut: Endpoint;
  readonly bulkIn: Endpoint;
  readonly interruptIn: Endpoint | undefined;
}

export interface Endpoint {
  readonly address: number;
  readonly packetSize: number;
}

/** A control request. It reads from the device, unless it has `data`. */
export interface Setup {
  readonly requestType: number;
  readonly request: number;
  readonly value: number;
  readonly index: number;
  readonly length: number;
  readonly data?: Uint8Array;
}

/** What the protocol asks of the USB stack. */
export type Action =
  /** An optional request gets little time, and is "silent" after that. */
  | { readonly do: "control"; readonly setup: Setup; readonly isOptional: boolean }
  | { readonly do: "send"; readonly data: Uint8Array }
  /** Starts a Bulk-IN read unless one is under way. It stays under way whatever becomes of the call. */
  | { readonly do: "listen"; readonly length: number }
  /** Listens, and waits for the result; after `within` milliseconds the outcome is "silent". */
  | { readonly do: "receive"; readonly length: number; readonly within?: number }
  /** Ends the Bulk-IN read, and drops what it got. */
  | { readonly do: "stopListening" }
  | { readonly do: "clearHalt"; readonly endpoint: number }
  | { readonly do: "pause"; readonly milliseconds: number }
  /** Waits for the status byte with this tag on the interrupt endpoint. */
  | { readonly do: "awaitStatusByte"; readonly tag: number };

export interface Outcome {
  readonly status: "ok" | "silent" | "stall" | "overflow" | "fault";
  /** The bytes that crossed the cable, in either direction. */
  readonly data: Uint8Array;
}

/** A piece of protocol, which does no I/O: it yields actions and gets their outcomes. An abort is thrown into it. */
export type Procedure<A> = Generator<Action, A, Outcome>;

/** Bytes in hex, for an error. */
export const inHex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join(" ") || "nothing";

/** The error for an outcome other than "ok". `what` completes "during ...". */
export function transferError({ status }: Outcome, what: string): IoError {
  switch (status) {
    case "stall":
      return new IoError("VI_ERROR_IO", `the instrument stalled its USB endpoint during ${what}`);
    case "overflow":
      return new IoError("VI_ERROR_OUTP_PROT_VIOL", `the instrument sent an oversized USB packet during ${what}`);
    case "silent":
      return new IoError("VI_ERROR_TMO", `the instrument did not answer during ${what}`);
    default:
      return new IoError("VI_ERROR_IO", `a USB transfer failed during ${what}; check the cable and any hub`);
  }
}
