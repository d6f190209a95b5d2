import type { Effect } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Session } from "../../api/visa/session_types.ts";
import type { Arguments, ArgumentsOf, Procedure } from "./functions.ts";
import type { Limits, Trait, Value } from "./values.ts";

/** An Effect that can fail with an IoError. */
export type IoEffect<A> = Effect.Effect<A, IoError>;

/** The result of a generator function such as `Effect.gen` takes. */
export type Routine<A> = Generator<IoEffect<unknown>, A, unknown>;

/** What a driver's own code gives. */
export type Code<A> = Routine<A> | IoEffect<A>;

/** A command, several commands, or code. */
export type Steps = string | readonly string[] | ((io: Io) => Code<unknown>);

/** Something that a driver remembers, apart for each open instrument. */
export interface State<T> {
  readonly initial: T;
}

/** Declares what a driver remembers. Each open instrument starts with its own copy of `initial`. */
export function state<T>(initial: T): State<T> {
  return { initial };
}

/** What a driver's code talks through. It holds the turn, so no other caller's message comes between its own. */
export interface Io {
  /** The reserved session, for blocks and registers. Pass `timeout` to its calls. */
  readonly session: Session;
  /** Milliseconds for each message of this call. */
  readonly timeout: number;

  /** Sends commands, and after each fails with -1300 if the instrument reports an error. */
  write(...commands: string[]): IoEffect<void>;
  /** Sends a command with no error check, for one after which the instrument is too busy to answer. */
  send(command: string): IoEffect<void>;
  /** Sends a stop, which waits behind no query, and confirms it. With no steps, it only interrupts the instrument. */
  stop(steps?: Steps): IoEffect<void>;
  /** Runs code that uses `session`, and then makes the error check of `write`. */
  checked<A>(what: string, effect: IoEffect<A>): IoEffect<A>;
  query(command: string): IoEffect<string>;
  queryNumber(command: string): IoEffect<number>;
  /** A list of numbers, which must have `count` of them if that is given. */
  queryNumbers(command: string, count?: number): IoEffect<Float64Array>;

  get<T>(setting: Value<T, Trait>, channel?: number): IoEffect<T>;
  /** Checks and sends a setting. Undefined leaves it as it is. */
  set<T>(setting: Value<T, Trait>, value: NoInfer<T> | undefined, channel?: number): IoEffect<void>;
  call<Args extends Arguments, A>(procedure: Procedure<Args, A>, args?: ArgumentsOf<NoInfer<Args>>): IoEffect<A>;
  /** Fails with -1210 unless the value suits the setting, and these limits too. Nothing is sent. */
  check<T>(setting: Value<T, Trait>, value: NoInfer<T>, limits?: Limits): IoEffect<void>;

  /** Asks until the answer is true. It fails with VI_ERROR_TMO, naming `what`, once `timeout` has passed. */
  until(what: string, condition: () => Code<boolean>, interval?: number): IoEffect<void>;
  sleep(milliseconds: number): IoEffect<void>;
  /** Sends this once when the call ends, however it ends. */
  defer(steps: Steps): void;
  state<T>(state: State<T>): { value: T };

  /** Fails with one of the driver's own codes, and the text that `errors` gives it. */
  fail(code: number, detail?: string): IoEffect<never>;
  /** Fails with -1210, saying that `what` must be `allowed`. */
  outOfRange(what: string, allowed: string, value: unknown): IoEffect<never>;
  /** Fails with -1236, showing the reply. */
  badReply(command: string, reply: string, expected: string): IoEffect<never>;
}
