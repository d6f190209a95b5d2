import { type Core, core } from "./instance.ts";

/** How to read a list of numbers. */
export interface NumberListOptions {
  /**
   * The byte between fields. With a comma, the default, semicolons and line ends separate too. A space stands for any
   * run of white space.
   */
  readonly separator?: number;
  /** Give every numeral the value that `Number()` would, 9.9E37 and 9.91E37 included. */
  readonly raw?: boolean;
}

/** What is wrong with a field. */
export type NumberFault = "malformed" | "empty" | "too-large";

// As in core/numbers.h: the failures from -1 down, and the offsets in NumberList.
const FAULTS = ["malformed", "empty", "too-large"] as const;
const LAYOUT = { index: 0, fieldOffset: 8, textLength: 16, text: 20, textCut: 60 } as const;

const COMMA = 0x2c;
/** The numbers of one window take up to four times its size, and both must fit in the scratch space. */
const WINDOW = 16 * 1024;
/** Pages double up to this many numbers. One growing array would need up to three times the result while it moves. */
const LARGEST_PAGE = 128 * 1024;
const NO_NUMBERS = new Float64Array(0);

/** A field of a list is no number. */
export class NumberSyntaxError extends SyntaxError {
  override readonly name: string = "NumberSyntaxError";
  readonly fault: NumberFault;
  /** Which field, from 0. */
  readonly index: number;
  /** Where it starts in the whole input, in bytes. */
  readonly offset: number;
  /** Its text as Latin-1, cut to 40 characters and "..." if it is longer. */
  readonly field: string;

  constructor(fault: NumberFault, index: number, offset: number, field: string) {
    const problem = fault === "malformed" ? "is not a number" : "is too large for a 64-bit float";
    const detail = fault === "empty" ? "is empty" : `${problem}: ${JSON.stringify(field)}`;
    super(`Field ${index + 1}, at byte ${offset}, ${detail}`);
    this.fault = fault;
    this.index = index;
    this.offset = offset;
    this.field = field;
  }
}

/**
 * Parses a list as it arrives, and keeps only the numbers. How the input is split never changes the result or the
 * error. After a {@link NumberSyntaxError}, every call throws it again.
 */
export class NumberListParser {
  readonly #state: Uint8Array;
  #pages: Float64Array[] = [];
  #page: Float64Array = NO_NUMBERS;
  #usedOfPage = 0;
  #count = 0;
  #stopped: Error | "finished" | undefined;

  constructor({ separator = COMMA, raw = false }: NumberListOptions = {}) {
    const { bytes, functions, scratch } = core();
    if ((separator | 0) !== separator || !functions.numbers_begin(scratch, separator, Number(raw))) {
      throw new RangeError(`The separator must be a byte that no number contains, which ${separator} is not.`);
    }
    this.#state = bytes.slice(scratch, scratch + functions.numbers_state_size());
  }

  /** Takes the next bytes. They are not kept, so the caller may reuse `chunk`. */
  push(chunk: Uint8Array): void {
    const c = this.#ready();
    c.withStruct(this.#state, (list, text) => {
      const out = text + WINDOW;
      for (let from = 0; from < chunk.length; from += WINDOW) {
        const to = Math.min(from + WINDOW, chunk.length);
        c.put(text, chunk, from, to);
        this.#collect(c, list, out, c.functions.numbers_push(list, text, to - from, out));
      }
    });
  }

  /** Ends the input, and gives all its numbers. */
  finish(): Float64Array {
    const c = this.#ready();
    c.withStruct(this.#state, (list, out) => this.#collect(c, list, out, c.functions.numbers_finish(list, out)));
    const pages = this.#pages;
    this.#stopped = "finished";
    this.#pages = [];
    this.#page = NO_NUMBERS;
    if (pages[0]?.length === this.#count) return pages[0];
    const all = new Float64Array(this.#count);
    let filled = 0;
    for (const page of pages) {
      all.set(page.subarray(0, all.length - filled), filled);
      filled += page.length;
    }
    return all;
  }

  #ready(): Core {
    if (this.#stopped === undefined) return core();
    throw this.#stopped === "finished" ? new TypeError("This number list is finished.") : this.#stopped;
  }

  #collect(c: Core, list: number, out: number, result: number): void {
    if (result < 0) throw this.#stopped = describeFault(c, list, FAULTS[-result - 1]);
    for (let done = 0; done < result;) {
      if (this.#usedOfPage === this.#page.length) {
        this.#page = new Float64Array(Math.max(result - done, Math.min(this.#count, LARGEST_PAGE)));
        this.#pages.push(this.#page);
        this.#usedOfPage = 0;
      }
      const size = Math.min(result - done, this.#page.length - this.#usedOfPage);
      this.#page.set(new Float64Array(c.buffer, out + 8 * done, size), this.#usedOfPage);
      this.#usedOfPage += size;
      this.#count += size;
      done += size;
    }
  }
}

function describeFault({ bytes, view }: Core, list: number, fault: NumberFault): NumberSyntaxError {
  const start = list + LAYOUT.text;
  const text = String.fromCharCode(...bytes.subarray(start, start + view.getUint32(list + LAYOUT.textLength, true)));
  return new NumberSyntaxError(
    fault,
    Number(view.getBigInt64(list + LAYOUT.index, true)),
    Number(view.getBigInt64(list + LAYOUT.fieldOffset, true)),
    bytes[list + LAYOUT.textCut] ? `${text}...` : text.replace(/[\t-\r ]+$/, ""),
  );
}

/** Parses a whole list. */
export function parseNumbers(data: Uint8Array, options?: NumberListOptions): Float64Array {
  const parser = new NumberListParser(options);
  parser.push(data);
  return parser.finish();
}
