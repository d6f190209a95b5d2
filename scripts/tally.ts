export interface Tally {
  readonly passed: number;
  readonly failed: number;
}

/** Counts one suite from uvu's summary. A suite that stops early, skips, has no test or exits badly has failed. */
export function tally(exitCode: number | null, output: string): Tally {
  const summary = /Total:\s+(\d+)\s+Passed:\s+(\d+)\s+Skipped:\s+(\d+)/.exec(output);
  if (summary === null) return { passed: 0, failed: 1 };
  const [total, passed, skipped] = summary.slice(1).map(Number);
  return { passed, failed: Math.max(total - passed + skipped, exitCode === 0 && total > 0 ? 0 : 1) };
}
