import { checkedInteger } from "../errors/arguments.ts";
import { IoError } from "../errors/io_error.ts";
import { shown } from "../errors/quoted.ts";
import { encode } from "../visa/messages/text.ts";
import { joined } from "./controller.ts";

/** Text, which is sent as Latin-1, or bytes. */
export type Data = string | Uint8Array;

/** How a write ends: the text that is added, and whether EOI goes with the last byte. */
export type Ending = readonly [suffix: string, end: boolean];

export function checkedBoard(board: unknown = 0): number {
  return checkedInteger("the bus", board, 0, 9999);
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
