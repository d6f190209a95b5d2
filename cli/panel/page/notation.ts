// Numbers in engineering notation, and names as words. Digits are moved as text, so that no rounding creeps in.

const PREFIXES: Readonly<Record<string, number>> = { f: -15, p: -12, n: -9, µ: -6, m: -3, k: 3, M: 6, G: 9, T: 12 };
const TYPED_PREFIXES: Readonly<Record<string, number>> = { ...PREFIXES, u: -6, μ: -6, K: 3 };
const TAKES_NO_PREFIX = /^(|%|°.*|dB.*)$/;
const NUMBER = /^([+-]?(?:\d+\.?\d*|\.\d+))(?:[eE]([+-]?\d+))?\s*(.*)$/;

export interface Parts {
  readonly number: string;
  /** With its prefix. */
  readonly unit: string;
}

/** How many significant digits a number has. */
export function digitsOf(value: number): number {
  return Math.abs(value).toExponential().split("e")[0].replace(".", "").length;
}

/** With exactly `digits` significant digits, or else with all that the number has. */
export function engineering(value: number, unit: string, digits?: number): Parts {
  if (Number.isNaN(value)) return { number: "No value", unit: "" };
  if (!Number.isFinite(value)) return { number: value > 0 ? "Overload" : "-Overload", unit: "" };
  const [mantissa, power] = Math.abs(value).toExponential(digits && digits - 1).split("e");
  const exponent = 3 * Math.floor(Number(power) / 3);
  const prefix = exponent === 0 ? "" : Object.keys(PREFIXES).find((each) => PREFIXES[each] === exponent);
  if (prefix === undefined || TAKES_NO_PREFIX.test(unit)) {
    return { number: digits === undefined ? `${value}` : value.toPrecision(digits), unit };
  }
  const whole = Number(power) - exponent + 1;
  const figures = mantissa.replace(".", "").padEnd(whole, "0");
  const number = [figures.slice(0, whole), figures.slice(whole)].filter(Boolean).join(".");
  return { number: value < 0 ? `-${number}` : number, unit: prefix + unit };
}

/** Such as "1.5 kHz", rounded to at most `digits` significant digits. */
export function formatQuantity(value: number, unit = "", digits?: number): string {
  const parts = engineering(digits === undefined ? value : Number(value.toPrecision(digits)), unit);
  return `${parts.number}${parts.unit === "°" ? "" : " "}${parts.unit}`.trim();
}

/** Reads "1500", "1.5e3", "1.5k" or "1.5 kHz". Whatever could mean two things is undefined. */
export function parseQuantity(text: string, unit = ""): number | undefined {
  const [, mantissa, power = "0", suffix] = NUMBER.exec(text.trim().replaceAll("−", "-")) ?? [];
  if (mantissa === undefined) return undefined;
  const isUnit = (rest: string): boolean =>
    rest === "" || rest.toLowerCase() === unit.toLowerCase() || (unit === "Ω" && /^ohms?$/i.test(rest));
  const [prefix, rest] = isUnit(suffix) ? ["", suffix] : [suffix[0], suffix.slice(1)];
  const shift = prefix === "" ? 0 : TYPED_PREFIXES[prefix];
  // One who types "mhz" or "MS" is not minding case, and may mean milli or mega.
  const isAmbiguous = /m/i.test(prefix) && rest !== "" && rest !== unit;
  if (shift === undefined || !isUnit(rest) || isAmbiguous) return undefined;
  const value = Number(`${mantissa}e${Number(power) + shift}`);
  return Number.isFinite(value) ? value : undefined;
}

const ABBREVIATIONS = /\b(ac|dc|am|fm|rms|nplc)\b/g;

/** A driver's name for something, as a label: "dcVoltage" becomes "DC voltage". */
export function titleOf(name: string): string {
  if (/^dBm?$/.test(name)) return name;
  const words = name.replace(/(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z])/g, " ")
    .replace(/\b[A-Z](?=[a-z])/g, (letter) => letter.toLowerCase())
    .replace(ABBREVIATIONS, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** The time of day, from milliseconds since 1970. */
export function clock(time: number, withMilliseconds = false): string {
  const local = new Date(time - 60_000 * new Date(time).getTimezoneOffset());
  return local.toISOString().slice(11, withMilliseconds ? 23 : 19);
}

/** Any result as text. */
export function formatValue(value: unknown, unit?: string): string {
  if (typeof value === "number") return formatQuantity(value, unit, 9);
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if (Array.isArray(value) || value instanceof Float64Array) {
    return Array.from(value as ArrayLike<unknown>, (item) => formatValue(item)).join("; ") || "None";
  }
  if (typeof value !== "object" || value === null) return `${value}`;
  return Object.entries(value).map(([name, member]) => `${titleOf(name)}: ${formatValue(member)}`).join(", ");
}
