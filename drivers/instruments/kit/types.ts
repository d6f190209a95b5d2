// Values and functions hold code that takes an `Io`, and `Io` takes values and functions, so their types share a file.
import type { Effect, Scope } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { ValueType, WordOrder } from "../../api/modbus/values.ts";
import type { Session } from "../../api/visa/session_types.ts";

/** What the types must know of a value: that it needs a channel, or that an argument may be left out. */
export type Trait = "channel" | "optional";

/** A narrower range than the declared one. */
export interface Limits {
  /** The lowest number allowed. */
  readonly min?: number;
  /** The highest number allowed. */
  readonly max?: number;
  /** The only numbers allowed. */
  readonly values?: readonly number[];
}

/** Limits that follow from other settings, or from the channel. */
export interface Dependency {
  readonly settings: Readonly<Record<string, Value>>;
  /** The limits, given the present values of `settings`. */
  limits(values: Readonly<Record<string, unknown>>, channel: number): Limits;
}

/** What is sent for a choice. In a list, the others are replies that mean the same. */
export type Wire = string | number | readonly string[];

/** Where a setting lies in a 16-bit register. */
export interface RegisterField {
  /** In bytes from the module's base in A16. */
  readonly offset: number;
  /** The lowest and the highest bit; all sixteen if left out. */
  readonly bits?: readonly [low: number, high: number];
}

/** Where a setting lies in a Modbus unit. */
export interface ModbusField {
  /** Counted from 0. */
  readonly address: number;
  /** "holding" if left out. */
  readonly table?: "holding" | "input" | "coil" | "discreteInput";
  /** "uint16" if left out. */
  readonly type?: ValueType;
  /** What one count is worth; 1 if left out. */
  readonly scale?: number;
  /** In place of the driver's. */
  readonly wordOrder?: WordOrder;
  /** Setting it is an error. Input registers and discrete inputs are always so. */
  readonly readOnly?: boolean;
}

/** What every kind of value has. An argument needs only `help`; a setting also needs a way to the instrument. */
export interface Common<T, Channel, Default> {
  readonly help: string;
  /** A header such as `FREQ`, or a template with `{value}` and `{channel}`. */
  readonly command?: string;
  /** The command up to its first space, with a question mark, if left out. Null if it cannot be read. */
  readonly query?: string | null;
  /** The register that holds it, in place of `command` and `query`. */
  readonly register?: RegisterField;
  /** The Modbus register or coil that holds it, in place of `command` and `query`. */
  readonly modbus?: ModbusField;
  /** Code in place of `query`. It must change nothing on the instrument. */
  get?(io: Io, channel: number): Code<NoInfer<T>>;
  /** Code in place of `command`. The value has been checked. */
  set?(io: Io, value: NoInfer<T>, channel: number): Code<unknown>;
  /** The channels that each have this setting for themselves. */
  readonly channels?: readonly Channel[];
  /** For a setting, its value after a reset. For an argument, its value when left out. */
  readonly default?: Default;
}

export interface NumberRules<Word extends string = string> extends Limits {
  readonly unit?: string;
  readonly integer?: boolean;
  /** The instrument takes and gives a position in `values`, counted from this. */
  readonly firstIndex?: number;
  /** Words allowed besides numbers, with what is sent for each. */
  readonly words?: Readonly<Record<Word, string>>;
  /** Narrower limits that follow from other settings, from `Driver.given`. */
  readonly limits?: Dependency;
}

export interface BooleanRules {
  /** What is sent; 1 and 0 if left out. */
  readonly on?: string;
  readonly off?: string;
}

export interface TextRules {
  readonly maxLength?: number;
  /** A name of letters, digits and underscores, sent without quotes. */
  readonly bare?: boolean;
}

export interface ListRules extends Limits {
  readonly unit?: string;
  readonly integer?: boolean;
  readonly minLength?: number;
  readonly maxLength?: number;
}

export type Rules =
  | NumberRules & { readonly kind: "number" }
  | { readonly kind: "choice"; readonly choices: Readonly<Record<string, Wire>> }
  | BooleanRules & { readonly kind: "boolean" }
  | TextRules & { readonly kind: "text" }
  | ListRules & { readonly kind: "list" };

export type ValueSpec = Rules & Common<unknown, number, unknown> & { readonly optional?: true };

/** A setting, or an argument of a function. */
export interface Value<T = unknown, Traits extends Trait = Trait> {
  readonly spec: ValueSpec;
  /** Only the compiler sees this. */
  readonly types?: { readonly value: T; readonly traits: Traits };
}

export type TypeOf<V> = V extends Value<infer T> ? T : never;
export type Has<V, Wanted extends Trait> = V extends Value<unknown, infer Traits>
  ? (Wanted extends Traits ? true : false)
  : false;

export type Arguments = Readonly<Record<string, Value>>;
/** The arguments of a function that has none. */
export type NoArguments = Record<never, never>;

