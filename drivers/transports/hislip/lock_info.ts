import { type IoError, isIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import { Listen } from "../../platform/seams/listen.ts";
import { TYPE } from "./codec.ts";
import type { Control } from "./control.ts";
import type { LockType } from "./locking.ts";

/** How long past its deadline a call waits to learn whether a lock was the cause. */
const ANSWER_MS = 250;
/** The values of VI_ATTR_RSRC_LOCK_STATE. */
const LOCK_STATE = { none: 0, exclusive: 1, shared: 2 } as const;

/** What the server says of all its clients' locks (IVI-6.1, 6.6). It refuses no message for one, so we have to ask. */
export class LockInfo {
  readonly #control: Control;
  readonly #held: ReadonlySet<LockType>;
  /** A server that leaves the question unanswered is not waited for again. */
  #isOverdue = false;

  constructor(control: Control, held: ReadonlySet<LockType>) {
    this.#control = control;
    this.#held = held;
  }

  /** Undefined if the server does not know the question. */
  async state(call: Call): Promise<number | undefined> {
    const onLate = (outcome: Promise<unknown>): void => {
      this.#isOverdue = true;
      outcome.finally(() => this.#isOverdue = false).catch(() => {});
    };
    try {
      const { control: exclusive, parameter: holders } = await this.#control
        .request({ type: TYPE.AsyncLockInfo }, TYPE.AsyncLockInfoResponse, call, onLate);
      return exclusive ? LOCK_STATE.exclusive : holders > 0 ? LOCK_STATE.shared : LOCK_STATE.none;
    } catch (error) {
      if (isIoError(error, "VI_ERROR_IO")) return undefined;
      throw error;
    }
  }

  /** Makes a time-out VI_ERROR_RSRC_LOCKED if another client's lock keeps us out (VPP-4.3, 3.6.7). */
  async explain(error: IoError, call: Call): Promise<IoError> {
    const { reason, timeout } = call instanceof Listen ? call.parent : call;
    if (error.symbol !== "VI_ERROR_TMO" || reason === undefined || timeout === 0 || this.#isOverdue) return error;
    const state = await Call.run(ANSWER_MS, (short) => this.state(short)).catch(() => undefined);
    const isLockedOut = state === LOCK_STATE.exclusive
      ? !this.#held.has("exclusive")
      : state === LOCK_STATE.shared && this.#held.size === 0;
    if (!isLockedOut) return error;
    const detail = `${error.detail}, because another client has locked the instrument. Call lock() to wait for it`;
    return error.with({ symbol: "VI_ERROR_RSRC_LOCKED", detail });
  }
}

/** For a call that gave up on something that the server has been sent, and cannot be made to forget. */
export function mayStillRun(error: IoError, count: number | undefined): IoError {
  return error.with({ count, detail: `${error.detail}. What was sent may still run, unless clear() comes first` });
}
