import { Effect, type Scope } from "../deps/effect.ts";
import { type IoError, toIoError } from "../errors/io_error.ts";
import { Call } from "./call.ts";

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
  return Effect.withFiber((fiber) =>
    Effect.callback<A, IoError>((resume) => {
      let call: Call | undefined;
      const end = (outcome: Effect.Effect<A, IoError>): void => {
        call?.finish();
        dropSavedContext(fiber);
        resume(outcome);
      };
      const fail = (thrown: unknown): void => end(Effect.fail(located(thrown, source, resource)));
      try {
        const started = call = new Call(timeout());
        const settled = work(started).then((value) => end(Effect.succeed(value)), fail);
        return Effect.promise(() => (started.abort(), settled));
      } catch (thrown) {
        fail(thrown);
      }
    })
  );
}

/**
 * Effect 4.2.1 saves a waiting fiber's async context in an AsyncResource, and resumes inside it. On Deno 2.9 each of
 * these keeps the one before alive, so a loop of queries would grow by 450 bytes a turn. A promise's callback has the
 * fiber's context anyway, so nothing is lost without it.
 */
function dropSavedContext(fiber: object): void {
  const internals = fiber as { _asyncContext?: { emitDestroy(): void } };
  if (internals._asyncContext === undefined) return;
  internals._asyncContext.emitDestroy();
  internals._asyncContext = undefined;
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
    const letGo = Effect.promise(async () => {
      const taken = held;
      held = undefined;
      if (taken !== undefined) await release(taken.value);
    });
    const open = operation(source, resource, timeout, async (call) => (held = { value: await acquire(call) }).value);
    return Effect.acquireRelease(Effect.onInterrupt(open, () => letGo), () => letGo, { interruptible: true });
  });
}
