import { IoError } from "../../platform/errors/io_error.ts";
import { checkShape, exact, invalid, isRecord, optional, type Rule, rule, type Shape } from "../../platform/shape.ts";
import { checkedValue } from "./checks.ts";
import { NOT_ASYNC } from "./code.ts";
import { type Declaration, GROUPS, type Member, type Members, type Model, type Templates } from "./declaration.ts";
import { checkModbusField } from "./modbus.ts";
import type { Procedure, Value, ValueSpec } from "./types.ts";
import { commandOf, placeholders, queryOf } from "./encoding.ts";

/** `then` would make an open instrument pass for a promise. */
const RESERVED = ["get", "set", "call", "limits", "describe", "session", "close", "then"];
const CALL_OPTIONS = ["timeout", "signal"];

function notAsync(option: unknown, path: string): void {
  if (/^Async/.test(Object(option)[Symbol.toStringTag])) throw invalid(`${path} cannot be async: it ${NOT_ASYNC}`);
}

/** Nothing checks the types of a script that is simply run, and a misspelt `max` or `safeState` would guard nothing. */
function options(keys: readonly string[], shapes: Readonly<Record<string, Shape>> = {}): Rule<unknown> {
  return exact({ ...Object.fromEntries(keys.map((key) => [key, notAsync])), ...shapes });
}

const BYTE = rule("a whole number from 0 to 255", (byte) => typeof byte === "number" && byte === (byte & 0xff));
const INTERRUPT = options(["deviceClear", "command"], { byte: optional(BYTE) });
const INTERRUPT_OBJECT = rule("an object such as { deviceClear: true, byte: 3 }", isRecord);
// deno-fmt-ignore
const TEMPLATE_KEYS: readonly (keyof Templates)[] = [
  "prefix", "title", "help", "revision", "registerBased", "modbus", "session", "serial", "converse", "connect", "identify",
  "setup", "reset", "resetState", "safeState", "safeStateHelp", "selfTest", "errorQuery", "firmware", "errors",
];
const DECLARATION = options([...TEMPLATE_KEYS, ...GROUPS], {
  identities: rule("a list of texts or regular expressions", Array.isArray),
  interrupt: (value, path) => INTERRUPT(INTERRUPT_OBJECT(value ?? {}, path), path),
});
const FUNCTION_KEYS = ["help", "args", "timeout", "returns", "effects", "run"];
const FUNCTION = options([...FUNCTION_KEYS, "command", "checked", "query", "unit", "stops"]);
const VALUE_KEYS = [
  "help",
  "command",
  "query",
  "register",
  "modbus",
  "get",
  "set",
  "channels",
  "default",
  "kind",
  "optional",
];
const RANGE_KEYS = [...VALUE_KEYS, "min", "max", "values", "unit", "integer"];
const VALUES: Readonly<Record<ValueSpec["kind"], Shape>> = {
  number: options([...RANGE_KEYS, "firstIndex", "words", "limits"]),
  choice: options([...VALUE_KEYS, "choices"]),
  boolean: options([...VALUE_KEYS, "on", "off"]),
  text: options([...VALUE_KEYS, "maxLength", "bare"]),
  list: options([...RANGE_KEYS, "minLength", "maxLength"]),
};

function checkValue(name: string, value: Value): void {
  const spec: ValueSpec | undefined = value?.spec;
  if (spec === undefined) throw invalid(`${name} is no value; make it with Driver.number, Driver.choice or the like`);
  if (spec.kind === "choice" && (Array.isArray(spec.choices) || Object.keys(spec.choices ?? {}).length === 0)) {
    throw invalid(`${name} needs choices such as { fast: "FAST" }: each name, with what is sent for it`);
  }
  if ((spec.kind === "number" || spec.kind === "list") && !((spec.min ?? -Infinity) <= (spec.max ?? Infinity))) {
    throw invalid(`${name} has an empty range, from ${spec.min} to ${spec.max}`);
  }
  checkShape(spec, VALUES[spec.kind], name);
  checkModbusField(name, spec);
  if (spec.default !== undefined) checkedValue(`the default of ${name}`, spec, spec.default);
}

function checkSetting(name: string, setting: Value): void {
  const { spec } = setting;
  if (!(spec.command ?? spec.register ?? spec.modbus ?? spec.set)) {
    throw invalid(`${name} needs command, register or set; wrap it in Driver.status if it can only be read`);
  }
  const channel = spec.channels ? ["channel"] : [];
  if (!spec.set) checkTemplate(name, commandOf(spec), ["value", ...channel]);
  if (!spec.get) checkTemplate(name, queryOf(spec), channel);
  if (spec.kind === "number" && spec.firstIndex !== undefined && !spec.values) throw invalid(`${name} needs values`);
  checkValue(name, setting);
}

function checkTemplate(name: string, template: string | undefined, needed: readonly string[]): void {
  if (template === undefined) return;
  const used = placeholders(template);
  const [stray, missing] = [used.find((each) => !needed.includes(each)), needed.find((each) => !used.includes(each))];
  if (stray !== undefined) throw invalid(`${name} has nothing to put in place of {${stray}} in "${template}"`);
  if (missing !== undefined) throw invalid(`${name} lacks {${missing}} in "${template}"`);
}

function checkProcedure(name: string, { procedure }: Procedure): void {
  const { args = {}, command, reads } = procedure;
  for (const [key, value] of Object.entries(args)) {
    if (CALL_OPTIONS.includes(key)) throw invalid(`${name} cannot have an argument named ${key}`);
    checkValue(key, value);
    if (command !== undefined && value.spec.optional) {
      throw invalid(`${key} needs a default, since "${command}" needs a value`);
    }
  }
  checkTemplate(name, command, Object.keys(args));
  if (reads) checkValue(name, reads);
  else checkShape(procedure, FUNCTION, name);
}

function modelOf(declaration: Declaration, templates: Members): Model {
  checkShape(declaration, DECLARATION);
  const members = new Map<string, Member>();
  const groups = Object.fromEntries(GROUPS.map((group) => {
    const own = Object.entries(declaration[group] ?? {});
    const all = group === "utility" ? [...Object.entries(templates), ...own] : own;
    for (const [name, member] of all) {
      if (members.has(name) || RESERVED.includes(name)) throw invalid(`the name ${name} is taken`);
      if ("spec" in Object(member)) checkSetting(name, member as Value);
      else if ("procedure" in Object(member)) checkProcedure(name, member as Procedure);
      else throw invalid(`${name} is no setting and no function`);
      members.set(name, member);
    }
    return [group, Object.fromEntries(all)];
  })) as Model["groups"];
  const stray = Object.keys(declaration.errors ?? {}).map(Number).find((code) => !(code >= -1399 && code <= -1301));
  if (stray !== undefined) throw invalid(`its own error codes lie from -1301 to -1399, and ${stray} does not`);
  return { ...declaration, groups, members, names: new Map([...members].map(([name, member]) => [member, name])) };
}

/** Checks a declaration, so that its mistakes show when it is loaded and not in the middle of a measurement. */
export function makeModel(declaration: Declaration, templates: Members): Model {
  try {
    return modelOf(declaration, templates);
  } catch (error) {
    throw error instanceof IoError ? invalid(`driver ${declaration.prefix}: ${error.detail}`) : error;
  }
}
