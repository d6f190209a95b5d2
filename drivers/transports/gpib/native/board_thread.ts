import { getSystemErrorName } from "node:util";
import { errorsByCode } from "../../../../wasm/errors.ts";
import { busErrorNumbered } from "../../bus/bus_errors.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { NativeThread, type Step } from "../../../platform/runtime/ffi.ts";
import { STATUS } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import { type GpibLibrary, isLinuxGpib, OPTIONS } from "./library.ts";

/** `ibsta`, `iberr` and `ibcnt` after one call. */
export interface Outcome {
  readonly status: number;
  readonly error: number;
  readonly count: number;
}

const [EDVR, ENOL, EABO] = [0, 2, 6];
/** Up to here the libraries' numbers are those of our table. Above, only ETAB is. */
const LAST_SHARED_CODE = 16;
const ETAB = 20;
/** ENXIO, ENODEV and ESHUTDOWN, which linux-gpib gives as the count once an adapter is unplugged. */
const GONE = [6, 19, 108];

/**
 * By library and board. A call may still be running when its board is closed and opened again, and linux-gpib aborts
 * the process if two threads use one descriptor.
 */
const descriptors: Map<string, Mutex> = new Map();

/** Makes the calls for one board, in order, on a thread of its own. */
export class BoardThread {
  readonly library: GpibLibrary;
  /** A board's number serves as its descriptor. */
  readonly board: number;
  readonly isLinuxGpib: boolean;
  lost = false;
  readonly #thread: NativeThread = new NativeThread();
  readonly #idle: Mutex;

  constructor(library: GpibLibrary, board: number) {
    this.library = library;
    this.board = board;
    this.isLinuxGpib = isLinuxGpib(library);
    const key = `${board} ${library.path}`;
    descriptors.set(key, this.#idle = descriptors.get(key) ?? new Mutex());
  }

  setting(name: keyof typeof OPTIONS, value: number | boolean): Step<number> {
    const { functions } = this.library;
    return functions[name]?.step(this.board, +value) ?? functions.ibconfig.step(this.board, OPTIONS[name], +value);
  }

  /**
   * Runs the steps that `prepare` gives once the thread is free, and reads the outcome of the last on that same thread.
   * Once they have begun, it waits for them whatever becomes of `call`.
   */
  async start(prepare: () => Step<unknown>[], call: Call): Promise<Outcome> {
    const { ThreadIbsta, ThreadIberr, ThreadIbcnt } = this.library.functions;
    await this.#idle.acquire(call);
    try {
      // Steps that wait for the thread to start could run long after their call has ended.
      if (!this.#thread.ready) await this.#thread.run([], { background: true });
      call.check();
      const steps = [...prepare(), ThreadIbsta.step(), ThreadIberr.step(), ThreadIbcnt.step()];
      const [status, error, count] = (await this.#thread.run(steps, { background: true })).slice(-3) as number[];
      if (status & STATUS.ERR && error === EDVR && GONE.includes(count)) this.lost = true;
      return { status: status & 0xffff, error, count };
    } finally {
      this.#idle.release();
    }
  }

  /** The same, but it gives up with `call`, and an error in the outcome is thrown. */
  async run(prepare: () => Step<unknown>[], call: Call): Promise<Outcome> {
    const outcome = await call.race(this.start(prepare, call));
    if (outcome.status & STATUS.ERR) throw this.failure(outcome);
    return outcome;
  }

  failure({ status, error, count }: Outcome): IoError {
    if (error === EDVR) {
      const name = count > 0 && this.isLinuxGpib ? ` (${getSystemErrorName(-count)})` : "";
      const cause = `system error ${count < 0 ? `0x${(count >>> 0).toString(16)}` : count}${name}`;
      if (GONE.includes(count)) return new IoError("VI_ERROR_CONN_LOST", `the GPIB adapter is gone: ${cause}`);
      return new IoError("EDVR", `the GPIB driver failed with ${cause}`);
    }
    if (status & STATUS.TIMO) return new IoError("VI_ERROR_TMO", "the GPIB library timed out");
    const shared = error <= LAST_SHARED_CODE || error === ETAB;
    const known = shared ? errorsByCode(error).find(({ family }) => family === "gpib") : undefined;
    if (known === undefined) return new IoError("EDVR", `the GPIB library failed with its error ${error}`);
    return busErrorNumbered(error) ?? new IoError(known.symbol, `${known.description} ${known.advice}`);
  }

  close(): void {
    this.lost = true;
    this.#thread.close();
  }
}

/** The data bytes that a transfer moved. After other errors the count is of command bytes, or a system error. */
export function transferred({ status, error, count }: Outcome, most: number): number {
  return status & STATUS.ERR && error !== EABO && error !== ENOL ? 0 : Math.min(Math.max(count, 0), most);
}
