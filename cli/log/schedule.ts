import { setTimeout as sleep } from "node:timers/promises";

const LONGEST_SLEEP_MS = 3_600_000;
/** The time of day is nudged now and then. A greater leap is a spell in which the computer slept. */
const LONGEST_NUDGE_MS = 1000;

/** It grows while the computer sleeps, on the systems whose `performance.now()` stands still meanwhile. */
const clockOffset = (): number => Date.now() - performance.now();

/** Waits until `performance.now()` reaches `time`, or `signal` aborts. */
export async function sleepUntil(time: number, signal: AbortSignal): Promise<void> {
  for (let wait: number; !signal.aborted && (wait = time - performance.now()) > 0;) {
    await sleep(Math.min(Math.ceil(wait), LONGEST_SLEEP_MS), undefined, { signal }).catch(() => {});
  }
}

/**
 * Yields at the start and at each multiple of `every` after it, until `duration` has passed or `signal` aborts. Times
 * are counted from the start, so that nothing drifts. Ticks that were missed are not made up for; it yields their count.
 * That includes those that the computer slept through.
 */
export async function* ticks(every: number, duration: number, signal: AbortSignal): AsyncGenerator<number> {
  const start = performance.now();
  let offset = clockOffset();
  for (let next = 0; next * every < duration;) {
    await sleepUntil(start + next * every, signal);
    const due = Math.max(next, Math.floor((performance.now() - start) / every));
    if (signal.aborted || due * every >= duration) return;
    const slept = clockOffset() - offset;
    offset += slept;
    yield due - next + (slept > LONGEST_NUDGE_MS ? Math.floor(slept / every) : 0);
    next = due + 1;
  }
}
