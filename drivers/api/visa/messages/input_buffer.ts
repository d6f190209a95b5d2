import type { Call } from "../../../platform/seams/call.ts";
import type { Link } from "../../../platform/seams/link.ts";

const SMALL = 64 * 1024;
const LEAST_ROOM = SMALL / 4;

/** The bytes that have come from a link and have not been handed to a caller. */
export class InputBuffer {
  /** The link reported END with the last byte here, or with none if the inbox is empty. */
  ended = false;
  readonly #link: Link;
  #buffer: Uint8Array = new Uint8Array(0);
  #start = 0;
  #end = 0;
  /** An error or a failed read still refers to the buffer, so nothing more may be written to it. */
  #lent = false;

  constructor(link: Link) {
    this.#link = link;
  }

  get length(): number {
    return this.#end - this.#start;
  }

  /** Valid until the next `fill`. */
  view(from = 0, to: number = this.length): Uint8Array {
    return this.#buffer.subarray(this.#start + from, this.#start + to);
  }

  at(index: number): number {
    return this.#buffer[this.#start + index];
  }

  /** Everything here, in memory that will not change. */
  lend(): Uint8Array {
    if (this.length < SMALL) return this.view().slice();
    this.#lent = true;
    return this.view();
  }

  /** Adds what the link has next, up to `most` bytes. */
  async fill(call: Call, most: number, termination: number | undefined): Promise<void> {
    if (this.#lent || this.#buffer.length - this.#end < LEAST_ROOM) this.#makeRoom();
    // A socket stops reading ahead when it is given much room, so only a reply that has begun gets that.
    const limit = this.#end === 0 ? SMALL : this.#buffer.length;
    const room = this.#buffer.subarray(this.#end, Math.min(this.#end + most, limit));
    try {
      const { count, end } = await this.#link.read(room, call, termination);
      this.#end += count;
      this.ended = end;
    } catch (error) {
      this.#lent = true;
      throw error;
    }
  }

  consume(count: number): void {
    this.#start += count;
    if (this.#start < this.#end) return;
    this.#start = this.#end = 0;
    if (this.#buffer.length > 64 * SMALL) this.#buffer = new Uint8Array(0);
  }

  /** Consumes the last bytes of a message, and its END if that came with them. */
  consumeMessage(count: number): void {
    this.consume(count);
    if (this.length === 0) this.ended = false;
  }

  /** Adds bytes that were taken from the link in another way. */
  append(data: Uint8Array): void {
    const { length } = this;
    const both = new Uint8Array(length + data.length);
    both.set(this.view());
    both.set(data, length);
    this.restore(both);
  }

  /** Puts bytes back, in place of what is here. They are not written to. */
  restore(data: Uint8Array): void {
    this.#buffer = data;
    this.#start = 0;
    this.#end = data.length;
    this.#lent = true;
  }

  #makeRoom(): void {
    const { length } = this;
    if (!this.#lent && length + LEAST_ROOM <= this.#buffer.length / 2) {
      this.#buffer.copyWithin(0, this.#start, this.#end);
    } else {
      const larger = new Uint8Array(Math.max(SMALL, 2 * length + LEAST_ROOM));
      larger.set(this.view());
      this.#buffer = larger;
    }
    this.#start = 0;
    this.#end = length;
    this.#lent = false;
  }
}
