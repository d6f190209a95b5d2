import type { Code, Io } from "./io.ts";

/** What the types must know of a value: that it needs a channel, or that an argument may be left out. */
export type Trait = "channel" | "optional";

/** A narrower range than the declared one. */
export interface Limits {
  readonly min?: number;
  readonly max?: number;
  /** The only numbers allowed. */
  readonly values?: readonly number[];
}

/** Limits that follow from other settings, or from the channel. */
export interface Dependency {
  readonly settings: Readonly<Record<string, Value>>;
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

/** What every kind of value has. An argument needs only `help`; a setting also needs a way to the instrument. */
export interface Common<T, Channel, Default> {
  readonly help: string;
  /** A header such as `FREQ`, or a template with `{value}` and `{channel}`. */
  readonly command?: string;
  /** The command up to its first space, with a question mark, if left out. Null if it cannot be read. */
  readonly query?: string | null;
  readonly register?: RegisterField;
  /** Code in place of `query`. It must change nothing on the instrument. */
  get?(io: Io, channel: number): Code<NoInfer<T>>;
  /** Code in place of `command`. The value has been checked. */
  set?(io: Io, value: NoInfer<T>, channel: number): Code<unknown>;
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

export type TraitsOf<Channel, Default> =
  | ([Channel] extends [never] ? never : "channel")
  | ([Default] extends [never] ? never : "optional");

/** A number with a range, or one of a list of numbers. */
export function number<
  Word extends string = never,
  Channel extends number = never,
  Default extends number | string = never,
>(
  spec: NumberRules<Word> & Common<number | Word, Channel, Default>,
): Value<number | NoInfer<Word>, TraitsOf<Channel, Default>> {
  return { spec: { ...spec, kind: "number" } };
}

/** One of several names, each with what is sent for it. */
export function choice<Name extends string, Channel extends number = never, Default extends Name = never>(
  spec: { readonly choices: Readonly<Record<Name, Wire>> } & Common<Name, Channel, Default>,
): Value<NoInfer<Name>, TraitsOf<Channel, Default>> {
  return { spec: { ...spec, kind: "choice" } };
}

/** On or off. */
export function boolean<Channel extends number = never, Default extends boolean = never>(
  spec: BooleanRules & Common<boolean, Channel, Default>,
): Value<boolean, TraitsOf<Channel, Default>> {
  return { spec: { ...spec, kind: "boolean" } };
}

/** Text, which is sent in quotes so that it cannot become a command. */
export function text<Channel extends number = never, Default extends string = never>(
  spec: TextRules & Common<string, Channel, Default>,
): Value<string, TraitsOf<Channel, Default>> {
  return { spec: { ...spec, kind: "text" } };
}

/** A list of numbers, such as a waveform. */
export function list<Channel extends number = never, Default extends readonly number[] = never>(
  spec: ListRules & Common<ArrayLike<number>, Channel, Default>,
): Value<ArrayLike<number>, TraitsOf<Channel, Default>> {
  return { spec: { ...spec, kind: "list" } };
}

/** The argument that picks one of these channels. */
export function channel(channels: readonly number[]): Value<number, never> {
  return number({ values: channels, help: "The channel." });
}

/** An argument that is undefined when left out, whatever default the value has. */
export function optional<T>(value: Value<T>): Value<T | undefined, "optional"> {
  return { spec: { ...value.spec, default: undefined, optional: true } };
}

/** An argument that must be given, whatever default the value has. */
export function required<T>(value: Value<T>, help: string = value.spec.help): Value<T, never> {
  return { spec: { ...value.spec, help, default: undefined } };
}

/** The `limits` of a number, worked out from other settings. They are read from the instrument before each change. */
export function given<Settings extends Readonly<Record<string, Value>>>(
  settings: Settings,
  limits: (values: { [Name in keyof Settings]: TypeOf<Settings[Name]> }, channel: number) => Limits,
): Dependency {
  return { settings, limits };
}

export type TypeOf<V> = V extends Value<infer T> ? T : never;
export type Has<V, Wanted extends Trait> = V extends Value<unknown, infer Traits>
  ? (Wanted extends Traits ? true : false)
  : false;
