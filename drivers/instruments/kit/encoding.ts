import { parseNumbers } from "../../../wasm/numbers.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { type CommandPart, formatNumber, joinCommand } from "../../api/visa/messages/command.ts";
import type { NumberRules, ValueSpec, Wire } from "./types.ts";

const PLACEHOLDER = /\{(\w+)\}/g;
const BOOLEANS = { on: ["1", "ON", "YES", "TRUE"], off: ["0", "OFF", "NO", "FALSE"] } as const;

const spellings = (wire: Wire): readonly string[] => typeof wire === "object" ? wire : [String(wire)];

export const placeholders = (template: string): string[] => [...template.matchAll(PLACEHOLDER)].map(([, name]) => name);

/** Fills in a template in one pass, so that braces within a value stay text. */
export function fill(template: string, fields: Readonly<Record<string, CommandPart>>): string {
  return joinCommand(template.split(PLACEHOLDER).map((piece, index) => index % 2 === 0 ? piece : fields[piece]));
}

/** The template that sets a value. */
export function commandOf({ command }: ValueSpec): string | undefined {
  return command === undefined || command.includes("{value}") ? command : `${command} {value}`;
}

/** The template that reads a value. */
export function queryOf({ command, query }: ValueSpec): string | undefined {
  if (query !== undefined || command === undefined) return query ?? undefined;
  return `${command.split(/[ "']|\{value\}/)[0]}?`;
}

/** A checked value as it is sent. */
export function encode(spec: ValueSpec, value: unknown): CommandPart {
  switch (spec.kind) {
    case "number":
      if (typeof value === "string") return spec.words![value];
      return formatNumber(
        spec.firstIndex === undefined ? value as number : spec.values!.indexOf(value as number) + spec.firstIndex,
      );
    case "choice":
      return spellings(spec.choices[value as string])[0];
    case "boolean":
      return value ? spec.on ?? "1" : spec.off ?? "0";
    case "text":
      return spec.bare ? value as string : { text: value as string };
    case "list":
      return Array.from(value as ArrayLike<number>, formatNumber).join(",");
  }
}

export function badReply(command: string, reply: string, expected: string): IoError {
  const detail = `the reply to ${quoted(command)} was ${quoted(reply, 120)}, which is not ${expected}`;
  return new IoError("INSTR_ERROR_BAD_RESPONSE", detail);
}

/** The numbers in a reply, or undefined if a field is not one. */
export function numbersIn(reply: string): Float64Array | undefined {
  try {
    return parseNumbers(new TextEncoder().encode(reply));
  } catch {
    return undefined;
  }
}

export function numberIn(reply: string): number | undefined {
  const numbers = numbersIn(reply);
  return numbers?.length === 1 ? numbers[0] : undefined;
}

/** An IEEE 488.2 string without its quotes. Other text stays as it is. */
export function unquoted(reply: string): string {
  const [, quote, inner] = /^(["'])(.*)\1$/s.exec(reply.trim()) ?? [];
  return quote === undefined ? reply.trim() : inner.replaceAll(quote + quote, quote);
}

/** The name whose spelling the reply has: in any case, with or without quotes, and a number in any form. */
function nameOf(table: Readonly<Record<string, Wire>>, reply: string): string | undefined {
  const [word, number] = [unquoted(reply).toUpperCase(), numberIn(reply)];
  const matches = (wire: string): boolean =>
    unquoted(wire).toUpperCase() === word || (number !== undefined && Number(wire) === number);
  return Object.keys(table).find((name) => spellings(table[name]).some(matches));
}

function decodeNumber({ words = {}, values, firstIndex, integer }: NumberRules, reply: string): unknown {
  const number = numberIn(reply);
  // SCPI gives INFinity back as 9.9E37.
  const word = nameOf(words, number === Infinity ? "INF" : reply);
  if (word !== undefined || number === undefined) return word;
  if (firstIndex !== undefined) return values![number - firstIndex];
  return !integer || Number.isInteger(number) ? number : undefined;
}

/** A reply as a value, or error -1236. */
export function decode(spec: ValueSpec, command: string, reply: string): unknown {
  const known = <T>(value: T | undefined, expected: string): T => {
    if (value === undefined) throw badReply(command, reply, expected);
    return value;
  };
  switch (spec.kind) {
    case "number":
      return known(
        decodeNumber(spec, reply),
        spec.firstIndex !== undefined ? "a known index" : (spec.integer ? "a whole number" : "a number"),
      );
    case "choice":
      return known(nameOf(spec.choices, reply), `one of ${Object.values(spec.choices).flat().join(", ")}`);
    case "boolean": {
      // The declared words go first: on some instruments 0 means on.
      const name = nameOf({ on: spec.on ?? [], off: spec.off ?? [] }, reply) ?? nameOf(BOOLEANS, reply);
      return known(name, "on or off") === "on";
    }
    case "text":
      return unquoted(reply);
    case "list":
      return known(numbersIn(reply), "a list of numbers");
  }
}