/** What a caller gives. An argument with a default may be left out. */
export type ArgumentsOf<Args> =
  & { readonly [Name in keyof Args as Has<Args[Name], "optional"> extends true ? never : Name]: TypeOf<Args[Name]> }
  & { readonly [Name in keyof Args as Has<Args[Name], "optional"> extends true ? Name : never]?: TypeOf<Args[Name]> };

/**
 * What a function does to the instrument. "none": nothing. "measures": it takes or fetches readings, and leaves outputs
 * and measurement settings alone. "changes": anything else.
 */
export type Effects = "none" | "measures" | "changes";

/** A unit, or a unit for each value of the setting or argument that `by` names. */
export type Unit = string | {
  readonly by: string;
  readonly units: Readonly<Record<string, string>>;
  /** Other units. The first one whose settings all have the values in `when` is used instead. */
  readonly except?: readonly { readonly when: Readonly<Record<string, string | boolean>>; readonly unit: string }[];
};

/** What a function gives, for help texts and panels. */
export type Result =
  /** A number, or a Float64Array of them. */
  | { readonly kind: "reading" | "readings"; readonly unit: Unit }
  /** An object of numbers, or of Float64Arrays of one length with the independent one first. Each field has a unit. */
  | { readonly kind: "record" | "table"; readonly fields: Readonly<Record<string, string>> }
  /** A {@link Waveform}. */
  | { readonly kind: "waveform" }
  /** Any other plain value, and what it is in words. */
  | { readonly kind: "value"; readonly help?: string };

/** Evenly spaced samples: `values[i]` was taken at `x.start + i * x.step`. */
export interface Waveform {
  readonly values: Float64Array;
  readonly unit: string;
  readonly x: { readonly start: number; readonly step: number; readonly unit: string };
}

export interface FunctionSpec<Args> {
  readonly help: string;
  /** Its arguments, by name. */
  readonly args?: Args;
  /** Milliseconds for each message and each wait, where the session's time-out may be too short. */
  readonly timeout?: number;
}

export interface ProcedureSpec<Args, A> extends FunctionSpec<Args> {
  /** What it gives, for help texts and panels. */
  readonly returns?: Result;
  /** "changes" if left out. */
  readonly effects?: Effects;
  /** The arguments have been checked, and have their defaults. */
  run(io: Io, args: { readonly [Name in keyof Args]: TypeOf<Args[Name]> }): Code<A>;
}

/** A function of a driver. */
export interface Procedure<Args = Arguments, A = unknown> {
  /** `command` is the template that it sends, if it is no more than that. */
  readonly procedure: ProcedureSpec<Arguments, unknown> & {
    readonly command?: string;
    /** The value that it reads, if it is no more than that. */
    readonly reads?: Value;
    /** It ends the calls that were made before it. */
    readonly stops?: boolean;
  };
  /** Only the compiler sees this. */
  readonly types?: { readonly args: Args; readonly result: A };
}

/** An Effect that can fail with an IoError. */
export type IoEffect<A> = Effect.Effect<A, IoError>;

/** Opens something that closes with its scope. */
export type Opening<A> = Effect.Effect<A, IoError, Scope.Scope>;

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
  /** Sends a question and gives its reply. */
  query(command: string): IoEffect<string>;
  /** Asks for one number. Any other reply is INSTR_ERROR_BAD_RESPONSE. */
  queryNumber(command: string): IoEffect<number>;
  /** A list of numbers, which must have `count` of them if that is given. */
  queryNumbers(command: string, count?: number): IoEffect<Float64Array>;

  /** Reads a setting from the instrument. */
  get<T>(setting: Value<T, Trait>, channel?: number): IoEffect<T>;
  /** Checks and sends a setting. Undefined leaves it as it is. */
  set<T>(setting: Value<T, Trait>, value: NoInfer<T> | undefined, channel?: number): IoEffect<void>;
  /** Runs another of the driver's functions, with its arguments checked. */
  call<Args extends Arguments, A>(procedure: Procedure<Args, A>, args?: ArgumentsOf<NoInfer<Args>>): IoEffect<A>;
  /** Fails with -1210 unless the value suits the setting, and these limits too. Nothing is sent. */
  check<T>(setting: Value<T, Trait>, value: NoInfer<T>, limits?: Limits): IoEffect<void>;

  /** Asks until the answer is true. It fails with VI_ERROR_TMO, naming `what`, once `timeout` has passed. */
  until(what: string, condition: () => Code<boolean>, interval?: number): IoEffect<void>;
  /** Waits, and keeps the turn meanwhile. */
  sleep(milliseconds: number): IoEffect<void>;
  /** Sends this once when the call ends, however it ends. */
  defer(steps: Steps): void;
  /** This instrument's own copy of what `Driver.state` declared. */
  state<T>(state: State<T>): { value: T };

  /** Fails with one of the driver's own codes, and the text that `errors` gives it. */
  fail(code: number, detail?: string): IoEffect<never>;
  /** Fails with -1210, saying that `what` must be `allowed`. */
  outOfRange(what: string, allowed: string, value: unknown): IoEffect<never>;
  /** Fails with -1236, showing the reply. */
  badReply(command: string, reply: string, expected: string): IoEffect<never>;
}
