import type { ErrorSymbol } from "./generated/error_symbol.ts";
import { core } from "./instance.ts";

export type { ErrorSymbol };

/** One status code and what it means. */
export interface ErrorInfo {
  /** The signed number. VISA's errors are negative; its completion codes and warnings are not. */
  readonly code: number;
  readonly symbol: ErrorSymbol;
  readonly family: "visa" | "driver" | "gpib" | "serial";
  readonly description: string;
  /** What to try. */
  readonly advice: string;
}

// The layout of ErrorEntry and the families, as in core/errors.h.
const FIELD = { code: 0, family: 1, visaCode: 2, symbol: 3, description: 4, advice: 5 } as const;
const FAMILIES = ["visa", "driver", "gpib", "serial"] as const;
const LONGEST_NAME = 64;

const decoded = new Map<number, ErrorInfo>();

function infoAt(entry: number): ErrorInfo {
  let info = decoded.get(entry);
  if (info === undefined) {
    const c = core();
    info = Object.freeze({
      code: c.word(entry, FIELD.code),
      symbol: c.string(c.word(entry, FIELD.symbol)) as ErrorSymbol,
      family: FAMILIES[c.word(entry, FIELD.family)],
      description: c.string(c.word(entry, FIELD.description)),
      advice: c.string(c.word(entry, FIELD.advice)),
    });
    decoded.set(entry, info);
  }
  return info;
}

function entryByName(name: string, find: (text: number, length: number) => number): number {
  const { bytes, scratch } = core();
  const length = Math.min(name.length, LONGEST_NAME);
  for (let i = 0; i < length; i++) bytes[scratch + i] = Math.min(name.charCodeAt(i), 0xff);
  return find(scratch, length);
}

function entryByCode(code: number, after = 0): number {
  // Any other number would wrap around to a code that it is not.
  const fits = (code | 0) === code || (code >>> 0 === code && code >>> 16 === 0xbfff);
  return fits ? core().functions.error_by_code(code, after) : 0;
}

/** The entry for a symbol in any letter case, or for an alias such as `VI_ERROR_INV_SESSION`. */
export function findErrorBySymbol(text: string): ErrorInfo | undefined {
  const entry = entryByName(text, core().functions.error_by_symbol);
  return entry === 0 ? undefined : infoAt(entry);
}

/** The entry for a symbol that is known to exist. */
export function errorBySymbol(symbol: ErrorSymbol): ErrorInfo {
  const info = findErrorBySymbol(symbol);
  if (info === undefined) throw new RangeError(`${symbol} is not the symbol of any error.`);
  return info;
}

/** Every entry for a code. VISA's may be signed or unsigned, and 0 is both `VI_SUCCESS` and GPIB's `EDVR`. */
export function errorsByCode(code: number): ErrorInfo[] {
  const found: ErrorInfo[] = [];
  for (let entry = entryByCode(code); entry !== 0; entry = entryByCode(code, entry)) found.push(infoAt(entry));
  return found;
}

/** The whole table, family by family. */
export function allErrors(): ErrorInfo[] {
  const { error_at } = core().functions;
  const all: ErrorInfo[] = [];
  for (let entry = error_at(0); entry !== 0; entry = error_at(all.length)) all.push(infoAt(entry));
  return all;
}

/** The VISA error for an errno or resolver name such as `ECONNREFUSED`; `VI_ERROR_SYSTEM_ERROR` if it has none. */
export function errorForSystem(name: string): ErrorInfo {
  return infoAt(entryByName(name, core().functions.error_for_system));
}

/** The errno name nearest to a code of any family, if there is one. */
export function systemErrorFor(code: number): string | undefined {
  const name = entryByCode(code) && core().functions.system_error_for(code);
  return name === 0 ? undefined : core().string(name);
}

/**
 * The VISA error nearest to a GPIB, serial or driver code. A VISA code gives itself, and an unknown one
 * `VI_ERROR_SYSTEM_ERROR`. Only a failure needs translating, so 0 counts as `EDVR` here.
 */
export function visaErrorFor(code: number): ErrorInfo {
  const first = entryByCode(code);
  if (first === 0) return errorBySymbol("VI_ERROR_SYSTEM_ERROR");
  return infoAt(entryByCode(core().word(entryByCode(code, first) || first, FIELD.visaCode)));
}
