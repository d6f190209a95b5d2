import type { Effect } from "../../../platform/deps/effect.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import { checkedBoard } from "../arguments.ts";
import type { Done, TimeoutOptions } from "../results.ts";
import { type FunctionSet, type Plan, routine } from "../routine.ts";

export const INITIAL_TIMEOUT_MS = 10_000;

/** The options that every routine takes. */
export interface BusOptions extends TimeoutOptions {
  /** The board's number: 0 unless given. */
  readonly bus?: number;
}

const FUNCTION_SET: FunctionSet = {
  name: "Ieee4882",
  initialTimeout: INITIAL_TIMEOUT_MS,
  optionNames: ["timeout", "bus", "mode", "limit", "strict"],
};

/** A 488.2 routine. `plan` checks its arguments. */
export function run<A extends Done>(name: string, options: BusOptions, plan: () => Plan<A>): Effect.Effect<A, IoError> {
  const bus = options?.bus ?? 0;
  const board = Number.isInteger(bus) ? bus : undefined;
  return routine(FUNCTION_SET, name, options, board, () => ({ board: checkedBoard(options.bus), ...plan() }));
}
