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
  /** After EDVR, the system's error, where it is known. */
  readonly errno?: number;
}

/** Makes library calls. It gives the outcome of the last, and what that returned. */
export type Perform = (steps: Step<unknown>[]) => Promise<Outcome & { readonly returned: unknown }>;

const [EDVR, ENOL, EABO, ECNF, EHDL, EPWR] = [0, 2, 6, 17, 23, 28];
/** The libraries' numbers are those of our table up to 16, and from 20 to 28. */
const isShared = (error: number): boolean => error <= 16 || (error >= 20 && error <= EPWR);
/** ENXIO, ENODEV and ESHUTDOWN, which linux-gpib meets once an adapter is unplugged. */
const GONE = [6, 19, 108];
export const UNEXPLAINED = "the GPIB driver failed, and did not say why";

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

  /** Runs `work` once the thread is free. When it has begun, it is waited for whatever becomes of `call`. */
  async exclusively<A>(work: (perform: Perform) => Promise<A>, call: Call): Promise<A> {
    await this.#idle.acquire(call);
    try {
      // Steps that wait for the thread to start could run long after their call has ended.
      if (!this.#thread.ready) await this.#thread.run([], { background: true });
      call.check();
      return await work((steps) => this.#perform(steps));
    } finally {
      this.#idle.release();
    }
  }

  /** Runs the steps that `prepare` gives once the thread is free, and gives the outcome of the last. */
  start(prepare: () => Step<unknown>[], call: Call): Promise<Outcome> {
    return this.exclusively((perform) => perform(prepare()), call);
  }

  /** The same, but it gives up with `call`, and an error in the outcome is thrown. */
  async run(prepare: () => Step<unknown>[], call: Call): Promise<Outcome> {
    const outcome = await call.race(this.start(prepare, call));
    if (outcome.status & STATUS.ERR) throw this.failure(outcome);
    return outcome;
  }

  failure({ status, error, count, errno }: Outcome): IoError {
    if (error === EDVR) {
      if (!errno) return new IoError("EDVR", count === 0 ? UNEXPLAINED : `the GPIB driver failed, with ibcnt ${count}`);
      const name = errno > 0 && this.isLinuxGpib ? ` (${getSystemErrorName(-errno)})` : "";
      const cause = `system error ${errno < 0 ? `0x${(errno >>> 0).toString(16)}` : errno}${name}`;
      if (GONE.includes(errno)) return new IoError("VI_ERROR_CONN_LOST", `the GPIB adapter is gone: ${cause}`);
      return new IoError("EDVR", `the GPIB driver failed with ${cause}`);
    }
    if (status & STATUS.TIMO) return new IoError("VI_ERROR_TMO", "the GPIB library timed out");
    if (error === ECNF && this.isLinuxGpib) return new IoError("EDVR", "linux-gpib cannot use its gpib.conf");
    const known = isShared(error) ? errorsByCode(error).find(({ family }) => family === "gpib") : undefined;
    if (known === undefined) return new IoError("EDVR", `the GPIB library failed with its error ${error}`);
    return busErrorNumbered(error) ?? new IoError(known.symbol, `${known.description} ${known.advice}`);
  }

  close(): void {
    this.lost = true;
    this.#thread.close();
  }

  async #perform(steps: Step<unknown>[]): ReturnType<Perform> {
    const outcome = await this.#outcomeOf(steps);
    if (!(outcome.status & STATUS.ERR)) return outcome;
    const errno = outcome.error === EDVR ? await this.#errnoAfter(outcome) : undefined;
    this.lost ||= GONE.includes(errno ?? 0) || outcome.error === EHDL || outcome.error === EPWR;
    return { ...outcome, errno };
  }

  /** linux-gpib's Send and Receive overwrite it with their count of bytes, so the adapter is asked once more. */
  async #errnoAfter({ count }: Outcome): Promise<number | undefined> {
    if (!this.isLinuxGpib) return count;
    const probe = await this.#outcomeOf([this.library.functions.iblines.step(this.board, new Uint16Array(1))]);
    return probe.status & STATUS.ERR && probe.error === EDVR && probe.count || undefined;
  }

  /** The library keeps the outcome for each thread, so it is read in the same round trip. */
  async #outcomeOf(steps: Step<unknown>[]): ReturnType<Perform> {
    const { ThreadIbsta, ThreadIberr, ThreadIbcnt } = this.library.functions;
    const all = [...steps, ThreadIbsta.step(), ThreadIberr.step(), ThreadIbcnt.step()];
    const [returned, status, error, count] = (await this.#thread.run(all, { background: true })).slice(-4) as number[];
    return { returned, status: status & 0xffff, error, count };
  }
}

/** The data bytes that a transfer moved. After other errors the count is of command bytes, or a system error. */
export function transferred({ status, error, count }: Outcome, most: number): number {
  return status & STATUS.ERR && error !== EABO && error !== ENOL ? 0 : Math.min(Math.max(count, 0), most);
}

/** How much of a write went out. A driver that fails may do so midway, and its count may be of bytes or an errno. */
export function written(outcome: Outcome, length: number): number | undefined {
  const { status, error, count } = outcome;
  if (!(status & STATUS.ERR)) return length;
  const mayBeBytes = count > 0 && count <= length;
  return (error === EDVR || error === EPWR) && mayBeBytes ? undefined : transferred(outcome, length);
}
