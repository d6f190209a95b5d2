import type { IoError } from "../platform/errors/io_error.ts";
import { joined } from "../platform/seams/bytes.ts";
import type { Call } from "../platform/seams/call.ts";
import { Signal } from "../platform/seams/signal.ts";
import { HELD_REPLY_BYTES, UNANSWERED_HOLD_MS } from "./options.ts";
import { within } from "./waiting.ts";

/** Part of a reply. */
export interface Piece {
  readonly data: Uint8Array;
  readonly end: boolean;
  /** The label that the client gave the message which caused it. */
  readonly tag: number;
  /** No query asked for it. */
  readonly isUnasked?: boolean;
}

/** What a piece costs besides its bytes, so that a flood of tiny ones is bounded too. */
const PIECE_COST = 128;
const SHORT_REPLY = 8 * 1024;
const PAUSE_MS = 100;

/** What the instrument has said to one client, and the client has not taken. */
export class ReplyQueue {
  readonly changed: Signal = new Signal();
  /** Why a reply was lost. It is told once the pieces before it have been taken. */
  failure: IoError | undefined;
  size = 0;
  #pieces: Piece[] = [];
  #ends = 0;

  get isEmpty(): boolean {
    return this.#pieces.length === 0;
  }

  get isFull(): boolean {
    return this.size + PIECE_COST * this.#pieces.length >= HELD_REPLY_BYTES;
  }

  get hasWholeReply(): boolean {
    return this.#ends > 0;
  }

  push(piece: Piece): void {
    this.#pieces.push(piece);
    this.size += piece.data.length;
    if (piece.end) this.#ends++;
    this.changed.notify();
  }

  fail(error: IoError): void {
    this.failure = error;
    this.changed.notify();
  }

  /** Waits for a piece or a failure. */
  arrival(call: Call): Promise<void> {
    return this.changed.until(() => !this.isEmpty || this.failure !== undefined, call);
  }

  /** Also waits for the rest of a short reply, unless it pauses: some clients take one packet for a whole reply. */
  async gather(call: Call): Promise<void> {
    await this.arrival(call);
    const latest = performance.now() + UNANSWERED_HOLD_MS;
    while (!this.isEmpty && !this.hasWholeReply && this.size < SHORT_REPLY && performance.now() < latest) {
      const { size } = this;
      if (!await within(PAUSE_MS, this.changed, () => this.size !== size || this.hasWholeReply, call)) return;
    }
  }

  /** Up to `most` bytes of the first reply, stopping after `termination`. The queue must not be empty. */
  take(most: number, termination: number | undefined): Piece {
    const { tag } = this.#pieces[0];
    const parts: Uint8Array[] = [];
    let [size, end, stopped] = [0, false, false];
    while (!end && !stopped && this.#pieces[0]?.tag === tag) {
      const piece = this.#pieces[0];
      const fitting = piece.data.subarray(0, most - size);
      const stop = termination === undefined ? -1 : fitting.indexOf(termination);
      const part = stop < 0 ? fitting : fitting.subarray(0, stop + 1);
      parts.push(part);
      size += part.length;
      stopped = stop >= 0 || size === most;
      if (part.length < piece.data.length) this.#pieces[0] = { ...piece, data: piece.data.subarray(part.length) };
      else end = this.#pieces.shift()!.end;
    }
    this.size -= size;
    if (end) this.#ends--;
    return { data: joined(parts), end, tag };
  }

  /** Drops what no query asked for, such as an acknowledgement. */
  dropUnasked(): void {
    const asked = this.#pieces.filter(({ isUnasked }) => !isUnasked);
    this.clear();
    for (const piece of asked) this.push(piece);
  }

  clear(): void {
    this.#pieces = [];
    this.size = this.#ends = 0;
  }
}
