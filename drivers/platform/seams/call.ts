import { clearTimeout, setTimeout } from "node:timers";
import { IoError } from "../errors/io_error.ts";
import { type Expiring, unwatch, watch } from "./deadlines.ts";
import type { ListNode } from "./linked_list.ts";

/** Lets the deadline timer act first, since it gives waiting input a last turn. */
const CHECK_SLACK_MS = 20;
/**
 * On a busy computer, a call that may hardly wait can be overdue before it has looked at the input that is there. It
 * passes this many checks all the same, which still ends a loop that never waits.
 */
const OVERDUE_CHECKS = 64;

type AbortListener = (reason: IoError) => void;

/**
 * One operation's deadline and cancellation, handed down to whatever does the waiting. It aborts with VI_ERROR_TMO at
 * the deadline, and with VI_ERROR_ABORT when the caller gives up. The program stays alive until it aborts or finishes.
 */
export class Call implements Expiring {
  /** In milliseconds; Infinity for no limit. */
  readonly timeout: number;
  readonly startedAt: number = performance.now();
  readonly deadline: number;
  /** Why the call was aborted, once it has been. */
  reason: IoError | undefined;
  #overdueChecks = 0;
  #listeners: AbortListener[] = [];
  readonly #place: ListNode<Expiring>;

  constructor(timeout: number) {
    this.timeout = timeout;
    this.deadline = this.startedAt + timeout;
    this.#place = watch(this);
  }

  /** Runs `work` under a call of its own, which also aborts when `parent` does. */
  static async run<A>(timeout: number, work: (call: Call) => Promise<A>, parent?: Call): Promise<A> {
    const call = new Call(timeout);
    const detach = parent?.onAbort((reason) => call.abort(reason));
    try {
      return await work(call);
    } finally {
      detach?.();
      call.finish();
    }
  }

  /** The milliseconds left: never negative, and Infinity for no limit. */
  remaining(): number {
    return Math.max(0, this.deadline - performance.now());
  }

  /** Throws if the call is over. Use it before sending anything, and in loops that may never wait. */
  check(): void {
    if (this.reason === undefined && performance.now() > this.deadline + CHECK_SLACK_MS) {
      if (this.timeout > CHECK_SLACK_MS || ++this.#overdueChecks > OVERDUE_CHECKS) this.expire();
    }
    if (this.reason !== undefined) throw this.reason;
  }

  /** Calls `listener` on abort, at once if that has happened. Returns the function that removes it. */
  onAbort(listener: AbortListener): () => void {
    if (this.reason !== undefined) listener(this.reason);
    else this.#listeners.push(listener);
    return () => {
      const index = this.#listeners.indexOf(listener);
      if (index >= 0) this.#listeners.splice(index, 1);
    };
  }

  /** Settles as `pending` does, or rejects on abort. The work behind `pending` goes on. */
  race<A>(pending: Promise<A>): Promise<A> {
    return new Promise((resolve, reject) => {
      const detach = this.onAbort(reject);
      pending.then((value) => {
        detach();
        resolve(value);
      }, (error) => {
        detach();
        reject(error);
      });
    });
  }

  /** Waits, or rejects on abort. */
  async sleep(milliseconds: number): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      await this.race(new Promise((resolve) => timer = setTimeout(resolve, milliseconds)));
    } finally {
      clearTimeout(timer);
    }
  }

  /** Ends whatever waits on this call. Only the first reason counts. */
  abort(reason: IoError = new IoError("VI_ERROR_ABORT", "the call was cancelled")): void {
    if (this.reason !== undefined) return;
    this.reason = reason;
    unwatch(this.#place);
    for (const listener of this.#listeners.splice(0)) listener(reason);
  }

  /** Aborts it with VI_ERROR_TMO. */
  expire(): void {
    this.abort(new IoError("VI_ERROR_TMO", `timed out after ${this.timeout} ms`));
  }

  /** Stops watching the deadline. Whoever made the call finishes it. */
  finish(): void {
    unwatch(this.#place);
  }
}
