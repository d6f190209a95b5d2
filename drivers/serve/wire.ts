import { IoError, isIoError } from "../errors/io_error.ts";
import { RQS } from "../bus/commands.ts";
import { Call } from "../seams/call.ts";
import type { Link, Received } from "../seams/link.ts";
import { Mutex } from "../seams/mutex.ts";
import { Signal } from "../seams/signal.ts";
import type { SessionCore } from "../visa/session_core.ts";
import type { Message } from "./assembler.ts";
import { LateReplies } from "./late_replies.ts";
import type { Manners } from "./manners.ts";

export const MAV = 0x10;

const MAKE_WAY = new IoError("VI_ERROR_ABORT", "the read made way for another call");
const FIRST_READ = 16 * 1024;
const LATER_READS = 256 * 1024;
/** For a link that reports a time-out without having waited. */
const RETRY_MS = 20;

/** The link to a served instrument: one call at a time, where a waiting read makes way for any other. */
export class Wire {
  readonly core: SessionCore;
  readonly link: Link;
  readonly late: LateReplies;
  /** Notifies when a poll of the server's own has taken a service request that the clients must still see. */
  readonly tookRequest: Signal = new Signal();
  /** While this holds, the sessions of this process stay out between calls too. */
  awaitsReply: () => boolean = () => false;
  /** The link is gone for good. */
  lost = false;
  readonly #mutex: Mutex = new Mutex();
  #holdsTurn = false;
  #callers = 0;
  #reading: Call | undefined;
  #buffer: Uint8Array | undefined;

  constructor(core: SessionCore, { quietTime }: Manners) {
    this.core = core;
    this.link = core.link;
    this.late = new LateReplies(quietTime, core.resource.step);
  }

  async run<A>(call: Call, work: () => Promise<A>): Promise<A> {
    this.#callers++;
    this.interrupt();
    try {
      return await this.#inTurn(call, work);
    } finally {
      this.#callers--;
    }
  }

  interrupt(): void {
    this.#reading?.abort(MAKE_WAY);
  }

  /** Reads for up to `wait` ms, if `wanted` still holds when its turn comes. `deliver` must copy what it keeps. */
  async read(
    request: { wait: number; large: boolean; termination: number | undefined; wanted(): boolean },
    deliver: (data: Uint8Array, end: boolean) => void,
  ): Promise<void> {
    const size = request.large ? LATER_READS : FIRST_READ;
    const call = new Call(request.wait);
    try {
      await this.#inTurn(call, async () => {
        if (this.#callers > 0 || !request.wanted()) return;
        // A failed read keeps its memory.
        const buffer = this.#buffer !== undefined && this.#buffer.length >= size ? this.#buffer : new Uint8Array(size);
        this.#buffer = undefined;
        this.#reading = call;
        const { count, end }: Received = await this.link.read(buffer, call, request.termination);
        this.#buffer = buffer;
        this.core.exchange.line.noteTransfer();
        deliver(buffer.subarray(0, count), end);
      });
    } catch (error) {
      if (call.reason !== undefined) return;
      if (!isIoError(error, "VI_ERROR_TMO")) throw error;
      await call.sleep(RETRY_MS).catch(() => {});
    } finally {
      this.#reading = undefined;
      call.finish();
    }
  }

  /** This and the following methods are called within `run`. */
  async write({ data, end }: Message, call: Call): Promise<void> {
    const { line } = this.core.exchange;
    await this.recoverIfStale(call);
    await line.keepGap(call);
    try {
      await this.link.write(data, end && line.settings.sendEndEnable, call);
    } catch (error) {
      line.failedWrite(error, data.length);
      throw error;
    } finally {
      line.noteTransfer();
    }
  }

  /** Has the instrument's output emptied before its next use, by the server or by a session of this process. */
  markStale(unanswered: number): void {
    const { step } = this.core.resource;
    step.failedRead(true, false);
    step.awaited = Math.max(unanswered, 1);
  }

  /** Unlike a session, the server cannot leave recovery to its user: a late reply would reach another client. */
  async recoverIfStale(call: Call): Promise<void> {
    const { exchange, resource: { step } } = this.core;
    if (step.readFailed || step.isCutOff) await exchange.recovery.beforeQuestion("", true, call);
  }

  async clear(call: Call): Promise<void> {
    const { link, core: { exchange } } = this;
    await (link.clear === undefined ? exchange.discard(call) : exchange.clearWith(() => link.clear!(call), call));
  }

  /** A serial poll that no client asked for. Undefined if the instrument does not answer it. */
  async peek(call: Call): Promise<number | undefined> {
    try {
      await this.core.locks.admit();
      const byte = await this.link.readStatusByte?.(call);
      if (byte !== undefined && byte & RQS) this.tookRequest.notify();
      return byte;
    } catch {
      return undefined;
    }
  }

  /** Lets the sessions of this process in, unless a call is under way or a reply is awaited. */
  relax(): void {
    if (!this.#mutex.tryAcquire()) return;
    this.#release();
  }

  async #inTurn<A>(call: Call, work: () => Promise<A>): Promise<A> {
    if (!this.#mutex.tryAcquire()) await this.#mutex.acquire(call);
    try {
      const { turn } = this.core.resource;
      if (!this.#holdsTurn && !turn.tryAcquire()) await turn.acquire(call);
      this.#holdsTurn = true;
      this.core.checkOpen();
      call.check();
      return await work();
    } catch (error) {
      if (!isIoError(error, "VI_ERROR_CONN_LOST") || error === call.reason) throw error;
      this.lost = true;
      throw error.with({ resource: this.core.name.canonical });
    } finally {
      this.#release();
    }
  }

  #release(): void {
    if (this.#holdsTurn && !this.awaitsReply()) {
      this.#holdsTurn = false;
      this.core.resource.turn.release();
    }
    this.#mutex.release();
  }
}
