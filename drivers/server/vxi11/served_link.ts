import type { IoError } from "../../platform/errors/io_error.ts";
import { joined } from "../../platform/seams/bytes.ts";
import { Call } from "../../platform/seams/call.ts";
import { ERROR, FLAG, FOREVER, REASON } from "../../transports/vxi11/wire/vxi11.ts";
import type { Client } from "../client.ts";
import type { Results } from "./rpc_server.ts";

/** The most data in one device_write, which is the link's maxRecvSize, and in the reply to one device_read. */
export const LARGEST_TRANSFER: number = 2 ** 20;
/** A time-out of 0 means not to wait for the device, but reaching it takes a moment too. */
const LEAST_TIMEOUT_MS = 10;

/** What a link leads to: a device, or the bus itself. */
export type Target =
  & Pick<
    Client,
    | "write"
    | "clear"
    | "trigger"
    | "readStatusByte"
    | "remote"
    | "onServiceRequest"
    | "waitForAccess"
    | "lock"
    | "holds"
    | "unlock"
    | "close"
  >
  & Partial<Pick<Client, "isSending" | "leave">>
  & {
    read(most: number, call: Call, termination?: number): Promise<{ data: Uint8Array; end: boolean }>;
    command?(command: number, networkOrder: boolean, width: number, data: Uint8Array, call: Call): Promise<Uint8Array>;
  };

/** The arguments that every operation on a device has. */
export interface CallLimits {
  readonly flags: number;
  readonly lockTimeout: number;
  readonly ioTimeout: number;
}

const CODES: Readonly<Record<string, number>> = {
  VI_ERROR_RSRC_NFOUND: ERROR.notAccessible,
  VI_ERROR_INV_PARAMETER: ERROR.parameter,
  EARG: ERROR.parameter,
  VI_ERROR_NSUP_OPER: ERROR.notSupported,
  ECAP: ERROR.notSupported,
  VI_ERROR_ALLOC: ERROR.outOfResources,
  VI_ERROR_RSRC_LOCKED: ERROR.locked,
  VI_ERROR_SESN_NLOCKED: ERROR.noLock,
  VI_ERROR_TMO: ERROR.timeout,
  EABO: ERROR.timeout,
  VI_ERROR_ABORT: ERROR.abort,
};

/** The VXI-11 error that stands for a failure. */
export function codeOf(error: IoError): number {
  return CODES[error.symbol] ?? ERROR.io;
}

export function milliseconds(word: number): number {
  return word === FOREVER ? Infinity : word;
}

/** One link of one client. */
export class ServedLink {
  readonly target: Target;
  /** The name that the client asked for, such as "inst0". */
  readonly device: string;
  /** The address of the client, which alone may abort the link's calls. */
  readonly host: string;
  /** What its service requests carry, while they are enabled. */
  handle: Uint8Array | undefined;
  #current: Call | undefined;

  constructor(target: Target, device: string, host: string) {
    this.target = target;
    this.device = device;
    this.host = host;
  }

  /** Waits for other links' locks if the flags say so, and then does the work within the I/O time-out. */
  async operate<A>({ flags, lockTimeout, ioTimeout }: CallLimits, work: (call: Call) => Promise<A>): Promise<A> {
    if (flags & FLAG.waitLock && lockTimeout > 0) {
      await this.abortable(Infinity, (call) => this.target.waitForAccess(milliseconds(lockTimeout), call));
    }
    return await this.abortable(Math.max(milliseconds(ioTimeout), LEAST_TIMEOUT_MS), work);
  }

  async abortable<A>(timeout: number, work: (call: Call) => Promise<A>): Promise<A> {
    const call = this.#current = new Call(timeout);
    try {
      return await work(call);
    } finally {
      this.#current = undefined;
      call.finish();
    }
  }

  abort(): void {
    this.#current?.abort();
  }

  /** The client has gone. A message that has come whole is still sent. */
  abandon(): void {
    this.target.leave?.();
    if (!this.target.isSending) this.abort();
  }

  /** Reads until one of the standard's reasons holds. What came before a failure goes out with its error. */
  async read(size: number, termination: number | undefined, call: Call): Promise<Results> {
    const most = Math.min(size, LARGEST_TRANSFER);
    const parts: Uint8Array[] = [];
    let [count, reason, error]: number[] = [0, 0, ERROR.none];
    try {
      while (reason === 0 && count < most) {
        const { data, end } = await this.target.read(most - count, call, termination);
        parts.push(data);
        count += data.length;
        if (end) reason |= REASON.end;
        if (termination !== undefined && data.at(-1) === termination) reason |= REASON.termination;
      }
    } catch (thrown) {
      if (count === 0) throw thrown;
      error = codeOf(thrown as IoError);
    }
    if (count === size) reason |= REASON.count;
    return { words: [error, reason], data: parts.length === 1 ? parts[0] : joined(parts) };
  }
}
