import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";

const LONGEST_RAW_QUERY = 1024;

/** A number in the shortest form that parses back to the same value. */
export function formatNumber(value: number): string {
  if (typeof value !== "number" || !Number.isFinite(value)) throw badArgument("a number to send", "finite", value);
  return String(value).toUpperCase();
}

/** A piece of a command: what its author wrote, or a caller's text, which must stay text. */
export type CommandPart = string | { readonly text: string };

/**
 * Joins the pieces. A caller's text becomes an IEEE 488.2 string, or part of the one that the author has opened, and no
 * character within it can end that string.
 */
export function joinCommand(parts: readonly CommandPart[]): string {
  if (parts.every((part) => typeof part === "string")) return parts.join("");
  let joined = "";
  /** The quotation mark of the string that is open. */
  let quote: string | undefined;
  let inBlock = false;
  let lineHasText = false;
  const refuse = (problem: string): IoError => {
    const template = parts.map((part) => typeof part === "string" ? part : "…").join("");
    return new IoError("VI_ERROR_INV_PARAMETER", `the template ${quoted(template)} ${problem}`);
  };
  const endLine = (): void => {
    if (quote !== undefined && lineHasText) throw refuse("leaves a quotation mark open; close it, or leave it out");
    quote = undefined;
    lineHasText = false;
  };
  for (const part of parts) {
    if (typeof part !== "string") {
      if (/\p{Cc}/u.test(part.text)) throw badArgument("a string to send", "free of control characters", part.text);
      // A block ends by its length, whatever is quoted.
      if (inBlock) throw refuse("puts text into a block; send that with writeBlock");
      const mark = quote ?? '"';
      const escaped = part.text.replaceAll(mark, mark + mark);
      joined += quote === undefined ? mark + escaped + mark : escaped;
      lineHasText = true;
      continue;
    }
    for (const character of part) {
      if (character === "\n") endLine();
      else if (character === quote) quote = undefined;
      else if (quote === undefined && (character === '"' || character === "'")) quote = character;
      else if (quote === undefined && character >= "0" && character <= "9") {
        inBlock ||= /[\s,]#$/.test(joined.slice(-2));
      }
      joined += character;
    }
  }
  endLine();
  return joined;
}

/**
 * Builds a command from a template. Numbers survive the trip, Booleans become 1 or 0, and strings are quoted unless
 * the template quotes them, so that no value can start a second command.
 * @throws VI_ERROR_INV_PARAMETER for a value that cannot be sent.
 * @example
 * ```ts
 * import { Visa } from "benchwire";
 *
 * console.log(Visa.command`FREQ ${1234.5};:DISP:TEXT ${"run 7"}`);
 * ```
 */
export function command(parts: TemplateStringsArray, ...values: readonly (number | boolean | string)[]): string {
  if (parts.some((part) => part === undefined)) {
    throw badArgument("the template", "free of unknown escapes; double its backslashes", parts.raw.join("…"));
  }
  const partOf = (value: number | boolean | string): CommandPart =>
    typeof value === "string" ? { text: value } : formatNumber(typeof value === "boolean" ? Number(value) : value);
  return joinCommand([parts[0], ...values.flatMap((value, index) => [partOf(value), parts[index + 1]])]);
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
