import { clearTimeout, setTimeout } from "node:timers";
import { IoError, isIoError, toIoError } from "../platform/errors/io_error.ts";
import { Call } from "../platform/seams/call.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { Signal } from "../platform/seams/signal.ts";
import { type Interjection, type Requester, Turn } from "./turn.ts";
import type { Profile } from "./profile.ts";
import { Replies } from "./replies.ts";
import { UNANSWERED_HOLD_MS } from "./options.ts";
import { within } from "./waiting.ts";
import { MAV, type SharedLink } from "./shared_link.ts";

const LOCKED_RETRY_MS = 100;
const OUT_OF_TURN = new IoError("VI_ERROR_ABORT", "the command goes out of turn");

/**
 * Decides which client has the instrument, and carries its replies to that client's outbox. The floor passes on when
 * the instrument has nothing more to say, or its replies are given up: from then on they are the state machine's.
 */
export class Arbiter {
  /** The conversation under way. */
  current: Turn | undefined;
  readonly #wire: SharedLink;
  readonly #manners: Profile;
  readonly #replies: Replies;
  readonly #queue: Mutex = new Mutex();
  readonly #changed: Signal = new Signal();
  #wakeListener: (() => void) | undefined;
  #waiting = 0;
  #trustsMav = false;
  #closed = false;

  constructor(wire: SharedLink, manners: Profile) {
    this.#wire = wire;
    this.#manners = manners;
    this.#replies = new Replies(wire.core.exchange.line, manners);
    wire.awaitsReply = () => this.current?.awaitsReply ?? false;
    void this.#listen();
  }

  of(party: Requester): Turn | undefined {
    return this.current?.party === party ? this.current : undefined;
  }

  /** Waits in line for the floor, and runs `work` on the wire. `admit` throws if a lock has come in between. */
  take<A>(
    party: Requester,
    admit: () => Promise<void> | undefined,
    work: (conversation: Turn) => Promise<A>,
    call: Call,
  ): Promise<A> {
    this.#waiting++;
    return this.#queue.run(call, async () => {
      await admit();
      while (this.current !== undefined && !this.#isOpenTo(party)) {
        const awaited = this.current;
        await this.#waitOut(awaited, call);
        if (this.current === awaited) break;
      }
      return await this.onWire(call, async () => {
        await admit();
        return work(this.#isOpenTo(party) ? this.current! : await this.#begin(party, call));
      });
    }).finally(() => this.#waiting--);
  }

