import type { Rounds } from "./compare.ts";
import type { Row } from "./report.ts";
import type { Workshop } from "./rig.ts";

/** How much work the jobs do. */
export interface Plan {
  readonly rounds: Rounds;
  /** For runs that take a second or so. */
  readonly longRounds: Rounds;
  /** For runs of a few milliseconds, which V8 has seen too little of after the usual warm-up. */
  readonly briefRounds: Rounds;
  readonly queriesInRun: number;
  readonly blockBytes: number;
  readonly numbers: number;
  readonly instruments: number;
  readonly enduredQueries: number;
  readonly enduredOpens: number;
}

export const FULL: Plan = {
  rounds: { warmUp: 5, counted: 15 },
  longRounds: { warmUp: 2, counted: 7 },
  briefRounds: { warmUp: 100, counted: 101 },
  queriesInRun: 2000,
  blockBytes: 16_000_000,
  numbers: 1_000_000,
  instruments: 64,
  enduredQueries: 1_000_000,
  enduredOpens: 10_000,
};

const ONCE: Rounds = { warmUp: 0, counted: 1 };

/** Shows that the benchmark works. Its figures mean nothing. */
export const TINY: Plan = {
  rounds: ONCE,
  longRounds: ONCE,
  briefRounds: ONCE,
  queriesInRun: 3,
  blockBytes: 500_001,
  numbers: 1000,
  instruments: 3,
  enduredQueries: 30,
  enduredOpens: 30,
};

export type Job = (workshop: Workshop, plan: Plan) => AsyncIterable<Row>;

export const counted = (count: number): string => count.toLocaleString("en");
