import { Effect } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import type { Io, IoEffect } from "./types.ts";

/** Runs `work`, and fails if it made a step with `io` and never ran it: without `yield*`, a step does nothing. */
export function withNoStepForgotten<A>(io: Io, work: (io: Io) => IoEffect<A>): IoEffect<A> {
  const unrun = new Set<{ readonly name: string; readonly first: unknown }>();
  // After a failure that the code has caught, the steps that were to follow are rightly left out.
  let hasFailed = false;
  const noteFailure = Effect.sync(() => hasFailed = true);

  const watch = (name: string, method: (...given: unknown[]) => unknown) => (...given: unknown[]): unknown => {
    const step = method(...given);
    if (!Effect.isEffect(step)) return step;
    const made = { name, first: given[0] };
    unrun.add(made);
    return Effect.andThen(Effect.sync(() => unrun.delete(made)), Effect.onError(step, () => noteFailure));
  };
  const members = Object.entries(io).map((
    [name, each],
  ) => [name, typeof each === "function" ? watch(name, each) : each]);

  return Effect.tap(work(Object.fromEntries(members)), () => {
    const [forgotten] = unrun;
    if (forgotten === undefined || hasFailed) return Effect.void;
    const step = `io.${forgotten.name}(${typeof forgotten.first === "object" ? "…" : shown(forgotten.first)})`;
    return Effect.fail(new IoError("VI_ERROR_INV_PARAMETER", `the driver never ran ${step}; put yield* before it`));
  });
}
