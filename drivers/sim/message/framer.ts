import { toText } from "./latin1.ts";

/** "ieee488" ends a message at an LF outside a block; "lines" at any CR or LF. END ends both. */
export type Framing = "ieee488" | "lines";

/** Stands for a message that was too long to keep. */
export const OVERRUN: unique symbol = Symbol("overrun");
export type Frame = string | typeof OVERRUN;

const [LF, CR, SPACE, QUOTE, HASH, APOSTROPHE, COMMA, ZERO] = [..."\n\r \"#',0"].map((text) => text.charCodeAt(0));

/** Finds the ends of messages, however the input is split. */
export class Framer {
  readonly #framing: Framing;
  readonly #limit: number;
  #text = "";
  #overrun = false;
  #state: "plain" | "string" | "hash" | "length" | "block" | "indefinite" = "plain";
  #previous = 0;
  #quote = 0;
  #digitsLeft = 0;
  #blockLeft = 0;

  constructor(framing: Framing, limit: number) {
    this.#framing = framing;
    this.#limit = limit;
  }

  /** Returns the messages that `data` completes, without their terminators. Blank ones are left out. */
  push(data: Uint8Array, end: boolean): Frame[] {
    const frames: Frame[] = [];
    let start = 0;
    for (let index = 0; index < data.length; index++) {
      if (this.#state === "block") {
        const skipped = Math.min(this.#blockLeft, data.length - index);
        index += skipped - 1;
        if ((this.#blockLeft -= skipped) === 0) this.#state = "plain";
      } else if (this.#ends(data[index])) {
        this.#keep(data.subarray(start, index));
        this.#finish(frames);
        start = index + 1;
      }
    }
    this.#keep(data.subarray(start));
    if (end) {
      if (this.#state === "indefinite" && this.#text.endsWith("\n")) this.#text = this.#text.slice(0, -1);
      this.#finish(frames);
    }
    return frames;
  }

  reset(): void {
    this.#text = "";
    this.#overrun = false;
    this.#state = "plain";
    this.#previous = 0;
  }

  #ends(byte: number): boolean {
    if (this.#framing === "lines") return byte === LF || byte === CR;
    if (this.#state === "indefinite") return false;
    // Even inside a string, so that one stray quote cannot swallow every later command on a link without END.
    if (byte === LF) return true;
    const digit = byte - ZERO;
    const isDigit = digit >= 0 && digit <= 9;
    if (this.#state === "string") {
      if (byte === this.#quote) this.#state = "plain";
    } else if (this.#state === "hash" && isDigit) {
      this.#state = digit === 0 ? "indefinite" : "length";
      this.#digitsLeft = digit;
      this.#blockLeft = 0;
    } else if (this.#state === "length" && isDigit) {
      this.#blockLeft = this.#blockLeft * 10 + digit;
      if (--this.#digitsLeft === 0) this.#state = this.#blockLeft > 0 ? "block" : "plain";
    } else if (byte === QUOTE || byte === APOSTROPHE) {
      this.#state = "string";
      this.#quote = byte;
    } else {
      this.#state = byte === HASH && (this.#previous <= SPACE || this.#previous === COMMA) ? "hash" : "plain";
    }
    this.#previous = byte;
    return false;
  }

  #keep(bytes: Uint8Array): void {
    this.#overrun ||= this.#text.length + bytes.length > this.#limit;
    this.#text = this.#overrun ? "" : this.#text + toText(bytes);
  }

  #finish(frames: Frame[]): void {
    if (this.#overrun) frames.push(OVERRUN);
    else if (/[!-\xff]/.test(this.#text)) frames.push(this.#text);
    this.reset();
  }
}
