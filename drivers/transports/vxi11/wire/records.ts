// Record marking (RFC 5531, section 11): on TCP, a message is one or more fragments, each after a mark with its length.
import { LAST_FRAGMENT, MARK_SIZE } from "./rpc.ts";
import { WireError } from "./xdr.ts";

/** Empty fragments cost no memory, but a stream of nothing else must end somewhere. */
const MOST_EMPTY_FRAGMENTS = 64;

export interface RecordSink {
  /** A fragment begins that brings its record to `size` bytes. Throw to refuse it. */
  announce(size: number): void;
  take(chunk: Uint8Array, from: number, to: number): void;
  end(): void;
}

/** Takes the marks out of a stream, however its packets split it. It keeps none of the content. */
export class RecordSplitter {
  /** How much of the current fragment is still to come. */
  left = 0;
  /** A fragment that brings its record to this size ends it, even without the bit that says so. */
  wholeAt = Infinity;
  readonly #sink: RecordSink;
  #mark = 0;
  #markBytes = 0;
  #size = 0;
  #empties = 0;

  constructor(sink: RecordSink) {
    this.#sink = sink;
  }

  /** Whether a record has begun and not ended. */
  get midRecord(): boolean {
    return this.#markBytes > 0 || this.#size > 0;
  }

  push(chunk: Uint8Array, length: number = chunk.length): void {
    for (let at = 0; at < length;) {
      if (this.#markBytes < MARK_SIZE) {
        this.#mark = (this.#mark << 8 | chunk[at++]) >>> 0;
        if (++this.#markBytes === MARK_SIZE) this.#beginFragment();
      } else {
        const count = Math.min(this.left, length - at);
        this.#sink.take(chunk, at, at += count);
        this.advance(count);
      }
    }
  }

  /** Counts bytes of the current fragment that reached the sink by another way. */
  advance(count: number): void {
    if ((this.left -= count) > 0) return;
    this.#markBytes = 0;
    if (this.#mark < LAST_FRAGMENT && this.#size < this.wholeAt) return;
    this.#size = this.#empties = 0;
    this.#sink.end();
  }

  #beginFragment(): void {
    this.left = this.#mark & ~LAST_FRAGMENT;
    if (this.left === 0 && ++this.#empties > MOST_EMPTY_FRAGMENTS) throw new WireError("the fragments are all empty");
    this.#sink.announce(this.#size += this.left);
    this.advance(0);
  }
}

/** A splitter that hands over whole records of at most `longest` bytes. Memory is taken only as the bytes arrive. */
export function recordCollector(longest: number, onRecord: (record: Uint8Array) => void): RecordSplitter {
  let record = new Uint8Array(0);
  let filled = 0;
  return new RecordSplitter({
    announce(size) {
      if (size > longest) throw new WireError(`a record has ${size} bytes or more, and the limit is ${longest}`);
    },
    take(chunk, from, to) {
      const needed = filled + to - from;
      if (needed > record.length) {
        const larger = new Uint8Array(Math.min(longest, Math.max(needed, 2 * record.length)));
        larger.set(record);
        record = larger;
      }
      record.set(chunk.subarray(from, to), filled);
      filled = needed;
    },
    end() {
      const whole = filled === record.length ? record : record.subarray(0, filled);
      record = new Uint8Array(0);
      filled = 0;
      onRecord(whole);
    },
  });
}
