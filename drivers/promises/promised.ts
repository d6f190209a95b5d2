import type { Effect, Scope, Stream } from "../platform/deps/effect.ts";
import type { Handle } from "../platform/seams/handle.ts";
import type { RegisterAccess } from "../api/visa/registers/mod.ts";
import type { Closable, MessageSession, Session } from "../api/visa/session_types.ts";

interface Abortable {
  /** Aborting it ends the call with VI_ERROR_ABORT. */
  readonly signal?: AbortSignal;
}

type Outcome<A, R> = Scope.Scope extends R ? Converted<A> & Closable : Converted<A>;
type Converted<A> = A extends Handle ? Promised<A> : A;

type AndSignal<Options> = Options extends ArrayLike<unknown> ? Options
  : Options extends object ? Options & Abortable
  : Options;

/** The parameters, with `signal` allowed in a last options object. */
type WithSignal<Parameters extends unknown[]> = Required<Parameters> extends [...infer Leading, unknown] ? {
    [Index in keyof Parameters]: Index extends `${Leading["length"]}` ? AndSignal<Parameters[Index]>
      : Parameters[Index];
  }
  : Parameters;

/** An Effect API as promises. */
export type Promised<T> = T extends Session ? MessageSession<"promise"> & Promised<RegisterAccess>
  : T extends MessageSession ? MessageSession<"promise">
  : T extends (...parameters: infer Parameters) => infer Result
    ? (Result extends Effect.Effect<infer A, unknown, infer R>
      ? (...parameters: WithSignal<Parameters>) => Promise<Outcome<A, R>>
      : Result extends Stream.Stream<infer A, unknown> ? (...parameters: WithSignal<Parameters>) => AsyncIterable<A>
      : Result extends Handle ? (...parameters: Parameters) => Promised<Result>
      : T)
  : T extends ArrayLike<unknown> | ReadonlyMap<unknown, unknown> ? T
  : T extends object ? { readonly [Key in keyof T]: Promised<T[Key]> }
  : T;
