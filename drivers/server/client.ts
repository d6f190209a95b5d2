import { Buffer } from "node:buffer";
import { IoError, isIoError, toIoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { Call } from "../platform/seams/call.ts";
import type { RemoteMode } from "../platform/seams/link.ts";
import { assertTrigger, controlRemote } from "../api/visa/device_control.ts";
import { type Message, MessageAssembler } from "./message_assembler.ts";
import type { ReplyDelivery, Requester, Turn } from "./turn.ts";
import type { ServedInstrument } from "./served_instrument.ts";
import type { Locks, LockType } from "./locks.ts";
import { type Piece, ReplyQueue } from "./reply_queue.ts";
import { UNANSWERED_HOLD_MS } from "./options.ts";
import { StatusView } from "./status_view.ts";

/** The time allowed for a write that has no limit of its own suits a line of 4800 baud. */
const WRITE_MS = 60_000;
const WRITE_MS_PER_BYTE = 2;
const LOCKED_RETRY_MS = 25;
/** How often a query's recovery starts again for other clients' commands. */
const MOST_INTERRUPTIONS = 8;

/**
 * One connection's or link's use of a served instrument. A client that asks for its replies is refused with
 * VI_ERROR_RSRC_LOCKED while someone else has a lock. The others have no way to be told, and so their messages wait.
 */
export class Client implements Requester {
  readonly replyQueue: ReplyQueue = new ReplyQueue();
  readonly status: StatusView;
  style: ReplyDelivery;
  presence: Requester["presence"] = "here";
  listens = true;
  request: Requester["request"];
  /** Told of a message that the client has no way to know was not sent. */
  onUnsent: (error: IoError) => void = () => {};
  /** A message or trigger is on its way to the instrument. */
  isSending = false;
  readonly #instrument: ServedInstrument;
  readonly #input: MessageAssembler;
  readonly #onClose: () => void;
  readonly #lockWaits: Set<Call> = new Set();
  /** Its latest read ended with nothing. */
  #gaveUp = false;
  #hasPieces = false;
  /** The last piece of a message that failed. The earlier ones have gone, so it must not run by itself. */
  #failedTail: Uint8Array | undefined;

  constructor(instrument: ServedInstrument, style: ReplyDelivery, hasEnd: boolean, onClose: () => void) {
    this.style = style;
    this.#instrument = instrument;
    this.#input = new MessageAssembler(instrument.profile, hasEnd);
    this.#onClose = onClose;
    this.status = new StatusView(this, instrument);
    instrument.views.add(this.status);
  }

  get locks(): Locks {
    return this.#instrument.locks;
  }

  /** Takes part of a message from a protocol that has END. Its replies will carry `tag`. */
  async write(data: Uint8Array, end: boolean, call: Call, tag = 0): Promise<void> {
    if (this.style === "asks") await this.#admit();
    if (this.#failedTail !== undefined && Buffer.compare(this.#failedTail, data) === 0) {
      throw new IoError("VI_ERROR_IO", "it repeated only the last piece of a message that had failed");
    }
    const tail = this.style === "asks" && this.#hasPieces ? new Uint8Array(data) : undefined;
    const message = this.#input.piece(data, end, this.style === "asks");
    this.#hasPieces = message === undefined;
    this.#failedTail = message && tail;
    if (message !== undefined) await this.#send(message, tag, call);
    this.#failedTail = undefined;
  }

  /** Takes input from a protocol that has no END. */
  async writeLines(data: Uint8Array, call: Call): Promise<void> {
    for (const message of this.#input.lines(data)) await this.#send(message, 0, call);
  }

  /** Whether `writeText` is due if no more input comes. */
  get mayHoldText(): boolean {
    return this.#input.mayBeText;
  }

  /** Sends as text what seemed to be the start of a block. */
  async writeText(call: Call): Promise<void> {
    while (this.mayHoldText) await this.writeLines(this.#input.takeBack(), call);
  }

  /** At least one byte or END, and at most `most` bytes, stopping after `termination`. A failure loses nothing. */
  async read(most: number, call: Call, termination?: number): Promise<Piece> {
    const { replyQueue } = this;
    const { arbiter } = this.#instrument;
    while (replyQueue.isEmpty) {
      const { failure } = replyQueue;
      replyQueue.failure = undefined;
      if (failure !== undefined) throw failure;
      await (this.style === "asks" ? this.#ask(termination, call) : replyQueue.gather(call));
    }
    this.#gaveUp = false;
    const wasFull = replyQueue.isFull;
    const piece = replyQueue.take(most, termination);
    if (wasFull) {
      arbiter.of(this)?.touch();
      arbiter.notify();
      replyQueue.changed.notify();
    }
    return piece;
  }

  /** Waits for the replies that the client can still expect. After them, `read` fails with VI_ERROR_ABORT. */
  async finish(call: Call): Promise<void> {
    await this.#instrument.arbiter.awaitLastReplies(this, call);
    this.replyQueue.fail(this.replyQueue.failure ?? leftError());
  }

  /** Drops the message that is half received, and the replies that have not been taken. */
  discard(): void {
    this.#input.reset();
    this.#hasPieces = false;
    this.#failedTail = undefined;
    this.replyQueue.clear();
    this.replyQueue.failure = undefined;
  }

  async clear(call: Call): Promise<void> {
    this.discard();
    // This much holds even if the instrument cannot be cleared now.
    this.#instrument.arbiter.abandon(this);
    await this.#outOfLine(async (turn) => {
      await this.#instrument.sharedLink.clear(call);
      turn.cleared();
      this.discard();
    }, call);
  }

  trigger(call: Call, tag = 0): Promise<void> {
    const { arbiter, sharedLink } = this.#instrument;
    const send = (sent: () => void): Promise<void> => assertTrigger(sharedLink.state, "default", call).then(sent);
    const command = { requester: this, message: undefined, tag };
    return this.#deliver(undefined, () => arbiter.command(command, () => this.#admit(), send, call), call);
  }

  async readStatusByte(call: Call): Promise<number> {
    if (this.style === "asks") await this.#admit();
    return this.status.read(call);
  }

  async remote(mode: RemoteMode, call: Call): Promise<void> {
    const { arbiter, sharedLink } = this.#instrument;
    await this.#admit();
    await arbiter.onLink(call, () => controlRemote(sharedLink.state, mode, call));
  }

  /** Sets the function that is told of service requests, or takes it away. */
  onServiceRequest(listener: (() => void) | undefined, call: Call): Promise<void> {
    return this.status.listen(listener, call);
  }

  /** Fails with VI_ERROR_RSRC_LOCKED if the locks of others still keep this client out after `wait` milliseconds. */
  waitForAccess(wait: number, call: Call): Promise<void> {
    return this.#whileHere((waiting) => this.locks.waitForAccess(this, wait, waiting), call);
  }

  /** A refusal for a lock means that nothing was sent, so trying again sends nothing twice. */
  async retryWhileLocked(attempt: () => Promise<void>, call: Call): Promise<void> {
    while (true) {
      try {
        return await attempt();
      } catch (error) {
        const refused = isIoError(error, "VI_ERROR_RSRC_LOCKED") && !error.count;
        if (!refused || this.style === "asks" || this.presence !== "here") throw error;
      }
      // The lock may be in the instrument itself, which gives no notice when it is released.
      await this.#whileHere((waiting) => waiting.sleep(LOCKED_RETRY_MS), call);
      await this.waitForAccess(Infinity, call);
    }
  }

  /** Takes the shared lock named `key`, or the exclusive one, waiting for up to `wait` milliseconds. */
  async lock(key: string | undefined, wait: number, call: Call): Promise<void> {
    await this.#whileHere((waiting) => this.locks.acquire(this, key, wait, waiting), call);
    if (this.presence === "gone") this.locks.releaseAll(this);
  }

  holds(type: LockType): boolean {
    return this.locks.holds(this, type);
  }

  unlock(): Promise<LockType> {
    return this.locks.release(this);
  }

  /** The client will send no more. What it has sent is still carried out, unless that would wait for a lock. */
  leave(): void {
    if (this.presence === "here") this.presence = "leaving";
    for (const call of this.#lockWaits) call.abort(leftError());
    this.#instrument.arbiter.notify();
  }

  /** The client takes no more replies. */
  stopListening(): void {
    this.listens = false;
    this.replyQueue.clear();
    this.replyQueue.changed.notify();
    this.leave();
  }

  close(): void {
    if (this.presence === "gone") return;
    this.presence = "gone";
    this.stopListening();
    this.discard();
    this.locks.releaseAll(this);
    this.#instrument.views.delete(this.status);
    this.#instrument.arbiter.dismiss(this);
    this.#onClose();
  }

  #admit(): Promise<void> | undefined {
    if (this.presence === "gone") throw leftError();
    return this.locks.check(this);
  }

  #send(message: Message, tag: number, call: Call): Promise<void> {
    const { arbiter, sharedLink, profile } = this.#instrument;
    const { replyQueue, style } = this;
    const admit = (): Promise<void> | undefined => this.#admit();
    const limit = Math.max(profile.replyTimeout, 2 * UNANSWERED_HOLD_MS);
    const write = async (sent: () => void): Promise<void> => {
      if (style === "interrupts" || (style === "asks" && profile.rule !== "always")) replyQueue.clear();
      if (style === "asks") replyQueue.failure = undefined;
      await Call.run(
        WRITE_MS + WRITE_MS_PER_BYTE * message.data.length,
        (each) => sharedLink.write(message, each),
        call,
      );
      sent();
      await sharedLink.awaitAcknowledgement(message, limit);
    };
    const ask = async (turn: Turn, mayMakeWay: boolean): Promise<boolean> => {
      // A serial line or a socket does not drop an old reply by itself, as an IEEE 488.2 instrument does.
      if (style === "interrupts" || (this.#gaveUp && profile.rule === "always")) {
        arbiter.abandon(this);
        replyQueue.clear();
        this.#gaveUp = false;
      } else if (style === "asks") replyQueue.dropUnasked();
      // Echoes and prompts that are on their way are this client's to read.
      const isAhead = profile.answersAll && turn.unanswered > 0;
      const onWait = mayMakeWay ? (): void => arbiter.notify() : undefined;
      if (!isAhead && !await sharedLink.getInStep(message, limit, call, onWait)) return false;
      if (turn.unanswered === 0) turn.cleared();
      await write(() => turn.sent(message, tag));
      return true;
    };
    return this.#deliver(message, async () => {
      if (style === "pipelines") {
        await arbiter.catchUp(this, message.queries > 0, call);
        // The server stops reading queries from a client until it has read its replies.
        while (replyQueue.isFull && message.queries > 0) await replyQueue.changed.until(() => !replyQueue.isFull, call);
      }
      if (message.queries === 0) return await arbiter.command({ requester: this, message, tag }, admit, write, call);
      for (let tries = 0; !await arbiter.take(this, admit, (turn) => ask(turn, tries < MOST_INTERRUPTIONS), call);) {
        tries++;
      }
    }, call);
  }

  /** Tries until no lock is in the way, and reports what was lost because the client or the server went. */
  async #deliver(message: Message | undefined, attempt: () => Promise<void>, call: Call): Promise<void> {
    const { senders, sent } = this.#instrument;
    this.isSending = true;
    senders.add(this);
    try {
      await this.retryWhileLocked(attempt, call);
    } catch (thrown) {
      const error = toIoError(thrown);
      if (this.presence !== "here" || this.#instrument.isStopping) {
        const what = message === undefined ? "a trigger" : quoted(message.data);
        const why = this.#instrument.isStopping ? "the server stopped" : error.detail;
        this.onUnsent(error.with({ detail: `${what} and any later messages may not have been run: ${why}` }));
      }
      throw error;
    } finally {
      this.isSending = false;
      senders.delete(this);
      this.#instrument.sentCount++;
      sent.notify();
    }
  }

  /** A client that has the turn can clear at once, though others are in line. */
  async #outOfLine(work: (turn: Turn) => Promise<void>, call: Call): Promise<void> {
    const { arbiter } = this.#instrument;
    await this.#admit();
    const done = arbiter.of(this) !== undefined && await arbiter.onLink(call, async () => {
      const turn = arbiter.of(this);
      if (turn !== undefined) await work(turn);
      return turn !== undefined;
    });
    if (!done) await arbiter.take(this, () => this.#admit(), work, call);
  }

  #whileHere(work: (call: Call) => Promise<void>, call: Call): Promise<void> {
    return Call.run(Infinity, async (waiting) => {
      if (this.presence !== "here") throw leftError();
      this.#lockWaits.add(waiting);
      await work(waiting).finally(() => this.#lockWaits.delete(waiting));
    }, call);
  }

  async #ask(termination: number | undefined, call: Call): Promise<void> {
    const { arbiter } = this.#instrument;
    await this.#admit();
    this.request = { termination };
    this.#gaveUp = true;
    try {
      if (arbiter.of(this) === undefined) await arbiter.take(this, () => this.#admit(), () => Promise.resolve(), call);
      arbiter.notify();
      await this.replyQueue.arrival(call);
    } finally {
      this.request = undefined;
      arbiter.notify();
    }
  }
}

function leftError(): IoError {
  return new IoError("VI_ERROR_ABORT", "the client has gone");
}
