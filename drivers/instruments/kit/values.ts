import type {
  BooleanRules,
  Common,
  Dependency,
  Limits,
  ListRules,
  NumberRules,
  State,
  TextRules,
  TypeOf,
  Value,
  Wire,
} from "./types.ts";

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

/** Declares what a driver remembers. Each open instrument starts with its own copy of `initial`. */
export function state<T>(initial: T): State<T> {
  return { initial };
}
