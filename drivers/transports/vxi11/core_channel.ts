import process from "node:process";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { AbortChannel } from "./abort_channel.ts";
import { failureOf } from "./results.ts";
import { type Pending, RpcClient } from "./rpc_client.ts";
import type { Reply } from "./wire/replies.ts";
import { CORE, FOREVER, type Procedure, PROCEDURES } from "./wire/vxi11.ts";
import { textBytes } from "./wire/xdr.ts";

/** The least maxRecvSize that the standard allows, for firmware that says 0. */
const USUAL_WRITE_SIZE = 1024;
const LARGEST_WRITE_SIZE = 1024 * 1024;
/** The instrument's time-out ends this much before ours, so that the bytes which it has by then still count. */
export const REPLY_MARGIN_MS = 10;
/** How long a reply is awaited after each device_abort. One can overtake the call that it is meant to stop. */
const ABORT_PAUSES_MS = [20, 60, 200];
const ABORTING_MS = 1000;
const CLOSING_MS = 1000;

export interface Request {
  readonly procedure: Procedure;
  /** The words of the arguments. They are made at the last moment, since the time-out is what is left by then. */
  words(link: number, ioTimeout: number): number[];
  readonly data?: Uint8Array;
  readonly into?: Uint8Array;
  /** For how many milliseconds the reply is still awaited once the caller has given up, before device_abort. */
  readonly grace?: number;
  onSent?(): void;
  /** The call was sent, and its caller gave up before the reply. */
  onAbandon?(pending: Pending): void;
}

interface Abandoned {
  readonly pending: Pending;
  /** When the instrument should give the call up by itself. */
  readonly deadline: number;
  stopping?: Promise<void>;
}

function ioTimeout(call: Call): number {
  const remaining = call.remaining();
  if (remaining >= FOREVER) return FOREVER;
  return Math.max(1, Math.floor(remaining - Math.min(REPLY_MARGIN_MS, remaining / 20)));
}

/** Waits for `pending` for a while. Only the abort of `call` is a failure. */
async function waitBriefly(milliseconds: number, wait: (call: Call) => Promise<unknown>, call?: Call): Promise<void> {
  await Call.run(milliseconds, wait, call).catch(() => {});
  if (call?.reason !== undefined) throw call.reason;
}

/** One connection with one link on it. Calls take turns, and one that was given up is cleared out of the next's way. */
export class CoreChannel {
  readonly rpc: RpcClient;
  /** The most bytes in one device_write. */
  readonly writeSize: number;
  readonly #link: number;
  readonly #aborts: AbortChannel;
  readonly #turn: Mutex = new Mutex();
  #abandoned: Abandoned | undefined;
  #closing: Promise<void> | undefined;

  constructor(rpc: RpcClient, to: Endpoint, [, link, abortPort, maxRecvSize]: readonly number[]) {
    this.rpc = rpc;
    this.writeSize = Math.min(maxRecvSize || USUAL_WRITE_SIZE, LARGEST_WRITE_SIZE);
    this.#link = link;
    this.#aborts = new AbortChannel(to, abortPort, link);
  }

  static async open(to: Endpoint, device: string, call: Call): Promise<CoreChannel> {
    const rpc = await RpcClient.connect(to, CORE, call);
    const creating = rpc.send(PROCEDURES.create_link.number, [process.pid, 0, 0], textBytes(device));
    const linked = async (within: Call): Promise<CoreChannel> => {
      const reply = await creating.wait(within);
      const failure = failureOf("create_link", reply);
      if (failure !== undefined) throw failure;
      return new CoreChannel(rpc, to, reply.words);
    };
    try {
      return await linked(call);
    } catch (error) {
      // Some instruments free a link only when told to, so one that is granted too late is given back.
      Call.run(CLOSING_MS / 4, linked).then((late) => late.close(), () => rpc.close());
      if (!rpc.midReply || !isIoError(error, "VI_ERROR_TMO")) throw error;
      throw error.with({
        detail: `${error.detail}. The other side sent only ${rpc.latestPacket}, and may not speak VXI-11`,
      });
    }
  }

