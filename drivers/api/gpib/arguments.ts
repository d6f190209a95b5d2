import { badArgument, checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { joined } from "../../platform/seams/bytes.ts";
import { encode } from "../visa/messages/text.ts";

/** Text, which is sent as Latin-1, or bytes. */
export type Data = string | Uint8Array;

/** How a write ends: the text that is added, and whether EOI goes with the last byte. */
export type Ending = readonly [suffix: string, end: boolean];

export function checkedBoard(board: unknown = 0): number {
  return checkedInteger("the bus", board, 0, 9999);
}

export function checkedFlag(what: string, value: unknown): boolean {
  if (value === true || value === false || value === 1 || value === 0) return Boolean(value);
  throw badArgument(what, "true or false", value);
}

/** An option that went unnoticed, such as `board` for `bus`, would send a command to the wrong instrument. */
export function checkOptions(options: unknown, names: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw badArgument("the options", "an object", options);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || names.includes(name)) continue;
    throw new IoError("EARG", `${shown(name)} is no option here; there are ${names.join(", ")}`);
  }
}

export function checkedCount(count: unknown): number {
  if (count === undefined || count === 0) throw new IoError("NCNT", "a read needs a count of 1 or more");
  return checkedInteger("the count", count, 1, 2 ** 31 - 1);
}

export function bytesOf(data: unknown): Uint8Array {
  if (data === undefined) throw new IoError("NSTRG", "there is nothing to send");
  if (data instanceof Uint8Array) return data;
  if (typeof data === "string") return encode(data, "latin1");
  throw new IoError("EARG", `the data must be a string or a Uint8Array, not ${shown(data)}`);
}

/** What a write puts on the bus in the given mode. */
export function message(data: unknown, mode: unknown, endings: readonly Ending[]): { bytes: Uint8Array; end: boolean } {
  const [suffix, end] = endings[checkedInteger("the mode", mode, 0, endings.length - 1)];
  const bytes = suffix === "" ? bytesOf(data) : joined([bytesOf(data), bytesOf(suffix)]);
  if (bytes.length === 0) throw new IoError("NSTRG", "there is nothing to send");
  return { bytes, end };
}
