// XDR (RFC 4506), as far as VXI-11 and the port mapper use it: 32-bit words, and counted bytes.

/** Bytes that break the rules of XDR or RPC. The message says how. */
export class WireError extends Error {}

/** `length`, rounded up to whole words. */
export function padded(length: number): number {
  return length + (-length & 3);
}

export function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

/** Writes words from `at` on, and gives the offset after them. */
export function putWords(bytes: Uint8Array, at: number, words: readonly number[]): number {
  for (const word of words) {
    bytes[at++] = word >>> 24;
    bytes[at++] = word >>> 16;
    bytes[at++] = word >>> 8;
    bytes[at++] = word;
  }
  return at;
}

/** Takes values from a message in order. Reading past its end throws a {@link WireError}. */
export class XdrReader {
  readonly #bytes: Uint8Array;
  readonly #end: number;
  #at = 0;

  constructor(bytes: Uint8Array, end: number = bytes.length) {
    this.#bytes = bytes;
    this.#end = end;
  }

  get remaining(): number {
    return this.#end - this.#at;
  }

  word(): number {
    if (this.remaining < 4) throw new WireError("the message is cut off");
    return wordAt(this.#bytes, (this.#at += 4) - 4);
  }

  words(count: number): number[] {
    const words: number[] = [];
    while (words.length < count) words.push(this.word());
    return words;
  }

  /** Counted bytes, as a view of the message. Padding may be missing at its very end. */
  opaque(longest: number = Infinity): Uint8Array {
    const length = this.#length(longest);
    const start = this.#at;
    this.#at = Math.min(start + padded(length), this.#end);
    return this.#bytes.subarray(start, start + length);
  }

  skipOpaque(longest: number): void {
    const length = this.#length(longest);
    this.#at = Math.min(this.#at + padded(length), this.#end);
  }

  text(longest: number): string {
    return String.fromCharCode(...this.opaque(longest));
  }

  #length(longest: number): number {
    const length = this.word();
    if (length > longest) throw new WireError(`a field has ${length} bytes, where at most ${longest} are allowed`);
    if (length > this.remaining) throw new WireError(`a field of ${length} bytes is cut off after ${this.remaining}`);
    return length;
  }
}

/** Text whose characters are all below 256, as bytes. */
export function textBytes(text: string): Uint8Array {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