  /** Runs `send`, which asks nothing, in turn if that comes soon, and otherwise ahead of those in line. */
  async command(
    command: Interjection,
    admit: () => Promise<void> | undefined,
    send: (sent: () => void) => Promise<void>,
    call: Call,
  ): Promise<void> {
    const { party, message, tag } = command;
    let hasBegun = false;
    const inTurn = (conversation: Turn): Promise<void> => {
      hasBegun = true;
      return send(() => conversation.sent(message, tag));
    };
    const wait = (): number => {
      if (this.#wire.isRecovering) return 0;
      const left = this.current?.holdsCommandsFor() ?? Infinity;
      // A trigger drops no reply, and may be what the reply waits for.
      return message === undefined && left < Infinity ? 0 : left;
    };
    const queued = new Call(Infinity);
    const detach = call.onAbort((reason) => queued.abort(reason));
    try {
      const taking = this.take(party, admit, inTurn, queued);
      if (this.current !== undefined || this.#waiting > 1) {
        this.#countDown(wait, queued).then(() => queued.abort(OUT_OF_TURN), () => {});
      }
      return await taking;
    } catch (error) {
      if (hasBegun || queued.reason !== OUT_OF_TURN) throw error;
    } finally {
      detach();
      queued.abort(OUT_OF_TURN);
    }
    this.#wire.interruptRecovery();
    await this.onWire(call, async () => {
      await admit();
      const conversation = this.current ?? await this.#begin(party, call);
      await (this.#isOpenTo(party) ? inTurn(conversation) : send(() => conversation.interjected(command)));
    });
  }

  /** Runs `work` on the wire, whoever has the floor. */
  async onWire<A>(call: Call, work: () => Promise<A>): Promise<A> {
    try {
      return await this.#wire.run(call, work);
    } finally {
      this.notify();
    }
  }

  /** Waits until the client's own earlier query no longer holds back its next message. */
  async catchUp(party: Requester, isQuery: boolean, call: Call): Promise<void> {
    const { step } = this.#wire.core.resource;
    const mayBeAnswered = (): boolean => isQuery && step.followsCommand && step.isOnProbation;
    await this.#countDown(() => this.of(party)?.holdsOwnFor(mayBeAnswered()) ?? 0, call);
  }

  /** Waits until the instrument has said all that it has for a client which will send no more. */
  async hearOut(party: Requester, call: Call): Promise<void> {
    this.of(party)?.want();
    this.notify();
    await this.#countDown(() => this.of(party)?.holdsFor(this.#manners.replyTimeout) ?? 0, call);
  }

  /** Gives up the replies that a client is still owed. */
  abandon(party: Requester): void {
    const conversation = this.of(party);
    if (!conversation?.leavesSomething) return;
    this.#wire.giveUp(conversation.midReply || conversation.available);
    conversation.cleared();
    this.notify();
  }

  /** Ends the conversation of a client that has gone, without waiting for another to ask for the floor. */
  dismiss(party: Requester): void {
    if (this.#closed || this.of(party) === undefined) return;
    this.notify();
    Call.run(Infinity, (call) =>
      this.#queue.run(call, async () => {
        const conversation = this.of(party);
        if (conversation === undefined) return;
        await this.#waitOut(conversation, call);
        await this.onWire(call, () => Promise.resolve(this.current === conversation && this.#end()));
      })).catch(() => {});
  }

  /** Says that a client's state has changed. */
  notify(): void {
    if (this.current?.readTime() === 0) this.#wire.interrupt();
    this.#wakeListener?.();
    this.#changed.notify();
  }

  close(): void {
    this.#closed = true;
    this.#end();
    this.#wire.interrupt();
    this.notify();
  }

  #isOpenTo(party: Requester): boolean {
    return this.of(party)?.successors.length === 0;
  }

  #waitOut(conversation: Turn, call: Call): Promise<void> {
    conversation.want();
    this.notify();
    return this.#countDown(() => this.current === conversation ? conversation.holdsOthersFor() : 0, call);
  }

  async #countDown(remaining: () => number, call: Call): Promise<void> {
    for (let wait: number; (wait = remaining()) > 0;) {
      const due = performance.now() + wait;
      await within(wait, this.#changed, () => performance.now() + remaining() < due - 1 || remaining() <= 0, call);
    }
  }

  async #begin(party: Requester, call: Call): Promise<Turn> {
    const wire = this.#wire;
    this.#end();
    await wire.dropArrived(call);
    // Instruments older than IEEE 488.2 use the bit for other things, such as "ready".
    if (this.#manners.rule === "status" && !this.#trustsMav) await this.#probe(call);
    return this.current = new Turn(party, this.#manners, this.#trustsMav);
  }

  async #probe(call: Call): Promise<void> {
    const byte = await Call.run(UNANSWERED_HOLD_MS, (short) => this.#wire.peek(short), call);
    this.#trustsMav = byte !== undefined && (byte & MAV) === 0;
  }

  #end(failure?: IoError): void {
    const conversation = this.current;
    if (conversation === undefined) return;
    this.current = undefined;
    if (conversation.leavesSomething) this.#wire.giveUp(conversation.midReply || conversation.available);
    if (conversation.midReply && conversation.awaitsReply) {
      failure ??= new IoError("VI_ERROR_IO", "the rest of a reply was dropped, because it kept other clients waiting");
    }
    if (failure !== undefined) conversation.party.outbox.fail(failure);
    this.#wire.relax();
  }

  async #listen(): Promise<void> {
    while (!this.#closed) {
      const conversation = this.current;
      const readTime = conversation?.readTime() ?? 0;
      const lookTime = readTime > 0 ? Infinity : conversation?.lookTime() ?? Infinity;
      if (conversation === undefined || (readTime === 0 && lookTime > 0)) {
        await this.#rest(lookTime);
        continue;
      }
      try {
        await (readTime > 0 ? this.#read(conversation, readTime) : this.#look(conversation));
      } catch (thrown) {
        if (isIoError(thrown, "VI_ERROR_RSRC_LOCKED")) await this.#rest(LOCKED_RETRY_MS);
        else if (this.current === conversation) this.#end(toIoError(thrown));
      }
      this.#changed.notify();
    }
  }

  async #read(conversation: Turn, wait: number): Promise<void> {
    if (!conversation.awaitsReply) await this.#wire.core.locks.admit();
    await this.#wire.listen(wait, async (call) => {
      if (this.current !== conversation || conversation.readTime() === 0) return;
      await this.#replies.pass(conversation, call);
      if (conversation.unanswered === 0 && conversation.successors.length > 0) this.#passOn(conversation.successors);
    });
  }

  #passOn([{ party, message, tag }, ...rest]: readonly Interjection[]): void {
    const conversation = this.current = new Turn(party, this.#manners, this.#trustsMav);
    conversation.sent(message, tag);
    conversation.successors.push(...rest);
    conversation.want();
    if (!conversation.awaitsReply && rest.length > 0) this.#passOn(rest);
  }

  async #look(conversation: Turn): Promise<void> {
    await Call.run(Infinity, (call) =>
      this.#wire.run(call, async () => {
        if (this.current !== conversation || conversation.readTime() > 0) return;
        const byte = await Call.run(UNANSWERED_HOLD_MS, (short) => this.#wire.peek(short));
        conversation.looked(((byte ?? 0) & MAV) !== 0);
      }));
  }

  async #rest(milliseconds: number): Promise<void> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    await new Promise<void>((resolve) => {
      this.#wakeListener = resolve;
      if (milliseconds < Infinity) timer = setTimeout(resolve, Math.ceil(milliseconds));
    });
    this.#wakeListener = undefined;
    clearTimeout(timer);
  }
}
