/** The milliseconds of the libraries' 18 time-out codes. Code 0 is no limit. */
// deno-fmt-ignore
const TIMEOUT_STEPS: readonly number[] = [
  Infinity, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 3e3, 1e4, 3e4, 1e5, 3e5, 1e6,
];

/** 10 ms: a USB adapter can run out of anything shorter before it has begun. */
const SHORTEST = 7;

/** The shortest code that allows this much time. */
export function stepCovering(milliseconds: number): number {
  return Math.max(0, TIMEOUT_STEPS.findIndex((step, code) => code >= SHORTEST && step >= milliseconds));
}

/** The longest code that fits in this much time. */
export function stepWithin(milliseconds: number): number {
  return Math.max(SHORTEST, TIMEOUT_STEPS.findLastIndex((step, code) => code > 0 && step <= milliseconds));
}
