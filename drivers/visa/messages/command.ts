import { badArgument } from "../../errors/arguments.ts";

const LONGEST_RAW_QUERY = 1024;

/** A number in the shortest form that parses back to the same value. */
export function formatNumber(value: number): string {
  if (typeof value !== "number" || !Number.isFinite(value)) throw badArgument("a number to send", "finite", value);
  return String(value).toUpperCase();
}

/** Text as an IEEE 488.2 string, which no character within it can end. */
export function quoteString(text: string): string {
  if (/\p{Cc}/u.test(text)) throw badArgument("a string to send", "free of control characters", text);
  return `"${text.replaceAll('"', '""')}"`;
}

/**
 * Builds a command from a template. Numbers survive the trip, Booleans become 1 or 0, and strings are quoted, so that
 * no value can start a second command. Throws an IoError for a value that cannot be sent.
 */
export function command(parts: TemplateStringsArray, ...values: readonly (number | boolean | string)[]): string {
  return values.reduce<string>((text, value, index) => {
    const formatted = typeof value === "string"
      ? quoteString(value)
      : formatNumber(typeof value === "boolean" ? Number(value) : value);
    return text + formatted + parts[index + 1];
  }, parts[0]);
}

/** How many of the lines in `text` ask for a reply: those with a question mark outside strings and blocks. */
export function countQueries(text: string): number {
  if (!text.includes("?")) return 0;
  const bare = text.replace(/"[^"\n]*"|'[^'\n]*'/g, "").replace(/#\d[^]*/, "");
  return bare.includes("\n")
    ? bare.split("\n").filter((line) => line.includes("?")).length
    : Number(bare.includes("?"));
}

/** The same for raw bytes, if they are short and plain text. In binary data a question mark means nothing. */
export function countQueriesInBytes(data: Uint8Array): number {
  const text = data.length <= LONGEST_RAW_QUERY ? String.fromCharCode(...data) : "";
  return /^[ -~\t\r\n]*$/.test(text) ? countQueries(text) : 0;
}

/** Whether a SCPI-style command asks for a reply. */
export function isQuery(text: string): boolean {
  return countQueries(text) > 0;
}
