import { setTimeout as sleep } from "node:timers/promises";

const LONGEST_SLEEP_MS = 3_600_000;

/**
 * Yields at the start and at each multiple of `every` after it, until `duration` has passed or `signal` aborts. Times
 * are counted from the start, so that nothing drifts. Ticks that were missed are not made up for; it yields their count.
 */
export async function* ticks(every: number, duration: number, signal: AbortSignal): AsyncGenerator<number> {
  const start = performance.now();
  for (let next = 0; next * every < duration;) {
    for (let wait: number; !signal.aborted && (wait = start + next * every - performance.now()) > 0;) {
      await sleep(Math.min(Math.ceil(wait), LONGEST_SLEEP_MS), undefined, { signal }).catch(() => {});
    }
    const due = Math.max(next, Math.floor((performance.now() - start) / every));
    if (signal.aborted || due * every >= duration) return;
    yield due - next;
    next = due + 1;
  }
}
