import { Cause, Context, Effect, Exit, Scope, Stream } from "../platform/deps/effect.ts";
import { mayHoldResources } from "../platform/deps/effect_internals.ts";
import { type ErrorExtras, IoError } from "../platform/errors/io_error.ts";
import { HANDLE } from "../platform/seams/handle.ts";
import type { Closable } from "../api/visa/session_types.ts";
import type { Promised } from "./promised.ts";

/** Gives the services for the calls: at once, or after a layer has been built. */
export type Services = () => Context.Context<never> | Promise<Context.Context<never>>;

type Members = Record<PropertyKey, unknown>;

/** What names a call in the error of an abort, since an interrupted Effect has no error of its own. */
type Place = Pick<ErrorExtras, "source" | "resource">;

const isPlain = (value: unknown): value is Members =>
  typeof value === "object" && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
const isHandle = (value: unknown): value is Members => isPlain(value) && HANDLE in value;

/** Converts a function, or a namespace or handle with all that is in it. */
export function promised<T>(value: T, services: Services, place: Place = {}): Promised<T> {
  if (typeof value === "function") {
    const members = convertMembers(value as never, services, place);
    return Object.assign(convertFunction(value as never, services, place), members) as never;
  }
  return (isPlain(value) ? convertMembers(value, services, place) : value) as never;
}

/** The result is frozen, so that `supply.voltage = 3`, which would reach no instrument, is an error. */
function convertMembers(owner: Members, services: Services, place: Place = {}): Members {
  const name = isHandle(owner) ? (isHandle(owner.session) ? owner.session : owner).name : undefined;
  const resource = typeof name === "string" ? name : place.resource;
  const prefix = place.source === undefined || isHandle(owner) ? "" : `${place.source}.`;
  const convert = (key: string): unknown => promised(owner[key], services, { source: prefix + key, resource });
  return Object.freeze(Object.fromEntries(Object.keys(owner).map((key) => [key, convert(key)])));
}

function convertFunction(original: (...parameters: unknown[]) => unknown, services: Services, place: Place): object {
  return (...parameters: unknown[]): unknown => {
    const signal = takeSignal(parameters);
    const result = original(...parameters);
    if (Effect.isEffect(result)) {
      return run(result as Effect.Effect<unknown, unknown, Scope.Scope>, services, signal, place);
    }
    if (Stream.isStream(result)) return iterate(result as Stream.Stream<unknown, unknown>, services, signal, place);
    return isHandle(result) ? promised(result, services) : result;
  };
}

function takeSignal(parameters: unknown[]): AbortSignal | undefined {
  const last = parameters.at(-1);
  if (!isPlain(last) || !("signal" in last)) return undefined;
  const { signal, ...rest } = last;
  parameters[parameters.length - 1] = rest;
  return signal as AbortSignal | undefined;
}

function abortError(signal: AbortSignal | undefined, place: Place): IoError {
  return new IoError("VI_ERROR_ABORT", "the call was aborted", { ...place, cause: signal?.reason });
}

async function run(
  effect: Effect.Effect<unknown, unknown, Scope.Scope>,
  services: Services,
  signal: AbortSignal | undefined,
  place: Place,
): Promise<unknown> {
  const pending = services();
  const context = pending instanceof Promise ? await pending : pending;
  if (signal?.aborted) throw abortError(signal, place);
  const scope = Scope.makeUnsafe();
  const exit = await Effect.runPromiseExitWith(Context.add(context, Scope.Scope, scope))(effect, { signal });
  const closeWith = (outcome: Exit.Exit<unknown, unknown>): Promise<void> => settle(Scope.close(scope, outcome));
  const holdsSomething = mayHoldResources(scope);
  if (Exit.isFailure(exit)) {
    if (holdsSomething) await closeWith(exit);
    throw Cause.hasInterruptsOnly(exit.cause) ? abortError(signal, place) : Cause.squash(exit.cause);
  }
  if (!isHandle(exit.value)) {
    if (holdsSomething) await closeWith(exit);
    return exit.value;
  }
  const converted = convertMembers(exit.value, services);
  return holdsSomething ? withClose(converted, () => closeWith(Exit.void)) : converted;
}

/** A frozen copy with `close()`, and with what `await using` calls. */
export function withClose<T extends object>(target: T, release: () => Promise<void>): T & Closable {
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => closing ??= release();
  // Early releases of Node 20 lack the symbol; compilers fall back on the second.
  const dispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
  return Object.freeze({ ...target, close, [dispose]: close }) as never;
}

/** Runs an effect, and throws its own error if it fails. */
export async function settle<A>(effect: Effect.Effect<A, unknown>): Promise<A> {
  const exit = await Effect.runPromiseExit(effect);
  if (Exit.isFailure(exit)) throw Cause.squash(exit.cause);
  return exit.value;
}

async function* iterate<A>(
  stream: Stream.Stream<A, unknown>,
  services: Services,
  signal: AbortSignal | undefined,
  place: Place,
): AsyncIterable<A> {
  const aborted = Effect.callback<never, IoError>((resume) => {
    const fail = (): void => resume(Effect.fail(abortError(signal, place)));
    if (signal?.aborted) return fail();
    signal?.addEventListener("abort", fail);
    return Effect.sync(() => signal?.removeEventListener("abort", fail));
  });
  yield* Stream.toAsyncIterableWith(signal ? Stream.interruptWhen(stream, aborted) : stream, await services());
}
