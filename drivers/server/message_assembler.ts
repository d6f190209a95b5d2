import { IoError } from "../platform/errors/io_error.ts";
import { MessageScanner } from "../transports/common/message_scanner.ts";
import { CR, LF } from "../api/visa/messages/reader.ts";
import type { Profile } from "./profile.ts";

/** What goes to the instrument in one write. */
export interface Message {
  readonly data: Uint8Array;
  readonly end: boolean;
  readonly lines: number;
  /** How many of the lines ask for a reply. */
  readonly queries: number;
}

const NOTHING = new Uint8Array(0);

/**
 * Keeps a client's input until a message is whole. So nobody waits for a client that stops half-way, and the
 * instrument never gets the "VOLT 1" of a "VOLT 10".
 */
export class MessageAssembler {
  readonly #scanner: MessageScanner;
  readonly #limit: number;
  readonly #termination: Uint8Array;
  /** The instrument needs its termination in place of the client's line end. */
  readonly #replaces: boolean;
  readonly #sendsEnd: boolean;
  #buffer: Uint8Array = NOTHING;
  #size = 0;
  #lineStart = 0;
  #lines = 0;
  #queries = 0;
  /** The last line ended with CR, so that a line feed after it is no line of its own. */
  #afterReturn = false;
  /** The rest of a message that was too long is being dropped. */
  #skipping = false;

  constructor(profile: Pick<Profile, "writeTermination" | "maxMessageSize" | "sendsEnd">, clientHasEnd: boolean) {
    const { writeTermination, maxMessageSize, sendsEnd } = profile;
    const ends = writeTermination.at(-1) === CR ? [LF, CR] : [LF];
    this.#scanner = new MessageScanner(ends.map((byte) => Uint8Array.of(byte)), clientHasEnd);
    this.#termination = writeTermination;
    this.#replaces = writeTermination.length === 0
      ? sendsEnd
      : writeTermination.length > 1 || writeTermination[0] !== LF;
    this.#sendsEnd = sendsEnd;
    this.#limit = maxMessageSize;
  }

  /** For a protocol without END: each line is a message. */
  *lines(data: Uint8Array): Generator<Message> {
    for (let from = 0; from < data.length;) {
      from = this.#takeLine(data, from);
      const message = this.#lines > 0 ? this.#finish(true) : undefined;
      if (message !== undefined) yield message;
    }
  }

  /** Whether the input has stopped at a line's end within what only looks like a block. */
  get mayBeText(): boolean {
    return this.#scanner.mayBeText;
  }

  /** Takes the unfinished line back, to be given again and read as text. */
  takeBack(): Uint8Array {
    const line = this.#buffer.slice(this.#lineStart, this.#size);
    this.#size = this.#lineStart;
    this.#scanner.reset(true);
    return line;
  }

  /** For a protocol with END: a message is whole at END, or with `mayEndAtLine` when a piece stops at a line's end. */
  piece(data: Uint8Array, end: boolean, mayEndAtLine: boolean): Message | undefined {
    try {
      if (this.#skipping) throw this.#tooLong();
      for (let from = 0; from < data.length;) from = this.#takeLine(data, from);
      if (end && this.#scanner.isInPrintableBlock && !this.#scanner.afterBlock) {
        return this.piece(this.takeBack(), end, mayEndAtLine);
      }
      const midLine = this.#size > this.#lineStart;
      if (end && midLine) this.#endLine(this.#replaces || !this.#sendsEnd);
      return end || (mayEndAtLine && !midLine) ? this.#finish(end) : undefined;
    } catch (error) {
      this.#skipping = !end;
      throw error;
    }
  }

  reset(): void {
    this.#scanner.reset();
    this.#buffer = NOTHING;
    this.#size = this.#lineStart = 0;
    this.#lines = this.#queries = 0;
    this.#skipping = false;
  }

  #takeLine(data: Uint8Array, from: number): number {
    const completesReturn = this.#afterReturn && data[from] === LF;
    this.#afterReturn = false;
    if (completesReturn) return from + 1;
    const stop = this.#scanner.next(data, from);
    this.#append(data.subarray(from, stop < 0 ? data.length : stop));
    if (stop < 0) return data.length;
    this.#afterReturn = data[stop - 1] === CR;
    this.#endLine(this.#replaces);
    return stop;
  }

  #endLine(terminate: boolean): void {
    if (terminate) {
      this.#size -= this.#scanner.trailing((byte) => byte === LF || byte === CR, 2);
      this.#append(this.#termination);
    }
    this.#lineStart = this.#size;
    this.#lines++;
    if (this.#scanner.isQuery) this.#queries++;
    this.#scanner.reset();
  }

  #append(data: Uint8Array): void {
    const size = this.#size + data.length;
    if (size > this.#limit) throw this.#tooLong();
    if (size > this.#buffer.length) {
      const larger = new Uint8Array(Math.min(Math.max(size, 2 * this.#size), this.#limit));
      larger.set(this.#buffer.subarray(0, this.#size));
      this.#buffer = larger;
    }
    this.#buffer.set(data, this.#size);
    this.#size = size;
  }

  #tooLong(): IoError {
    this.reset();
    return new IoError("VI_ERROR_ALLOC", `a message is longer than ${this.#limit} bytes; raise maxMessageSize`);
  }

  #finish(end: boolean): Message | undefined {
    const message = { data: this.#buffer.subarray(0, this.#size), end, lines: this.#lines, queries: this.#queries };
    this.reset();
    return message.data.length === 0 ? undefined : message;
  }
}
