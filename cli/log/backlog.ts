import { clearTimeout, setTimeout } from "node:timers";

/** What comes this soon after listening begins was waiting in the system or in an adapter. */
const WAITING_MS = 100;
/** Lines that follow each other this closely are still part of the backlog. */
const BURST_GAP_MS = 20;
/** The last part of that gap, which has a timer of its own. */
const POLL_MS = 5;
/** An instrument may talk that fast all the time. */
const LONGEST_BURST_MS = 1000;
/** If the program stood still for longer, lines have piled up meanwhile. */
const LONGEST_STALL_MS = 1000;

/** Tells fresh, whole lines from a first one, which may lack its start, and from a backlog. Times are `Date.now()`. */
export class BacklogFilter {
  #isSettled = false;
  #since: number;
  #awakeAt: number;
  #burst: { readonly first: number; last: number } | undefined;

  constructor(now: number) {
    this.#since = this.#awakeAt = now;
  }

  /** Call this several times a second. */
  stillAwake(now: number): void {
    // A clock that was put back would keep every line out.
    if (now - this.#awakeAt > LONGEST_STALL_MS || now < this.#awakeAt) {
      this.#isSettled = false;
      this.#since = now;
      this.#burst = undefined;
    }
    this.#awakeAt = now;
  }

  /**
   * Call this as a read begins, and its result as the read ends, to learn whether the read really waited. The clock
   * cannot tell on a busy computer, but input that is there is read between one timer and the next.
   */
  watchRead(): () => boolean {
    if (this.#isSettled) return () => true;
    let hasWaited = false;
    let timer = setTimeout(() => timer = setTimeout(() => hasWaited = true, POLL_MS), BURST_GAP_MS - POLL_MS);
    return () => {
      clearTimeout(timer);
      return hasWaited;
    };
  }

  /** Whether a line that has just been read can be logged under this time. */
  accepts(now: number, hasWaited = true): boolean {
    this.stillAwake(now);
    if (this.#isSettled) return true;
    const burst = this.#burst ??= { first: now, last: -Infinity };
    const isFirst = burst.last === -Infinity;
    const isInBurst = (!hasWaited || now - burst.last < BURST_GAP_MS) && now - burst.first < LONGEST_BURST_MS;
    burst.last = now;
    return this.#isSettled = !isFirst && !isInBurst && now - this.#since >= WAITING_MS;
  }
}
