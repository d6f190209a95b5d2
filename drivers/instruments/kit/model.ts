import { IoError } from "../../platform/errors/io_error.ts";
import { checkedValue } from "./checks.ts";
import { NOT_ASYNC } from "./code.ts";
import {
  type Declaration,
  type GroupName,
  GROUPS,
  isSetting,
  type Member,
  type Members,
  type Model,
  type Templates,
} from "./declaration.ts";
import type { Procedure } from "./functions.ts";
import type { Value, ValueSpec } from "./values.ts";
import { commandOf, placeholders, queryOf } from "./encoding.ts";

/** `then` would make an open instrument pass for a promise. */
const RESERVED = ["get", "set", "call", "limits", "describe", "session", "close", "then"];
const CALL_OPTIONS = ["timeout", "signal"];

// Nothing checks the types of a script that is simply run, and a misspelt `max` or `safeState` would guard nothing.
// deno-fmt-ignore
const TEMPLATE_KEYS: readonly (keyof Templates)[] = [
  "prefix", "title", "help", "revision", "identities", "registerBased", "session", "serial", "converse", "connect",
  "identify", "setup", "reset", "resetState", "safeState", "safeStateHelp", "selfTest", "errorQuery", "firmware", "errors",
  "interrupt",
];
const FUNCTION_KEYS = [
  "help",
  "args",
  "timeout",
  "returns",
  "effects",
  "run",
  "command",
  "checked",
  "query",
  "unit",
  "stops",
];
const VALUE_KEYS = ["help", "command", "query", "register", "get", "set", "channels", "default", "kind", "optional"];
const RANGE_KEYS = ["min", "max", "values", "unit", "integer"];
const KEYS_OF_KIND: Readonly<Record<ValueSpec["kind"], readonly string[]>> = {
  number: [...RANGE_KEYS, "firstIndex", "words", "limits"],
  choice: ["choices"],
  boolean: ["on", "off"],
  text: ["maxLength", "bare"],
  list: [...RANGE_KEYS, "minLength", "maxLength"],
};

function optionFault(name: string, options: object, known: readonly string[]): string | undefined {
  for (const [key, option] of Object.entries(options)) {
    if (!known.includes(key)) return `${name} has no option named ${key}`;
    if (/^Async/.test(option?.[Symbol.toStringTag])) return `${key} in ${name} cannot be async: it ${NOT_ASYNC}`;
  }
}

function valueFault(name: string, value: Value): string | undefined {
  const spec: ValueSpec | undefined = value?.spec;
  if (spec === undefined) return `${name} is no value; make it with Driver.number, Driver.choice or the like`;
  if (spec.kind === "choice" && (Array.isArray(spec.choices) || Object.keys(spec.choices ?? {}).length === 0)) {
    return `${name} needs choices such as { fast: "FAST" }: each name, with what is sent for it`;
  }
  if ((spec.kind === "number" || spec.kind === "list") && !((spec.min ?? -Infinity) <= (spec.max ?? Infinity))) {
    return `${name} has an empty range, from ${spec.min} to ${spec.max}`;
  }
  return optionFault(name, spec, [...VALUE_KEYS, ...KEYS_OF_KIND[spec.kind]]) ?? defaultFault(name, value);
}

function defaultFault(name: string, { spec }: Value): string | undefined {
  try {
    if (spec.default !== undefined) checkedValue(`the default of ${name}`, spec, spec.default);
  } catch (error) {
    return (error as IoError).detail;
  }
}

function settingFault(name: string, setting: Value): string | undefined {
  const { spec } = setting;
  if (!(spec.command ?? spec.register ?? spec.set)) {
    return `${name} needs command, register or set; wrap it in Driver.status if it can only be read`;
  }
  const [command, query] = [spec.set ? undefined : commandOf(spec), spec.get ? undefined : queryOf(spec)];
  for (const [template, known] of [[command, ["value"]], [query, []]] as const) {
    if (template === undefined) continue;
    const fault = templateFault(name, template, spec.channels ? [...known, "channel"] : known);
    if (fault !== undefined) return fault;
  }
  if (spec.kind === "number" && spec.firstIndex !== undefined && !spec.values) return `${name} needs values`;
  return valueFault(name, setting);
}

function templateFault(name: string, template: string, needed: readonly string[]): string | undefined {
  const used = placeholders(template);
  const [stray, missing] = [used.find((each) => !needed.includes(each)), needed.find((each) => !used.includes(each))];
  if (stray !== undefined) return `${name} has nothing to put in place of {${stray}} in "${template}"`;
  if (missing !== undefined) return `${name} lacks {${missing}} in "${template}"`;
}

function procedureFault(name: string, { procedure }: Procedure): string | undefined {
  const { args = {}, command, reads } = procedure;
  for (const [key, value] of Object.entries(args)) {
    if (CALL_OPTIONS.includes(key)) return `${name} cannot have an argument named ${key}`;
    const fault = valueFault(key, value);
    if (fault !== undefined) return fault;
    if (command !== undefined && value.spec.optional) return `${key} needs a default, since "${command}" needs a value`;
  }
  const fault = command === undefined ? undefined : templateFault(name, command, Object.keys(args));
  return fault ?? (reads ? valueFault(name, reads) : optionFault(name, procedure, FUNCTION_KEYS));
}

function interruptFault(interrupt: Templates["interrupt"]): string | undefined {
  if (interrupt === undefined || interrupt === null) return undefined;
  if (typeof interrupt !== "object") return "interrupt must be an object such as { deviceClear: true, byte: 3 }";
  const { byte = 0 } = interrupt;
  if (byte !== (byte & 0xff)) return "the byte of interrupt must be a whole number from 0 to 255";
  return optionFault("interrupt", interrupt, ["deviceClear", "byte", "command"]);
}

/** Checks a declaration, so that its mistakes show when it is loaded and not in the middle of a measurement. */
export function makeModel(declaration: Declaration, templates: Members): Model {
  const refuse = (fault: string | undefined): void => {
    if (fault !== undefined) throw new IoError("VI_ERROR_INV_PARAMETER", `driver ${declaration.prefix}: ${fault}`);
  };
  refuse(optionFault("the declaration", declaration, [...TEMPLATE_KEYS, ...GROUPS]));
  if (!Array.isArray(declaration.identities)) refuse("identities must be a list of texts or regular expressions");
  refuse(interruptFault(declaration.interrupt));
  const members = new Map<string, Member>();
  const groups = Object.fromEntries(GROUPS.map((group) => {
    const own = Object.entries(declaration[group] ?? {});
    const all = group === "utility" ? [...Object.entries(templates), ...own] : own;
    for (const [name, member] of all) {
      if (members.has(name) || RESERVED.includes(name)) refuse(`the name ${name} is taken`);
      if (!("spec" in Object(member) || "procedure" in Object(member))) refuse(`${name} is no setting and no function`);
      refuse(isSetting(member) ? settingFault(name, member) : procedureFault(name, member));
      members.set(name, member);
    }
    return [group, Object.fromEntries(all)];
  })) as Record<GroupName, Members>;
  for (const code of Object.keys(declaration.errors ?? {}).map(Number)) {
    if (!(code >= -1399 && code <= -1301)) refuse(`its own error codes lie from -1301 to -1399, and ${code} does not`);
  }
  return { ...declaration, groups, members, names: new Map([...members].map(([name, member]) => [member, name])) };
}
