import { RecordSplitter } from "./records.ts";
import { decodeReplyState, LONGEST_AUTH, type ReplyState } from "./rpc.ts";
import { padded, WireError, wordAt, XdrReader } from "./xdr.ts";

export interface Reply {
  readonly xid: number;
  readonly state: ReplyState;
  /** The first words of the results, as many as came. */
  readonly words: readonly number[];
  /** The data of a device_read: in the memory that was given for it, unless there is more than was asked for. */
  readonly data: Uint8Array | undefined;
}

/** Some firmware ignores the size that was asked for, and sends its whole message. This much extra is put up with. */
const LONGEST_SURPLUS = 32 * 1024 * 1024;
const MOST_WORDS = 4;
const HEADER_SIZE = 24;
const VERIFIER_LENGTH_AT = 16;
/** Error, reason, and the length of the data. */
const READ_RESULTS_SIZE = 12;
const HEAD_SIZE = HEADER_SIZE + LONGEST_AUTH + 4 * MOST_WORDS;

/**
 * Turns a stream into replies. It keeps only the head of each, and puts the data of a device_read where its caller
 * wants it. Bytes after the results, and missing padding, are let pass.
 */
export class ReplyDecoder {
  readonly #splitter: RecordSplitter;
  readonly #memoryFor: (xid: number) => Uint8Array | undefined;
  readonly #onReply: (reply: Reply) => void;
  readonly #head: Uint8Array = new Uint8Array(HEAD_SIZE);
  #headLength = 0;
  #size = 0;
  #into: Uint8Array | undefined;
  #data: Uint8Array | undefined;
  #filled = 0;

  /** `memoryFor` gives the place for the data if that call is a device_read. */
  constructor(memoryFor: (xid: number) => Uint8Array | undefined, onReply: (reply: Reply) => void) {
    this.#memoryFor = memoryFor;
    this.#onReply = onReply;
    this.#splitter = new RecordSplitter({
      announce: (size) => {
        this.#size = size;
        if (this.#headLength >= 4) this.#checkSize();
      },
      take: (chunk, from, to) => this.#take(chunk, from, to),
      end: () => this.#end(),
    });
  }

  /** For a program whose results are one word: some firmware never marks the last fragment. */
  endAfterOneWord(): void {
    this.#splitter.wholeAt = HEADER_SIZE + 4;
  }

  get midRecord(): boolean {
    return this.#splitter.midRecord;
  }

  /** Throws a {@link WireError}, after which the stream is of no more use. */
  push(chunk: Uint8Array, length?: number): void {
    this.#splitter.push(chunk, length);
  }

  /** Where the next bytes of the stream belong, if `least` or more of them are data. Report them to `advance`. */
  window(least: number): Uint8Array | undefined {
    if (this.#data === undefined) return undefined;
    const count = Math.min(this.#splitter.left, this.#data.length - this.#filled);
    return count < least ? undefined : this.#data.subarray(this.#filled, this.#filled + count);
  }

  advance(count: number): void {
    this.#filled += count;
    this.#splitter.advance(count);
  }

  #take(chunk: Uint8Array, from: number, to: number): void {
    const head = this.#head;
    while (this.#data === undefined && from < to && this.#headLength < HEAD_SIZE) {
      head[this.#headLength++] = chunk[from++];
      if (this.#headLength === 4) {
        this.#into = this.#memoryFor(wordAt(head, 0));
        this.#checkSize();
      } else if (this.#into !== undefined && this.#isAtData()) this.#beginData(this.#into);
    }
    if (this.#data === undefined) return;
    const count = Math.min(to - from, this.#data.length - this.#filled);
    this.#data.set(chunk.subarray(from, from + count), this.#filled);
    this.#filled += count;
  }

  #isAtData(): boolean {
    const verifierSize = this.#headLength - HEADER_SIZE - READ_RESULTS_SIZE;
    return verifierSize >= 0 && verifierSize === padded(wordAt(this.#head, VERIFIER_LENGTH_AT));
  }

  #beginData(into: Uint8Array): void {
    const reader = new XdrReader(this.#head, this.#headLength);
    reader.word();
    if (decodeReplyState(reader) !== "SUCCESS") return;
    const length = wordAt(this.#head, this.#headLength - 4);
    if (length > into.length + LONGEST_SURPLUS) {
      throw new WireError(`a reply announces ${length} bytes of data, where ${into.length} were asked for`);
    }
    this.#data = length <= into.length ? into.subarray(0, length) : new Uint8Array(length);
  }

  #checkSize(): void {
    const longest = HEAD_SIZE + (this.#into?.length ?? 0) + LONGEST_SURPLUS;
    if (this.#size > longest) throw new WireError(`a record announces ${this.#size} bytes, which no reply here has`);
  }

  #end(): void {
    const data = this.#data;
    if (data !== undefined && this.#filled < data.length) {
      throw new WireError(`a reply announces ${data.length} bytes of data, and ends after ${this.#filled}`);
    }
    const reader = new XdrReader(this.#head, this.#headLength);
    this.#headLength = this.#filled = 0;
    this.#into = this.#data = undefined;
    // An empty record says nothing, and harms nothing.
    if (reader.remaining === 0) return;
    const xid = reader.word();
    const state = decodeReplyState(reader);
    this.#onReply({ xid, state, words: reader.words(Math.min(reader.remaining >> 2, MOST_WORDS)), data });
  }
}
