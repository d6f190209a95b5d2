import { IoError } from "../../platform/errors/io_error.ts";
import type { Short } from "../definition.ts";
import { ScpiError } from "./errors.ts";

const TOKEN = /[[\]:]|\?$|(\*?[A-Z][A-Z_]*)([a-z]*)(?:(\d+)|<(\d+)-(\d+)>)?(?![\w<])/gy;
const REMEMBERED_HEADERS = 1000;

interface Suffix {
  readonly min: number;
  readonly max: number;
  /** Written as a range, so the handler is told which it was. */
  readonly reported: boolean;
}

export interface Match<T> {
  readonly entry: T;
  readonly suffixes: readonly (number | undefined)[];
}

export function shortForm<C extends string>(mnemonic: C): Short<C> {
  return mnemonic.replace(/[a-z]/g, "") as Short<C>;
}

/** Whether `word`, in capitals, is the long or the short form of `mnemonic`. */
export function isForm(word: string, mnemonic: string): boolean {
  return word === mnemonic.toUpperCase() || word === shortForm(mnemonic);
}

function compile(pattern: string): { readonly expression: RegExp; readonly suffixes: readonly Suffix[] } {
  const suffixes: Suffix[] = [];
  let source = "";
  let length = 0;
  let depth = 0;
  for (const [token, short, rest, fixed, min = fixed, max = fixed] of pattern.matchAll(TOKEN)) {
    if (token === "]" && depth === 0) break;
    length += token.length;
    if (token === "[") {
      depth++;
      source += "(?:";
    } else if (token === "]") {
      depth--;
      source += ")?";
    } else if (token === "?") source += "\\?";
    else if (token !== ":") {
      source += `:${short.replace("*", "\\*")}(?:${rest.toUpperCase()})?${min === undefined ? "" : "(\\d*)"}`;
      if (min !== undefined) suffixes.push({ min: Number(min), max: Number(max), reported: fixed === undefined });
    }
  }
  if (length < pattern.length || depth > 0 || !/[A-Z]/.test(pattern)) {
    throw new IoError(
      "VI_ERROR_INV_PARAMETER",
      `"${pattern}" is not a command pattern; write it like "MEASure:VOLTage[:DC]?" or "OUTPut<1-3>[:STATe]"`,
    );
  }
  return { expression: new RegExp(`^${source}$`), suffixes };
}

/** Finds entries by header. Of two patterns that match, the later one wins. */
export class PatternTable<T> {
  #rows: (ReturnType<typeof compile> & { readonly pattern: string; readonly entry: T })[] = [];
  readonly #found: Map<string, Match<T>> = new Map();

  add(pattern: string, entry: T): void {
    this.#rows.unshift({ ...compile(pattern), pattern, entry });
    this.#found.clear();
  }

  remove(patterns: RegExp): void {
    this.#rows = this.#rows.filter(({ pattern }) => pattern.search(patterns) < 0);
    this.#found.clear();
  }

  /** `header` is in capitals and starts with a colon. */
  find(header: string): Match<T> {
    let match = this.#found.get(header);
    if (match === undefined) {
      if (this.#found.size >= REMEMBERED_HEADERS) this.#found.clear();
      this.#found.set(header, match = this.#search(header));
    }
    return match;
  }

  /** The entry that a string parameter such as "VOLT:DC" names. */
  named(text: string): T {
    const header = `:${text.trim().toUpperCase()}`;
    const row = this.#rows.find(({ expression }) => expression.test(header));
    if (row === undefined) throw new ScpiError(-224);
    return row.entry;
  }

  #search(header: string): Match<T> {
    let code = -113;
    for (const { expression, suffixes, entry } of this.#rows) {
      const given = expression.exec(header)?.slice(1).map((digits) => digits ? Number(digits) : undefined);
      if (given === undefined) continue;
      if (suffixes.every(({ min, max }, index) => (given[index] ?? 1) >= min && (given[index] ?? 1) <= max)) {
        return { entry, suffixes: given.filter((_, index) => suffixes[index].reported) };
      }
      code = -114;
    }
    throw new ScpiError(code);
  }
}
