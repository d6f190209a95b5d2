import { badArgument } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import type { Limits, ListRules, NumberRules, TextRules, Value, ValueSpec } from "./types.ts";

export interface Checking {
  readonly limits?: Limits;
  /** Why the limits are narrower than the declared ones. */
  readonly because?: string;
  readonly clamp?: boolean;
}

/** Arithmetic such as 3 * 0.1 misses a limit or a listed value by less than this fraction. */
const ROUNDING = 1e-12;
const BARE_NAME = /^[A-Za-z]\w*$/;

const isNear = (a: number, b: number): boolean => Number.isFinite(b) && Math.abs(a - b) <= ROUNDING * Math.abs(b);

export function outOfRange(what: string, allowed: string, value: unknown): IoError {
  return new IoError("INSTR_ERROR_OUT_OF_RANGE", `${what} must be ${allowed}, not ${shown(value)}`);
}

/** The declared rules of a number, within `limits`. */
export function narrowed<R extends NumberRules>(rules: R, limits: Limits = {}): R & { min: number; max: number } {
  const tidy = (limit: number): number => Number(limit.toPrecision(12));
  const min = Math.max(rules.min ?? -Infinity, tidy(limits.min ?? -Infinity));
  const max = Math.min(rules.max ?? Infinity, tidy(limits.max ?? Infinity));
  return {
    ...rules,
    min,
    max,
    values: (limits.values ?? rules.values)?.filter((value) => value >= min && value <= max),
  };
}

function allowedNumbers({ min = -Infinity, max = Infinity, unit, integer, values, words = {} }: NumberRules): string {
  const noun = integer ? "a whole number" : "a number";
  const range = min > -Infinity
    ? (max < Infinity ? `${noun} from ${min} to ${max}` : `${noun} of at least ${min}`)
    : (max < Infinity ? `${noun} of at most ${max}` : undefined);
  const numbers = values ? `one of ${values.join(", ")}` : range;
  return [numbers ? [numbers, unit].join(" ").trim() : noun, ...Object.keys(words).map(shown)].join(", or ");
}

const allowedLength = ({ minLength = 0, maxLength }: ListRules): string =>
  maxLength === undefined ? `at least ${minLength}` : `${minLength} to ${maxLength}`;

/** What a value may be, in words. */
export function allowed(spec: ValueSpec): string {
  switch (spec.kind) {
    case "number":
      return allowedNumbers(spec);
    case "choice":
      return `one of ${Object.keys(spec.choices).map(shown).join(", ")}`;
    case "boolean":
      return "true or false";
    case "list":
      return `a list of ${allowedLength(spec)} items, each ${allowedNumbers(spec)}`;
    case "text":
      return (spec.bare ? "a name of letters, digits and underscores" : "text with no control characters") +
        (spec.maxLength === undefined ? "" : `, at most ${spec.maxLength} long`);
  }
}

/** The number to send for `value`, or undefined if there is none. */
function fitted(rules: NumberRules, value: unknown, clamp: boolean): number | undefined {
  if (typeof value !== "number" || Number.isNaN(value)) return undefined;
  const { min = -Infinity, max = Infinity, values, integer } = rules;
  let nearest = Math.min(Math.max(value, min), max);
  if (values !== undefined) {
    const target = Math.min(Math.max(value, Math.min(...values)), Math.max(...values));
    nearest = values.reduce((best, each) => Math.abs(each - target) < Math.abs(best - target) ? each : best, values[0]);
  } else if (integer) nearest = Math.min(Math.max(Math.round(nearest), Math.ceil(min)), Math.floor(max));
  return Number.isFinite(nearest) && min <= max && (clamp || isNear(value, nearest)) ? nearest : undefined;
}

function suitsText({ bare, maxLength = Infinity }: TextRules, value: unknown): boolean {
  return typeof value === "string" && value.length <= maxLength &&
    (bare ? BARE_NAME.test(value) : !/\p{Cc}/u.test(value));
}

function checkedList(what: string, spec: ValueSpec & ListRules, value: unknown, clamp: boolean): Float64Array {
  if (!Array.isArray(value) && !ArrayBuffer.isView(value)) throw outOfRange(what, allowed(spec), value);
  const items = value as ArrayLike<unknown>;
  const { minLength = 0, maxLength = Infinity } = spec;
  if (!(items.length >= minLength && items.length <= maxLength)) {
    throw outOfRange(`the length of ${what}`, allowedLength(spec), items.length);
  }
  return Float64Array.from(items, (item, index) => {
    const number = fitted(spec, item, clamp);
    if (number === undefined) throw outOfRange(`${what}[${index}]`, allowedNumbers(spec), item);
    return number;
  });
}

/** The value to send, or error -1210. */
export function checkedValue(what: string, spec: ValueSpec, value: unknown, checking: Checking = {}): unknown {
  const { limits, because, clamp = false } = checking;
  const names = (table: object = {}): boolean => typeof value === "string" && Object.hasOwn(table, value);
  if (spec.kind === "list") return checkedList(what, spec, value, clamp);
  if (spec.kind === "number") {
    const rules = narrowed(spec, limits);
    const number = names(spec.words) ? value : fitted(rules, value, clamp);
    if (number === undefined) throw outOfRange(what, [allowedNumbers(rules), because].join(" ").trim(), value);
    return number;
  }
  const suits = spec.kind === "choice"
    ? names(spec.choices)
    : (spec.kind === "text" ? suitsText(spec, value) : typeof value === "boolean");
  if (!suits) throw outOfRange(what, allowed(spec), value);
  return value;
}

/** The channel of a call on a setting; 0 for a setting that has none. */
export function checkedChannel(what: string, { channels }: ValueSpec, channel: unknown): number {
  if (channels === undefined ? channel === undefined : channels.includes(channel as number)) {
    return Number(channel ?? 0);
  }
  throw outOfRange(`the channel of ${what}`, channels ? `one of ${channels.join(", ")}` : "left out", channel);
}

/** Refuses such a value as "false", from a command line or a file, which would count as true. */
export function checkSwitch(what: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean") throw badArgument(what, "true or false", value);
}

/** Refuses a misspelt option, which would otherwise be ignored and leave the instrument at some other value. */
export function checkKeys(what: string, given: unknown, known: readonly string[]): void {
  if (typeof given !== "object" || given === null || Array.isArray(given)) {
    throw outOfRange(`the options of ${what}`, `an object with any of ${known.join(", ")}`, given);
  }
  const stray = Object.keys(given).find((key) => !known.includes(key));
  if (stray !== undefined) throw outOfRange(`an option of ${what}`, `one of ${known.join(", ")}`, stray);
}

/** A function's arguments, checked and with their defaults. */
export function checkedArguments(
  declared: Readonly<Record<string, Value>>,
  given: Readonly<Record<string, unknown>>,
): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(declared).map(([name, { spec }]) => {
      const value = given[name] === undefined ? spec.default : given[name];
      if (value === undefined && spec.optional) return [name, undefined];
      // Limits that follow from the channel alone are known before anything is sent.
      const isKnown = spec.kind === "number" && spec.limits && Object.keys(spec.limits.settings).length === 0 &&
        spec.channels?.includes(given.channel as number);
      const checking = isKnown
        ? { limits: spec.limits.limits({}, given.channel as number), because: `on channel ${given.channel}` }
        : {};
      return [name, checkedValue(name, spec, value, checking)];
    }),
  );
}
