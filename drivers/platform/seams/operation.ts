import { Effect, type Scope } from "../deps/effect.ts";
import { dropSavedContext, runsWithoutSavedContext } from "../deps/effect_internals.ts";
import { type IoError, toIoError } from "../errors/io_error.ts";
import { Call } from "./call.ts";
import { callSpans, inSpan, SpansEnabled } from "./spans.ts";

/** The option that every call takes. */
export interface CallOptions {
  /** Milliseconds for the whole call, in place of the default. */
  readonly timeout?: number;
}

/** Names the operation and the resource in an error that does not name them yet. */
export function located(thrown: unknown, source: string, resource: string | undefined): IoError {
  const error = toIoError(thrown);
  return error.with({ source: error.source || source, resource: error.resource ?? resource });
}

/**
 * The bridge from the promise-based seams to Effect. Each run gets its own {@link Call}; interruption aborts it and
 * waits until `work` has let go. `timeout` is read when the effect runs, and may throw an IoError.
 */
export function operation<A>(
  source: string,
  resource: string | undefined,
  timeout: () => number,
  work: (call: Call) => Promise<A>,
): Effect.Effect<A, IoError> {
  return Effect.withFiber((fiber) => {
    if (!fiber.getRef(SpansEnabled)) return runCall(fiber, source, resource, timeout, work);
    return inSpan(source, resource, (span) =>
      runCall(fiber, source, resource, timeout, (call) => {
        callSpans.set(call, span);
        return work(call);
      }));
  });
}

function runCall<A>(
  fiber: object,
  source: string,
  resource: string | undefined,
  timeout: () => number,
  work: (call: Call) => Promise<A>,
): Effect.Effect<A, IoError> {
  return Effect.callback<A, IoError>((resume) => {
    const mayDropContext = runsWithoutSavedContext(fiber);
    let call: Call | undefined;
    const end = (outcome: Effect.Effect<A, IoError>): void => {
      call?.finish();
      if (mayDropContext) dropSavedContext(fiber);
      resume(outcome);
    };
    const fail = (thrown: unknown): void => end(Effect.fail(located(thrown, source, resource)));
    try {
      const started = call = new Call(timeout());
      const settled = work(started).then((value) => end(Effect.succeed(value)), fail);
      return Effect.promise(() => {
        started.abort();
        return settled;
      });
    } catch (thrown) {
      fail(thrown);
    }
  });
}

/**
 * An {@link operation} that opens something, which `release` closes when the scope does. What opens just as the caller
 * gives up is released too.
 */
export function scopedOperation<A>(
  source: string,
  resource: string | undefined,
  timeout: () => number,
  acquire: (call: Call) => Promise<A>,
  release: (acquired: A) => Promise<void>,
): Effect.Effect<A, IoError, Scope.Scope> {
  return Effect.suspend(() => {
    let held: { readonly value: A } | undefined;
    const releaseHeld = Effect.promise(async () => {
      const taken = held;
      held = undefined;
      if (taken !== undefined) await release(taken.value);
    });
    const open = operation(source, resource, timeout, async (call) => {
      held = { value: await acquire(call) };
      return held.value;
    });
    return Effect.acquireRelease(Effect.onInterrupt(open, () => releaseHeld), () => releaseHeld, {
      interruptible: true,
    });
  });
}
