import { commandNames } from "../../wasm/gpib_commands.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { findAttribute } from "../api/visa/attributes/table.ts";
import { type Line, OPERATIONS, type Request } from "./format.ts";

/** One operation, as plain data that JSON can hold. */
export interface Entry {
  /** When it began, in milliseconds since 1970. */
  readonly time: number;
  /** In milliseconds. */
  readonly duration: number;
  /** A resource name, a board such as "GPIB0", or a serial port. It is empty for a listing. */
  readonly resource: string;
  /** Such as "open", "write", "read" or "poll". */
  readonly operation: string;
  /** Its arguments, bytes and result in words, escaped and cut short. */
  readonly detail: string;
  /** How many bytes it sent or received. */
  readonly bytes?: number;
  /** The bus commands behind it, such as "MTA0 UNL MLA22". */
  readonly commands?: string;
  readonly error?: { readonly symbol: string; readonly message: string };
  /** All of this in one line, with nothing that a terminal would act on. */
  readonly text: string;
}

const LONGEST_VALUE = 400;
const IN_HEX: readonly string[] = ["mask", "offset", "status", "wait", "poll", "parallel-poll", "peek", "allocate"];

const harmless = (text: string): string =>
  text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, (each) => `\\x${each.codePointAt(0)!.toString(16).padStart(2, "0")}`);

function worded(name: string, value: unknown): string {
  if (typeof value === "number" && name === "attribute") return findAttribute(value) ?? `0x${value.toString(16)}`;
  if (typeof value === "number" && IN_HEX.includes(name)) return `0x${value.toString(16).toUpperCase()}`;
  const text = typeof value === "string" ? value : JSON.stringify(value);
  return harmless(text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text);
}

/** A request's arguments and bytes. The bytes are shown from `from` on. */
export function argumentsOf(request: Request, longest: number, from = 0): string {
  const { op, data, end } = request;
  const words = Object.keys(OPERATIONS[op].fields ?? {}).filter((name) => name !== "end" && request[name] !== undefined)
    .map((name) => `${name}=${worded(name, request[name])}`);
  if (data !== undefined && op === "command") {
    words.push(commandNames(data.subarray(from, from + longest)) + (data.length > from + longest ? "…" : ""));
  } else if (data !== undefined) words.push((from > 0 ? "…" : "") + harmless(quoted(data.subarray(from), longest)));
  return [...words, ...end ? ["END"] : []].join(" ");
}

function resultOf({ op, result }: Line): string {
  if (result === undefined || op === "open" || (op === "set" && result)) return "";
  if (op === "set") return "(left to the session)";
  return `= ${
    op === "list"
      ? `${(result as { failure?: string }[]).filter((each) => !each.failure).length} found`
      : worded(op, result)
  }`;
}

/** `started` is the time of day at which the trace began. */
export function entryOf(line: Line, started: number, longest: number): Entry {
  const { op: operation, ms: duration = 0, commands, data } = line;
  const resource = harmless(line.on ?? "");
  const detail = [argumentsOf(line, longest), resultOf(line)].filter(Boolean).join(" ");
  const error = line.error && { symbol: line.error.symbol, message: harmless(line.error.detail) };
  const time = started + line.t;
  const clock = new Date(time - 60_000 * new Date(time).getTimezoneOffset()).toISOString().slice(11, 23);
  const text = [
    clock,
    `${duration.toFixed(2).padStart(8)} ms`,
    resource,
    `${operation} ${detail}`.trimEnd(),
    data && `${data.length} B`,
    operation !== "command" && commands && `[${harmless(commands)}]`,
    error && `${error.symbol}: ${error.message}`,
  ].filter(Boolean).join("  ");
  const extras = { ...data && { bytes: data.length }, ...commands && { commands }, ...error && { error } };
  return { time, duration, resource, operation, detail, ...extras, text };
}
