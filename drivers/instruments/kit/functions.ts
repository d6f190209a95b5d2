import { allowed } from "./checks.ts";
import type {
  Arguments,
  Code,
  Effects,
  FunctionSpec,
  Has,
  Io,
  NoArguments,
  Procedure,
  ProcedureSpec,
  Steps,
  TypeOf,
  Unit,
  Value,
} from "./types.ts";
import { channel, optional } from "./values.ts";
import { encode, fill } from "./encoding.ts";

/**
 * A function written as code.
 *
 * @example
 * ```ts
 * import { Driver, promises } from "benchwire";
 *
 * const mean = Driver.procedure({
 *   help: "The mean of some readings.",
 *   args: { count: Driver.number({ integer: true, min: 1, default: 3, help: "How many." }) },
 *   *run(io, { count }) {
 *     let sum = 0;
 *     for (let taken = 0; taken < count; taken++) sum += yield* io.queryNumber("READ?");
 *     return sum / count;
 *   },
 * });
 * const driver = Driver.make({ prefix: "dmm", title: "Meter", help: "", identities: ["34401A"], data: { mean } });
 * await using meter = await promises.from(driver).open("GPIB0::22::INSTR");
 * console.log(await meter.mean({ count: 2 }));
 * ```
 */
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
