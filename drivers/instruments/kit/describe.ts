import { allowed } from "./checks.ts";
import { type GroupName, GROUPS, isSetting, type Model } from "./declaration.ts";
import { isReadable } from "./settings.ts";
import type { Effects, Procedure, Result, Value, ValueSpec } from "./types.ts";
import { commandOf } from "./encoding.ts";

/** A setting or an argument. What does not apply to its kind is left out. */
export interface ValueDescription {
  readonly name: string;
  readonly kind: ValueSpec["kind"];
  readonly help: string;
  /** The range or the choices, in words. */
  readonly allowed: string;
  readonly unit?: string;
  readonly min?: number;
  readonly max?: number;
  readonly integer?: boolean;
  /** The only numbers allowed. */
  readonly values?: readonly number[];
  /** The names of a choice, or the words that a number also takes. */
  readonly choices?: readonly string[];
  readonly minLength?: number;
  readonly maxLength?: number;
  readonly default?: unknown;
}

/** A setting, as `describe` gives it. */
export interface SettingDescription extends ValueDescription {
  readonly channels?: readonly number[];
  /** Reading a setting never changes anything. */
  readonly readable: boolean;
  /** The settings, and perhaps "channel", that narrow its range. `limits` gives the present one. */
  readonly dependsOn?: readonly string[];
  readonly command?: string;
}

/** A function, as `describe` gives it. */
export interface FunctionDescription {
  readonly name: string;
  readonly help: string;
  readonly args: readonly (ValueDescription & { readonly optional: boolean })[];
  readonly returns?: Result;
  readonly effects: Effects;
  /** It is a stop, which ends the calls before it. */
  readonly stops?: boolean;
  readonly command?: string;
}

/** One of a driver's groups, as `describe` gives it. */
export interface GroupDescription {
  readonly name: GroupName;
  readonly title: string;
  readonly settings: readonly SettingDescription[];
  readonly functions: readonly FunctionDescription[];
}

/** A driver as plain data, which JSON carries unchanged. */
export interface Description {
  readonly prefix: string;
  readonly title: string;
  readonly help: string;
  readonly registerBased: boolean;
  /** What closing does, if anything. */
  readonly safeState?: string;
  readonly errors: readonly { readonly code: number; readonly message: string }[];
  readonly groups: readonly GroupDescription[];
}

const TITLES: Readonly<Record<GroupName, string>> = {
  application: "Application",
  configure: "Configure",
  action: "Action and status",
  data: "Data",
  utility: "Utility",
};
const COPIED = ["unit", "min", "max", "integer", "values", "minLength", "maxLength", "default"];

function describeValue(name: string, spec: ValueSpec): ValueDescription {
  const names = spec.kind === "choice" ? spec.choices : spec.kind === "number" ? spec.words : undefined;
  const facts = Object.entries(spec).filter(([key, fact]) =>
    COPIED.includes(key) && Math.abs(Number(fact)) !== Infinity
  );
  const { kind, help } = spec;
  return {
    name,
    kind,
    help,
    allowed: allowed(spec),
    ...Object.fromEntries(facts),
    choices: names && Object.keys(names),
  };
}

function describeSetting(model: Model, name: string, { spec }: Value): SettingDescription {
  const others = spec.kind === "number" && spec.limits
    ? Object.entries(spec.limits.settings).map(([key, other]) => model.names.get(other) ?? key)
    : undefined;
  return {
    ...describeValue(name, spec),
    channels: spec.channels,
    readable: isReadable(spec),
    dependsOn: others?.length === 0 ? ["channel"] : others,
    command: commandOf(spec),
  };
}

function describeFunction(name: string, { procedure }: Procedure): FunctionDescription {
  const { help, returns, effects = "changes", command, stops } = procedure;
  const args = Object.entries(procedure.args ?? {}).map(([key, { spec }]) => ({
    ...describeValue(key, spec),
    optional: spec.optional ?? spec.default !== undefined,
  }));
  return { name, help, args, returns, effects, command, stops };
}

export function describe(model: Model): Description {
  const { prefix, title, help, registerBased = false, safeState, safeStateHelp, errors = {} } = model;
  const groups = GROUPS.map((name): GroupDescription => {
    const members = Object.entries(model.groups[name]);
    return {
      name,
      title: TITLES[name],
      settings: members.flatMap(([key, member]) => isSetting(member) ? describeSetting(model, key, member) : []),
      functions: members.flatMap(([key, member]) => isSetting(member) ? [] : describeFunction(key, member)),
    };
  });
  const sent = typeof safeState === "function" ? "the driver's safe state" : [safeState].flat().join("; ");
  const description: Description = {
    prefix,
    title,
    help,
    registerBased,
    safeState: safeState && (safeStateHelp ?? sent),
    errors: Object.entries(errors).map(([code, message]) => ({ code: Number(code), message })),
    groups: groups.filter(({ settings, functions }) => settings.length + functions.length > 0),
  };
  // The trip drops what is undefined, and leaves the caller nothing that the declaration shares.
  return JSON.parse(JSON.stringify(description));
}
