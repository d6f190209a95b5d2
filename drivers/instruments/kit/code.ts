import { Effect } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { Code, Io, IoEffect, Routine, Steps } from "./types.ts";

/** What to tell the author of code that is `async`. */
export const NOT_ASYNC = "must be a generator function, with yield* in place of await, or return an Effect";

/** `Effect.gen` abandons a generator that fails. This goes on with its `finally` blocks, as `await` would. */
function runRoutine<A>(routine: Routine<A>): IoEffect<A> {
  let hasReturned = false;
  const next = (value: unknown): unknown => {
    if (hasReturned) return routine.next(value);
    hasReturned = true;
    return routine.return(undefined as A);
  };
  return Effect.onError(Effect.gen(() => routine), () => Effect.exit(Effect.gen(() => ({ next }) as Routine<A>)));
}

/** Runs a driver's code. An IoError that it throws, as `Visa.command` may, is a failure like any other. */
export function perform<A>(code: () => Code<A>): IoEffect<A> {
  const started = Effect.suspend((): IoEffect<A> => {
    const result = code();
    if (Effect.isEffect(result)) return result as IoEffect<A>;
    if (Symbol.iterator in Object(result) && "next" in Object(result)) return runRoutine(result as Routine<A>);
    throw new IoError("VI_ERROR_INV_PARAMETER", `a driver's code ${NOT_ASYNC}`);
  });
  return Effect.catchDefect(started, (thrown) => thrown instanceof IoError ? Effect.fail(thrown) : Effect.die(thrown));
}

export function performSteps(io: Io, steps: Steps | undefined): IoEffect<void> {
  return typeof steps === "function" ? Effect.asVoid(perform(() => steps(io))) : io.write(...[steps ?? []].flat());
}

export function timedOut(detail: string): IoEffect<never> {
  return Effect.fail(new IoError("VI_ERROR_TMO", detail));
}

/** Interrupts `effect` and fails if it takes longer than this. */
export function within<A>(milliseconds: number, effect: IoEffect<A>, detail: string): IoEffect<A> {
  if (milliseconds === Infinity) return effect;
  return Effect.timeoutOrElse(effect, { duration: milliseconds, orElse: () => timedOut(detail) });
}
