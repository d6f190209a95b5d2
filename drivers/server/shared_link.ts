import { IoError, isIoError } from "../platform/errors/io_error.ts";
import { RQS } from "../transports/bus/commands.ts";
import { Call } from "../platform/seams/call.ts";
import type { Link } from "../platform/seams/link.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { Signal } from "../platform/seams/signal.ts";
import { textOf } from "../api/visa/step/known_questions.ts";
import type { SessionState } from "../api/visa/session_state.ts";
import { Drain } from "../api/visa/step/drain.ts";
import type { Message } from "./message_assembler.ts";
import { UNANSWERED_HOLD_MS } from "./options.ts";

export const MAV = 0x10;

const MAKE_WAY = new IoError("VI_ERROR_ABORT", "the read made way for another call");
/** For a link that reports a time-out without having waited. */
const RETRY_MS = 20;

/** The waits of a recovery are shares of the time that is left, and a client's time-out is not known here. */
class RecoveryCall extends Call {
  override remaining(): number {
    return Math.min(super.remaining(), UNANSWERED_HOLD_MS);
  }
}

/** The link to a served instrument: one call at a time, where a waiting read makes way for any other. */
export class SharedLink {
  readonly state: SessionState;
  readonly link: Link;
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
  #recovering: Call | undefined;

  constructor(state: SessionState) {
    this.state = state;
    this.link = state.link;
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

  /** Runs `read` for up to `wait` ms, unless another call wants the link. */
  async listen(wait: number, read: (call: Call) => Promise<void>): Promise<void> {
    const call = new Call(wait);
    try {
      await this.#inTurn(call, async () => {
        if (this.#callers > 0) return;
        this.#reading = call;
        await read(call);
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

  /** Whether a query is waiting for earlier replies, and would make way for a command. */
  get isRecovering(): boolean {
    return this.#recovering !== undefined;
  }

  interruptRecovery(): void {
    if (!this.state.resource.step.isCutOff) this.#recovering?.abort(MAKE_WAY);
  }

  /** Notes that nobody will read the replies that are owed. */
  giveUp(hasBegun: boolean): void {
    const { step } = this.state.resource;
    step.failedRead(hasBegun, false);
    step.giveUp();
  }

  /**
   * Gets in step for a query. False means that it made way for a command, which it does only if `onWait` is given.
   * This and the following methods are called within `run`.
   */
  async getInStep({ data }: Message, limit: number, call: Call, onWait?: () => void): Promise<boolean> {
    const { recovery, io: { step, settings } } = this.state.exchange;
    if (settings.recover === false && recovery.start.isReady) return true;
    const own = new RecoveryCall(Math.min(limit, call.remaining()));
    const detach = call.onAbort((reason) => own.abort(reason));
    if (step.late > 0 && onWait !== undefined) {
      this.#recovering = own;
      onWait();
    }
    try {
      await recovery.beforeQuestion(textOf(data), false, own);
      return true;
    } catch (error) {
      if (own.reason === MAKE_WAY) return false;
      throw error;
    } finally {
      this.#recovering = undefined;
      detach();
      own.finish();
    }
  }

  /** A query must follow `getInStep`. */
  async write({ data, end: isWhole, lines, queries }: Message, call: Call): Promise<void> {
    const { exchange, exchange: { io }, resource: { step } } = this.state;
    const [text, end] = [textOf(data), isWhole && io.settings.sendEndEnable];
    if (queries === 0) return await exchange.send({ data, text, questions: 0, end }, call);
    await io.keepGap(call);
    try {
      await this.link.write(data, end, call);
    } catch (error) {
      if (io.failedWrite(error, data.length)) step.late += queries;
      throw error;
    } finally {
      io.noteTransfer();
    }
    if (lines > queries || text.split(";").some((part) => part.trim() !== "" && !part.includes("?"))) step.wrote();
    step.sentQuestions(text, queries);
  }

  /** Takes the answer that the attributes `prompt` and `acknowledge` say a command has. */
  async awaitAcknowledgement({ data, lines, queries }: Message, limit: number): Promise<void> {
    if (lines === queries) return;
    const { exchange } = this.state;
    await Call.run(limit, async (call) => await exchange.awaitAcknowledgement(textOf(data), call, lines - queries));
  }

  /** Drops what came while no client had the instrument. */
  async dropArrived(call: Call): Promise<void> {
    const { io } = this.state.exchange;
    const drain = new Drain(io);
    io.step.giveUp();
    await drain.dropArrived(call).finally(() => drain.report());
    if (io.step.late === 0) this.link.discardInput?.();
  }

  async clear(call: Call): Promise<void> {
    const { link, state: { exchange } } = this;
    await (link.clear === undefined ? exchange.discard(call) : exchange.clearWith(() => link.clear!(call), call));
  }

  /** A serial poll that no client asked for. Undefined if the instrument does not answer it. */
  async peek(call: Call): Promise<number | undefined> {
    try {
      await this.state.locks.admit();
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
      const { turn } = this.state.resource;
      if (!this.#holdsTurn && !turn.tryAcquire()) await turn.acquire(call);
      this.#holdsTurn = true;
      this.state.checkOpen();
      call.check();
      return await work();
    } catch (error) {
      if (!isIoError(error, "VI_ERROR_CONN_LOST") || error === call.reason) throw error;
      this.lost = true;
      throw error.with({ resource: this.state.name.canonical });
    } finally {
      this.#release();
    }
  }

  #release(): void {
    if (this.#holdsTurn && !this.awaitsReply()) {
      this.#holdsTurn = false;
      this.state.resource.turn.release();
    }
    this.#mutex.release();
  }
}
