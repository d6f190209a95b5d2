// Between a declared value and the text that stands for it.
import type { Driver } from "../../../mod.ts";
import { formatQuantity, parseQuantity, titleOf } from "./notation.ts";

type Declared = Driver.ValueDescription;

export function textOf({ kind, unit }: Declared, value: unknown): string {
  if (typeof value === "number") return formatQuantity(value, unit);
  if (typeof value === "boolean") return value ? "On" : "Off";
  if (Array.isArray(value)) return value.join(", ");
  return kind === "text" ? `${value}` : titleOf(`${value}`);
}

/** All that a value can be, if that is a list. */
export function choicesOf(declared: Declared, limits: Driver.Limits = {}): unknown[] | undefined {
  const { kind, choices = [] } = declared;
  if (kind === "boolean") return [false, true];
  if (kind === "choice") return [...choices];
  const values = limits.values ?? declared.values;
  return kind === "number" && values ? [...values, ...choices] : undefined;
}

/** Reads what was typed. The range is the driver's to check. */
export function parseValue(declared: Declared, text: string): { value: unknown } | { problem: string } {
  const { kind, unit = "", choices = [] } = declared;
  if (kind === "text") return { value: text };
  if (kind === "list") {
    const items = text.split(/[\s,;]+/).filter(Boolean);
    const value = items.map((item) => parseQuantity(item, unit));
    const bad = value.indexOf(undefined);
    return bad < 0 ? { value } : { problem: `item ${bad + 1}, "${items[bad]}", is not a number` };
  }
  const squeezed = (name: string): string => name.replaceAll(" ", "").toLowerCase();
  const value = choices.find((word) => squeezed(word) === squeezed(text)) ?? parseQuantity(text, unit);
  const examples = [`1500, 1.5e3, 1.5 k${unit} or 20 m${unit}`, ...choices].join(", or ");
  return value === undefined ? { problem: `"${text}" is not understood; write ${examples}` } : { value };
}

/** Such as "1 µHz to 20 MHz". */
export function rangeOf(declared: Declared, limits: Driver.Limits = {}): string {
  const { kind, unit, choices = [], maxLength, min, max } = { ...declared, ...limits };
  if (kind === "text") return maxLength === undefined ? "" : `up to ${maxLength} characters`;
  if (choicesOf(declared, limits)) return "";
  const [low, high] = [min, max].map((limit) => limit === undefined ? "" : formatQuantity(limit, unit, 7));
  const range = low && high ? `${low} to ${high}` : low ? `at least ${low}` : high && `at most ${high}`;
  return [kind === "list" && "a list", range, ...choices.map((word) => titleOf(word).toLowerCase())].filter(Boolean)
    .join(", ");
}

export function helpOf(declared: Declared, limits?: Driver.Limits): string {
  const range = rangeOf(declared, limits);
  const usual = declared.default === undefined || declared.default === "" ? "" : textOf(declared, declared.default);
  return [declared.help, range && `Range: ${range}.`, usual && `Default: ${usual}.`].filter(Boolean).join(" ");
}
