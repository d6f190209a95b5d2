import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";

/** The text that an instrument puts around its numbers. */
export interface NumberLabels {
  /** The text before the numbers, which is checked and dropped; or true for any header. */
  readonly header?: boolean | string;
  /** The unit after each number, such as "V". It is checked, and an SI prefix before it scales the number. */
  readonly unit?: string;
}

const POWERS: Readonly<Record<string, number>> = {
  f: -15,
  p: -12,
  n: -9,
  N: -9,
  u: -6,
  U: -6,
  "\u00b5": -6,
  "\u03bc": -6,
  // The micro sign in UTF-8, read as Latin-1.
  "\u00c2\u00b5": -6,
  m: -3,
  k: 3,
  K: 3,
  M: 6,
  G: 9,
  T: 12,
};

const WITH_SUFFIX = /^([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:E([+-]?\d{1,9}))?\s*([^\s\d.+-].*)?$/is;
const NUMBER_WORD = /^(N?INF|NAN)\b/i;
/** A header ends at white space, an equals sign or the number's sign, but not at the sign of an exponent. */
const ANY_HEADER = /^[:*A-Z][\w:*?]*(?:\s*=\s*|\s+|(?<![\d.]E)(?=[+-]))/i;
/** As in `C1:PAVA PKPK,1.2`. In a longer list, such a word may stand for a reading that failed. */
const NAMED_VALUE = /^(\s*[:*A-Z][\w:*?]*\s+)(?!N?INF\b|NAN\b)[A-Z]\w*\s*,(?=[^,]*$)/i;

const badReply = (detail: string): IoError => new IoError("INSTR_ERROR_BAD_RESPONSE", detail);

export function checkLabels({ header, unit }: NumberLabels): void {
  if (header !== undefined && typeof header !== "boolean" && (typeof header !== "string" || header.trim() === "")) {
    throw badArgument("the header", "true, or the text before the numbers", header);
  }
  if (unit !== undefined && (typeof unit !== "string" || !/^[^\s\d.,;+-][^\s,;]*$/.test(unit))) {
    throw badArgument("the unit", 'a symbol such as "V" or "Hz"', unit);
  }
}

/** The reply with plain numerals in place of its labelled ones. A field that is neither is left for the parser. */
export function withoutLabels(reply: string, { header, unit }: NumberLabels, separator = ","): string {
  let text = reply;
  if (typeof header === "string") {
    text = afterHeader(reply.trimStart(), header.trim()) ?? "";
    if (text === "") throw badReply(`the reply ${quoted(reply)} is not the header ${quoted(header)} and numbers`);
  } else if (header) {
    text = text.replace(/[^;\r\n]+/g, (part) => part.replace(NAMED_VALUE, "$1"));
    if (separator === " ") text = withoutAnyHeader(text.trimStart());
  }
  if (separator === " " && unit !== undefined) text = text.replace(/(?<=[\d.]) (?=[^\s\d.+#-])(?!N?INF|NAN)/gi, "");
  const others = { ",": ";\\r\\n", " ": "\\s", "\r": "\\n", "\n": "\\r" }[separator] ?? "";
  const fields = new RegExp(`[^\\x${separator.charCodeAt(0).toString(16).padStart(2, "0")}${others}]+`, "g");
  return text.replace(fields, (given) => {
    const field = given.trim();
    const value = typeof header === "string"
      ? afterHeader(field, header.trim())
      : (header ? withoutAnyHeader(field) : field);
    return unit === undefined ? value || field : scaled(value || field, unit);
  });
}

function afterHeader(text: string, header: string): string | undefined {
  if (text.slice(0, header.length).toUpperCase() !== header.toUpperCase()) return undefined;
  return text.slice(header.length).replace(/^\s*[=,]?\s*/, "");
}

const withoutAnyHeader = (field: string): string => NUMBER_WORD.test(field) ? field : field.replace(ANY_HEADER, "");

/** The prefix goes into the exponent, so that the number is rounded only once. */
function scaled(field: string, unit: string): string {
  const [, mantissa, exponent = "0", suffix] = WITH_SUFFIX.exec(field) ?? [];
  return suffix === undefined ? field : `${mantissa}E${Number(exponent) + powerOf(suffix, unit, field)}`;
}

function powerOf(suffix: string, unit: string, field: string): number {
  const [prefix, written] = [suffix.slice(0, -unit.length), suffix.slice(-unit.length)];
  // The caller's unit may have a prefix of its own, and mHz is not MHz.
  const isSame = written.toLowerCase() === unit.toLowerCase() && (!/^[mp]./i.test(unit) || written[0] === unit[0]);
  if (!isSame || (prefix !== "" && !Object.hasOwn(POWERS, prefix))) {
    throw badReply(`${quoted(field)} in the reply is not in the unit ${quoted(unit)}`);
  }
  // In capitals M is milli by IEEE 488.2, except in MHZ and MOHM, and mega by the SI.
  const isDoubtful = /^(hz|ohms?)$/i.test(unit) ? /^m[a-z]+$/.test(suffix) : /^M[A-Z]+$/.test(suffix);
  if (prefix !== "" && isDoubtful) {
    throw badReply(`${quoted(field)} in the reply may be milli or mega; pass unit: ${quoted(suffix)} and scale it`);
  }
  return prefix === "" ? 0 : POWERS[prefix];
}

/** The options that might make numbers of a reply that has failed to parse, as the end of a message. */
export function labelAdvice(reply: string, { header, unit }: NumberLabels): string {
  const advice: string[] = [];
  if (/^\s*[:*A-Z][^]*\d/i.test(reply) && !NUMBER_WORD.test(reply) && typeof header !== "string") {
    advice.push(`pass header: ${header ? "" : "true, or "}the text before the numbers`);
  }
  const suffix = /[\d.] ?((?!E[+-]?\d)[^\s\d.,;:=+-]+)\s*(?:[,;]|$)/i.exec(reply)?.[1];
  if (suffix !== undefined && unit === undefined) {
    advice.push(`pass unit: ${quoted(suffix.replace(/^[pnuµmkMG](?=[A-Zs])/, ""))} if that is their unit`);
  }
  return advice.length === 0 ? "" : `; ${advice.join(", and ")}`;
}
