import { isIoError } from "../../platform/errors/io_error.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Received } from "../../platform/seams/link.ts";
import { type CoreChannel, REPLY_MARGIN_MS } from "./core_channel.ts";
import { failureOf } from "./results.ts";
import type { Pending } from "./rpc_client.ts";
import type { Reply } from "./wire/replies.ts";
import { FLAG, REASON } from "./wire/vxi11.ts";

/** Large enough to cost nothing, and small enough for a long read to show its progress. */
const LARGEST_REQUEST = 4 * 1024 * 1024;
/** For firmware that answers at once with nothing, in place of waiting. */
const EMPTY_PAUSE_MS = 5;

export interface Held {
  readonly data: Uint8Array;
  readonly end: boolean;
}

/** A link's reads. What comes too late for one read, or is too much for it, is kept for the next. */
export class DeviceReader {
  #late: { readonly pending: Pending; readonly terminated: boolean } | undefined;
  #held: Held | undefined;
  #takesTermination = true;

  async read(channel: CoreChannel, into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    if (this.#late !== undefined) {
      const { pending, terminated } = this.#late;
      const reply = await pending.wait(call);
      this.#late = undefined;
      this.#hold(reply, terminated);
      const failure = failureOf("device_read", reply);
      if (failure !== undefined && !isIoError(failure, "VI_ERROR_TMO", "VI_ERROR_ABORT")) throw failure;
    }
    while (this.#held === undefined) {
      const terminated = termination !== undefined && this.#takesTermination;
      const room = into.length > LARGEST_REQUEST ? into.subarray(0, LARGEST_REQUEST) : into;
      const reply = await channel.perform({
        procedure: "device_read",
        words: (link, timeout) =>
          terminated
            ? [link, room.length, timeout, 0, FLAG.terminationSet, termination]
            : [link, room.length, timeout, 0, 0, 0],
        into: room,
        onAbandon: (pending) => this.#late = { pending, terminated },
      }, call);
      const got = this.#hold(reply, terminated);
      const failure = failureOf("device_read", reply);
      if (failure === undefined) {
        if (!got) await call.sleep(EMPTY_PAUSE_MS);
      } else if (failure.symbol === "VI_ERROR_TMO") {
        if (got) break;
        // The instrument's clock ends just before ours, and a time-out should not come early.
        while (call.remaining() <= 2 * REPLY_MARGIN_MS) await call.sleep(2 * REPLY_MARGIN_MS);
        throw failure;
      } else if (terminated && isIoError(failure, "VI_ERROR_NSUP_OPER", "VI_ERROR_INV_PARAMETER")) {
        this.#takesTermination = false;
      } else throw failure;
    }
    return this.#handOver(this.#held!, into);
  }

  /** Hands over all that is kept, waiting for a late reply as long as `call` allows. */
  async salvage(call: Call): Promise<Held | undefined> {
    const late = this.#late;
    await late?.pending.wait(call).then((reply) => this.#hold(reply, late.terminated), () => {});
    const held = this.#held;
    this.discard();
    return held;
  }

  /** Forgets what has come, and what is still to come for a read that was given up. */
  discard(): void {
    this.#late = this.#held = undefined;
  }

  #hold({ data, words }: Reply, terminated: boolean): boolean {
    if (data === undefined) return false;
    const [error, reason] = words;
    // Firmware that stops at a terminator of its own, when it was given none, means that its message is over.
    const end = error === 0 && (reason & (terminated ? REASON.end : REASON.end | REASON.termination)) !== 0;
    if (data.length > 0 || end) this.#held = { data, end };
    return this.#held !== undefined;
  }

  #handOver({ data, end }: Held, into: Uint8Array): Received {
    const count = copyInto(into, data);
    this.#held = count === data.length ? undefined : { data: data.subarray(count), end };
    return { count, end: end && count === data.length };
  }
}
