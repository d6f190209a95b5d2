import { allowed } from "./checks.ts";
import type { Code, Io, Steps } from "./io.ts";
import { channel, type Has, optional, type TypeOf, type Value } from "./values.ts";
import { encode, fill } from "./encoding.ts";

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
  readonly args?: Args;
  /** Milliseconds for each message and each wait, where the session's time-out may be too short. */
  readonly timeout?: number;
}

export interface ProcedureSpec<Args, A> extends FunctionSpec<Args> {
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

/** A function written as code. */
export function procedure<A, Args extends Arguments = NoArguments>(
  spec: ProcedureSpec<Args, A>,
): Procedure<NoInfer<Args>, NoInfer<A>> {
  return { procedure: spec };
}

function filled(template: string, declared: Arguments = {}, args: Readonly<Record<string, unknown>>): string {
  const fields = Object.entries(declared).map(([name, { spec }]) => [name, encode(spec, args[name])]);
  return fill(template, Object.fromEntries(fields));
}

/** A function that sends one command, in which `{name}` stands for an argument. */
export function action<Args extends Arguments = NoArguments>(
  spec: FunctionSpec<Args> & {
    readonly command: string;
    /** False leaves out the error check, for a command after which the instrument is too busy to answer. */
    readonly checked?: boolean;
  },
): Procedure<NoInfer<Args>, void> {
  const run = (io: Io, args: Readonly<Record<string, unknown>>): Code<void> => {
    const command = filled(spec.command, spec.args, args);
    return spec.checked === false ? io.send(command) : io.write(command);
  };
  return { procedure: { ...spec, run } };
}

/**
 * A function that stops something. It ends the calls before it, interrupts a busy instrument, and succeeds only once
 * its steps are confirmed. They must be harmless if sent twice. With none, it only interrupts.
 */
export function stop(spec: { readonly help: string; readonly steps?: Steps }): Procedure<NoArguments, void> {
  const { steps, ...rest } = spec;
  const command = typeof steps === "string" ? steps : undefined;
  return { procedure: { ...rest, command, stops: true, run: (io) => io.stop(steps) } };
}

/** A function that asks for one number. */
export function reading<Args extends Arguments = NoArguments>(
  spec: FunctionSpec<Args> & {
    readonly query: string;
    readonly unit: Unit;
    /** "measures" if left out. */
    readonly effects?: Effects;
  },
): Procedure<NoInfer<Args>, number> {
  const { query, unit, effects = "measures" } = spec;
  const run = (io: Io, args: Readonly<Record<string, unknown>>): Code<number> =>
    io.queryNumber(filled(query, spec.args, args));
  return { procedure: { ...spec, command: query, effects, returns: { kind: "reading", unit }, run } };
}

export type ChannelArgument<V> = true extends Has<V, "channel"> ? { readonly channel: Value<number, never> }
  : NoArguments;

const channelArgument = (values: readonly Value[]): Arguments => {
  const channels = values.find(({ spec }) => spec.channels)?.spec.channels;
  return channels ? { channel: channel(channels) } : {};
};

/** A function that reads a value which cannot be set, and changes nothing by doing so. */
export function status<V extends Value>(value: V): Procedure<ChannelArgument<V>, TypeOf<V>> {
  const { spec } = value;
  return {
    procedure: {
      help: spec.help,
      args: channelArgument([value]),
      command: spec.query ?? undefined,
      effects: "none",
      reads: value,
      returns: spec.kind === "number"
        ? { kind: "reading", unit: spec.unit ?? "" }
        : { kind: "value", help: allowed(spec) },
      run: (io, args) => io.get(value, args.channel as number | undefined),
    },
  };
}

/** A function that sets any of these settings, in this order. Those that the caller leaves out stay as they are. */
export function together<Settings extends Arguments>(
  help: string,
  settings: Settings,
  /** Commands to send before them. */
  ...first: string[]
): Procedure<
  & ChannelArgument<Settings[keyof Settings]>
  & { readonly [Name in keyof Settings]: Value<TypeOf<Settings[Name]> | undefined, "optional"> },
  void
> {
  const entries = Object.entries(settings);
  const args = Object.fromEntries(entries.map(([name, setting]) => [name, optional(setting)]));
  return {
    procedure: {
      help,
      args: { ...channelArgument(Object.values(settings)), ...args },
      *run(io, given) {
        yield* io.write(...first);
        for (const [name, setting] of entries) {
          yield* io.set(setting, given[name], setting.spec.channels && given.channel as number);
        }
      },
    },
  };
}
