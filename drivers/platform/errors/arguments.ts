import { IoError } from "./io_error.ts";
import { shown } from "./quoted.ts";

export function badArgument(what: string, expected: string, value: unknown): IoError {
  return new IoError("VI_ERROR_INV_PARAMETER", `${what} must be ${expected}, not ${shown(value)}`);
}

/** VISA's way to say "no time-out". */
export const VI_TMO_INFINITE = 0xffff_ffff;

/** A caller's time in milliseconds, checked. Infinity stands for no limit. */
export function checkedTime(what: string, value: unknown): number {
  if (typeof value !== "number" || !(value >= 0)) throw badArgument(what, "0 or more milliseconds", value);
  return value >= VI_TMO_INFINITE ? Infinity : value;
}

export function checkedInteger(what: string, value: unknown, lowest: number, highest: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw badArgument(what, `a whole number from ${lowest} to ${highest}`, value);
}

export function checkedChoice<Choice extends string>(what: string, value: unknown, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw badArgument(what, `one of ${choices.join(", ")}`, value);
}
