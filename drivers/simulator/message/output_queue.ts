import type { Received } from "../../platform/seams/link.ts";
import { toBytes } from "./latin1.ts";

/** The replies that wait to be read. */
export class OutputQueue {
  /** The number of unread bytes. */
  size = 0;
  #replies: { bytes: Uint8Array; readonly end: boolean }[] = [];

  /** The number of unread replies. */
  get count(): number {
    return this.#replies.length;
  }

  push(reply: string, end: boolean): void {
    if (reply === "") return;
    this.#replies.push({ bytes: toBytes(reply), end });
    this.size += reply.length;
  }

  take(into: Uint8Array, termination?: number): Received {
    const reply = this.#replies[0];
    if (reply === undefined) return { count: 0, end: false };
    const fitting = reply.bytes.subarray(0, into.length);
    const stop = termination === undefined ? -1 : fitting.indexOf(termination);
    const count = stop < 0 ? fitting.length : stop + 1;
    into.set(fitting.subarray(0, count));
    reply.bytes = reply.bytes.subarray(count);
    this.size -= count;
    if (reply.bytes.length === 0) this.#replies.shift();
    return { count, end: reply.end && reply.bytes.length === 0 };
  }

  clear(): void {
    this.#replies = [];
    this.size = 0;
  }
}
