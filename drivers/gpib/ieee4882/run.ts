import type { Effect } from "../../deps/effect.ts";
import type { IoError } from "../../errors/io_error.ts";
import { checkedBoard } from "../arguments.ts";
import type { Done, TimeoutOptions } from "../results.ts";
import { type Plan, routine } from "../routine.ts";

export const INITIAL_TIMEOUT_MS = 10_000;

export interface BusOptions extends TimeoutOptions {
  /** The board's number: 0 unless given. */
  readonly bus?: number;
}

/** A 488.2 routine. `work` checks its arguments before it sends anything. */
export function run<A extends Done = Done>(
  name: string,
  options: BusOptions,
  work: Plan<A>["work"],
  watches = false,
): Effect.Effect<A, IoError> {
  const timeouts = { given: options.timeout, initial: INITIAL_TIMEOUT_MS };
  return routine(`Ieee4882.${name}`, timeouts, () => ({ board: checkedBoard(options.bus), watches, work }));
}
