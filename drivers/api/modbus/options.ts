import { badArgument, checkedChoice } from "../../platform/errors/arguments.ts";
import type { OpenOptions } from "../visa/open.ts";
import type { WordOrder } from "./values.ts";

/** What may differ between the units on a line. */
export interface UnitOptions {
  /** The unit's address; 1 if left out. */
  readonly unit?: number;
  /** Needed for values of 32 and 64 bits, here or in the call. */
  readonly wordOrder?: WordOrder;
  /** Write even one coil or register with function 15 or 16, for a unit that lacks 5 and 6. */
  readonly writeMultiple?: boolean;
}

/** How Modbus is spoken on a line. Times are in milliseconds. */
export interface LineOptions extends UnitOptions {
  /** "rtu" on a serial port and "tcp" on a socket, if left out. */
  readonly framing?: "rtu" | "tcp";
  /** RTU: whether the adapter hands back what it sends. Found out if left out. */
  readonly localEcho?: boolean;
  /** RTU: the silence before a request; 3.5 characters, and at least 1.75, if left out. */
  readonly silentInterval?: number;
  /** RTU: the wait after a broadcast; 100 if left out. */
  readonly turnaround?: number;
  /** RTU: your promise that no reply comes later than this. It is then waited out, and function 7 is never sent. */
  readonly lateReplyLimit?: number;
}

// deno-fmt-ignore
export const SESSION_OPTIONS = [
  "timeout", "openTimeout", "lock", "onNotice", "baudRate", "parity", "stopBits", "flowControl", "dtrState", "rtsState",
] as const;
// deno-fmt-ignore
export const LINE_OPTIONS = [
  "unit", "wordOrder", "writeMultiple", "framing", "localEcho", "silentInterval", "turnaround", "lateReplyLimit",
] as const;

/** The options of `Modbus.open`: these, and those of a session that have nothing to do with text. */
export interface Options extends LineOptions, Pick<OpenOptions, typeof SESSION_OPTIONS[number]> {}

/** Plain JavaScript has no types to catch `wordorder`. */
export function checkNames(options: unknown, names: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw badArgument("the options", "an object", options);
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined) checkedChoice("a Modbus option here", name, names);
  }
}

export function checkSwitch(name: string, value: unknown): void {
  if (value !== undefined && typeof value !== "boolean") throw badArgument(name, "true or false", value);
}