  /** Makes a call, and gives its reply whatever error that holds. */
  async perform(request: Request, call: Call): Promise<Reply> {
    if (!this.#turn.tryAcquire()) await this.#turn.acquire(call);
    let pending: Pending | undefined;
    try {
      if (this.#abandoned !== undefined) await this.#makeWay(this.#abandoned, call);
      if (call.reason !== undefined) throw call.reason;
      const words = request.words(this.#link, ioTimeout(call));
      pending = this.rpc.send(PROCEDURES[request.procedure].number, words, request.data, request.into);
      request.onSent?.();
      return await pending.wait(call);
    } catch (error) {
      if (pending !== undefined && request.grace !== undefined && error === call.reason) {
        const late = await Call.run(request.grace, pending.wait.bind(pending)).catch(() => undefined);
        if (late !== undefined) return late;
      }
      if (pending !== undefined && !(pending.outcome instanceof IoError)) {
        this.#abandoned = { pending, deadline: call.deadline };
        request.onAbandon?.(pending);
        // Until it is stopped, the call holds the instrument, and on a gateway the whole bus.
        if (call.remaining() > 0) this.#stop(this.#abandoned);
      }
      throw error;
    } finally {
      this.#turn.release();
    }
  }

  /** Makes a call that must succeed, and gives the words of its results. */
  async run(request: Request, call: Call): Promise<readonly number[]> {
    const reply = await this.perform(request, call);
    const failure = failureOf(request.procedure, reply);
    if (failure !== undefined) throw failure;
    return reply.words;
  }

  get hasAbandonedRead(): boolean {
    return this.#abandoned?.pending.into !== undefined;
  }

  /** Whether nothing but a read that cannot be stopped stands in the way, and for longer than `call` can wait. */
  async isBlockedByRead(call: Call): Promise<boolean> {
    const abandoned = this.#abandoned;
    if (abandoned?.pending.into === undefined) return false;
    await this.#awaitStop(abandoned, call);
    if (abandoned.pending.outcome !== undefined || this.rpc.unanswered > 1) return false;
    return this.rpc.midReply || abandoned.deadline - performance.now() >= call.remaining() / 2;
  }

  /** Destroys the link, as far as the instrument answers in time, and disconnects. */
  close(timeout: number = CLOSING_MS): Promise<void> {
    return this.#closing ??= waitBriefly(timeout, async (call) => {
      await this.#turn.acquire(call);
      try {
        if (this.#abandoned !== undefined) await this.#awaitStop(this.#abandoned, call);
        const destroying = this.rpc.send(PROCEDURES.destroy_link.number, [this.#link]);
        await waitBriefly(this.rpc.unanswered > 1 ? timeout / 4 : timeout, (short) => destroying.wait(short), call);
      } finally {
        this.#turn.release();
      }
    }).finally(() => {
      this.#aborts.close();
      this.rpc.close();
    });
  }

  async #makeWay(abandoned: Abandoned, call: Call): Promise<void> {
    await this.#awaitStop(abandoned, call);
    // If the reply has stalled half-way, the next one would be taken for the rest of its data.
    if (this.rpc.midReply) await abandoned.pending.wait(call);
    this.#abandoned = undefined;
  }

  /** An abort that is still on its way could hit the next call, so it is waited for even if the reply has come. */
  async #awaitStop(abandoned: Abandoned, call: Call): Promise<void> {
    if (abandoned.pending.outcome !== undefined && abandoned.stopping === undefined) return;
    await waitBriefly(call.remaining() / 3, (short) => short.race(this.#stop(abandoned)), call);
  }

  #stop(abandoned: Abandoned): Promise<void> {
    const { pending } = abandoned;
    return abandoned.stopping ??= waitBriefly(ABORTING_MS, async (call) => {
      const awaitReply = (pause: number): Promise<void> => waitBriefly(pause, (short) => pending.wait(short), call);
      if (abandoned.deadline <= performance.now()) await awaitReply(ABORT_PAUSES_MS[0]);
      for (const pause of ABORT_PAUSES_MS) {
        if (pending.outcome !== undefined || this.#abandoned !== abandoned) return;
        const taken = await this.#aborts.abort(call);
        await awaitReply(pause);
        if (!taken) return;
      }
    });
  }
}
