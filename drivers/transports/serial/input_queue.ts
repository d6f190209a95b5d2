import type { Input, LineError } from "./uart.ts";

/** Errors use up room too, or a line full of noise would take memory without limit. */
const ROOM_PER_ERROR = 16;
const FIRST_CAPACITY = 1024;

/** Received bytes, with the line errors at their places among them. */
export class InputQueue {
  #bytes: Uint8Array = new Uint8Array(FIRST_CAPACITY);
  #start = 0;
  #end = 0;
  /** How many bytes have ever been taken; an error's position counts from the same point. */
  #taken = 0;
  #errors: { readonly position: number; readonly kind: LineError }[] = [];

  /** The number of bytes. */
  get length(): number {
    return this.#end - this.#start;
  }

  /** How much of a buffer this fills; 0 only when there is nothing to take. */
  get size(): number {
    return this.length + this.#errors.length * ROOM_PER_ERROR;
  }

  push(input: Input): void {
    if (typeof input === "string") {
      const position = this.#taken + this.length;
      const last = this.#errors.at(-1);
      if (last?.position !== position || last.kind !== input) this.#errors.push({ position, kind: input });
      return;
    }
    if (this.#end + input.length > this.#bytes.length) {
      const larger = new Uint8Array(Math.max(FIRST_CAPACITY, 2 * (this.length + input.length)));
      larger.set(this.#bytes.subarray(this.#start, this.#end));
      [this.#bytes, this.#start, this.#end] = [larger, 0, this.length];
    }
    this.#bytes.set(input, this.#end);
    this.#end += input.length;
  }

  /** The next error, or else the bytes before it. */
  take(limit: number): Input {
    const beforeError = (this.#errors[0]?.position ?? Infinity) - this.#taken;
    if (beforeError === 0) return this.#errors.shift()!.kind;
    const count = Math.min(limit, this.length, beforeError);
    const data = this.#bytes.slice(this.#start, this.#start + count);
    this.#taken += count;
    this.#start += count;
    if (this.length === 0) this.#start = this.#end = 0;
    return data;
  }

  /** Empties the queue, and says how many bytes it held. */
  clear(): number {
    const { length } = this;
    this.#start = this.#end = 0;
    this.#errors = [];
    return length;
  }
}
