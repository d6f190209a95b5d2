import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";

/** `board:primary+secondary`, as in "22", "2+3", "1:22", or "1:" for a board alone. A number is a primary address. */
export type AddressString = string | number | undefined;

export interface Target {
  readonly board: number;
  /** The one device, if there is any. */
  readonly devices: readonly [BusAddress] | undefined;
}

/** The board that an address or a `misc` command names, whatever is wrong with the rest. */
export function boardIn(given: unknown): number {
  return typeof given === "string" ? Number(/^\s*(\d+) *:/.exec(given)?.[1] ?? 0) : 0;
}

export function parseAddress(given: unknown = ""): Target {
  const text = typeof given === "string" || typeof given === "number" ? String(given).trim() : undefined;
  const parts = text === undefined ? null : /^(?:(\d{1,4}) *: *)?(?:(\d+)(?: *\+ *(\d+))?)?$/.exec(text);
  const [board = 0, primary, secondary] = parts?.slice(1).map((part) => part === undefined ? part : Number(part)) ?? [];
  if (parts === null || (primary ?? 0) > 30 || (secondary ?? 0) > 30) {
    throw new IoError("EARG", `${shown(given)} is no GPIB address; write 22, 2+3 or 1:22, with addresses from 0 to 30`);
  }
  if (primary === undefined) return { board, devices: undefined };
  return { board, devices: [secondary === undefined ? { primary } : { primary, secondary }] };
}

/** The same for a function that cannot do without a device. */
export function parseDevice(given: unknown): { readonly board: number; readonly devices: readonly [BusAddress] } {
  const { board, devices } = parseAddress(given);
  if (devices === undefined) throw new IoError("NADDR", "this function needs the address of a device");
  return { board, devices };
}
