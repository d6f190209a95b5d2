import { clearTimeout, setTimeout } from "node:timers";
import { IoError, isIoError, toIoError } from "../platform/errors/io_error.ts";
import { Call } from "../platform/seams/call.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { Signal } from "../platform/seams/signal.ts";
import { type OutOfTurnCommand, type Requester, Turn } from "./turn.ts";
import type { Profile } from "./profile.ts";
import { Replies } from "./replies.ts";
import { UNANSWERED_HOLD_MS } from "./options.ts";
import { within } from "./waiting.ts";
import { MAV, type SharedLink } from "./shared_link.ts";

const LOCKED_RETRY_MS = 100;
const OUT_OF_TURN = new IoError("VI_ERROR_ABORT", "the command goes out of turn");

/**
 * Decides which client has the instrument, and carries its replies to that client's queue. The turn passes on when
 * the instrument has nothing more to say, or its replies are given up: from then on they are the state machine's.
 */
export class Arbiter {
  /** The turn under way. */
  current: Turn | undefined;
  readonly #sharedLink: SharedLink;
  readonly #profile: Profile;
  readonly #replies: Replies;
  readonly #queue: Mutex = new Mutex();
  readonly #changed: Signal = new Signal();
  #wakeListener: (() => void) | undefined;
  #waiting = 0;
  #trustsMav = false;
  #closed = false;

  constructor(sharedLink: SharedLink, profile: Profile) {
    this.#sharedLink = sharedLink;
    this.#profile = profile;
    this.#replies = new Replies(sharedLink.state.exchange.io, profile);
    sharedLink.awaitsReply = () => this.current?.awaitsReply ?? false;
    void this.#listen();
  }

  of(requester: Requester): Turn | undefined {
    return this.current?.requester === requester ? this.current : undefined;
  }

  /** Waits in line for the turn, and runs `work` on the link. `admit` throws if a lock has come in between. */
  take<A>(
    requester: Requester,
    admit: () => Promise<void> | undefined,
    work: (turn: Turn) => Promise<A>,
    call: Call,
  ): Promise<A> {
    this.#waiting++;
    return this.#queue.run(call, async () => {
      await admit();
      while (this.current !== undefined && !this.#isOpenTo(requester)) {
        const awaited = this.current;
        await this.#waitOut(awaited, call);
        if (this.current === awaited) break;
      }
      return await this.onLink(call, async () => {
        await admit();
        return work(this.#isOpenTo(requester) ? this.current! : await this.#begin(requester, call));
      });
    }).finally(() => this.#waiting--);
  }

  /** Runs `send`, which asks nothing, in turn if that comes soon, and otherwise ahead of those in line. */
  async command(
    command: OutOfTurnCommand,
    admit: () => Promise<void> | undefined,
    send: (sent: () => void) => Promise<void>,
    call: Call,
  ): Promise<void> {
    const { requester, message, tag } = command;
    let hasBegun = false;
    const inTurn = (turn: Turn): Promise<void> => {
      hasBegun = true;
      return send(() => turn.sent(message, tag));
    };
    const wait = (): number => {
      if (this.#sharedLink.isRecovering) return 0;
      const left = this.current?.holdsCommandsFor() ?? Infinity;
      // A trigger drops no reply, and may be what the reply waits for.
      return message === undefined && left < Infinity ? 0 : left;
    };
    const queued = new Call(Infinity);
    const detach = call.onAbort((reason) => queued.abort(reason));
    try {
      const taking = this.take(requester, admit, inTurn, queued);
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
    this.#sharedLink.interruptRecovery();
    await this.onLink(call, async () => {
      await admit();
      const turn = this.current ?? await this.#begin(requester, call);
      await (this.#isOpenTo(requester) ? inTurn(turn) : send(() => turn.sentOutOfTurn(command)));
    });
  }

  /** Runs `work` on the link, whoever has the turn. */
  async onLink<A>(call: Call, work: () => Promise<A>): Promise<A> {
    try {
      return await this.#sharedLink.run(call, work);
    } finally {
      this.notify();
    }
  }

  /** Waits until the client's own earlier query no longer holds back its next message. */
  async catchUp(requester: Requester, isQuery: boolean, call: Call): Promise<void> {
    const { step } = this.#sharedLink.state.resource;
    const mayBeAnswered = (): boolean => isQuery && step.followsCommand && step.isOnProbation;
    await this.#countDown(() => this.of(requester)?.holdsOwnFor(mayBeAnswered()) ?? 0, call);
  }

  /** Waits until the instrument has said all that it has for a client which will send no more. */
  async awaitLastReplies(requester: Requester, call: Call): Promise<void> {
    this.of(requester)?.want();
    this.notify();
    await this.#countDown(() => this.of(requester)?.holdsFor(this.#profile.replyTimeout) ?? 0, call);
  }

  /** Gives up the replies that a client is still owed. */
  abandon(requester: Requester): void {
    const turn = this.of(requester);
    if (!turn?.leavesSomething) return;
    this.#sharedLink.giveUp(turn.midReply || turn.available);
    turn.cleared();
    this.notify();
  }

  /** Ends the turn of a client that has gone, without waiting for another to ask for one. */
  dismiss(requester: Requester): void {
    if (this.#closed || this.of(requester) === undefined) return;
    this.notify();
    Call.run(Infinity, (call) =>
      this.#queue.run(call, async () => {
        const turn = this.of(requester);
        if (turn === undefined) return;
        await this.#waitOut(turn, call);
        await this.onLink(call, () => Promise.resolve(this.current === turn && this.#end()));
      })).catch(() => {});
  }

  /** Says that a client's state has changed. */
  notify(): void {
    if (this.current?.readTime() === 0) this.#sharedLink.interrupt();
    this.#wakeListener?.();
    this.#changed.notify();
  }

  close(): void {
    this.#closed = true;
    this.#end();
    this.#sharedLink.interrupt();
    this.notify();
  }

  #isOpenTo(requester: Requester): boolean {
    return this.of(requester)?.successors.length === 0;
  }

  #waitOut(turn: Turn, call: Call): Promise<void> {
    turn.want();
    this.notify();
    return this.#countDown(() => this.current === turn ? turn.holdsOthersFor() : 0, call);
  }

  async #countDown(remaining: () => number, call: Call): Promise<void> {
    for (let wait: number; (wait = remaining()) > 0;) {
      const due = performance.now() + wait;
      await within(wait, this.#changed, () => performance.now() + remaining() < due - 1 || remaining() <= 0, call);
    }
  }

  async #begin(requester: Requester, call: Call): Promise<Turn> {
    const sharedLink = this.#sharedLink;
    this.#end();
    await sharedLink.dropArrived(call);
    // Instruments older than IEEE 488.2 use the bit for other things, such as "ready".
    if (this.#profile.rule === "status" && !this.#trustsMav) await this.#checkMav(call);
    return this.current = new Turn(requester, this.#profile, this.#trustsMav);
  }

  async #checkMav(call: Call): Promise<void> {
    const byte = await Call.run(UNANSWERED_HOLD_MS, (short) => this.#sharedLink.peek(short), call);
    this.#trustsMav = byte !== undefined && (byte & MAV) === 0;
  }

  #end(failure?: IoError): void {
    const turn = this.current;
    if (turn === undefined) return;
    this.current = undefined;
    if (turn.leavesSomething) this.#sharedLink.giveUp(turn.midReply || turn.available);
    if (turn.midReply && turn.awaitsReply) {
      failure ??= new IoError("VI_ERROR_IO", "the rest of a reply was dropped, because it kept other clients waiting");
    }
    if (failure !== undefined) turn.requester.replyQueue.fail(failure);
    this.#sharedLink.relax();
  }

  async #listen(): Promise<void> {
    while (!this.#closed) {
      const turn = this.current;
      const readTime = turn?.readTime() ?? 0;
      const lookTime = readTime > 0 ? Infinity : turn?.lookTime() ?? Infinity;
      if (turn === undefined || (readTime === 0 && lookTime > 0)) {
        await this.#rest(lookTime);
        continue;
      }
      try {
        await (readTime > 0 ? this.#read(turn, readTime) : this.#look(turn));
      } catch (thrown) {
        if (isIoError(thrown, "VI_ERROR_RSRC_LOCKED")) await this.#rest(LOCKED_RETRY_MS);
        else if (this.current === turn) this.#end(toIoError(thrown));
      }
      this.#changed.notify();
    }
  }

  async #read(turn: Turn, wait: number): Promise<void> {
    if (!turn.awaitsReply) await this.#sharedLink.state.locks.admit();
    await this.#sharedLink.listen(wait, async (call) => {
      if (this.current !== turn || turn.readTime() === 0) return;
      await this.#replies.pass(turn, call);
      if (turn.unanswered === 0 && turn.successors.length > 0) this.#passOn(turn.successors);
    });
  }

  #passOn([{ requester, message, tag }, ...rest]: readonly OutOfTurnCommand[]): void {
    const turn = this.current = new Turn(requester, this.#profile, this.#trustsMav);
    turn.sent(message, tag);
    turn.successors.push(...rest);
    turn.want();
    if (!turn.awaitsReply && rest.length > 0) this.#passOn(rest);
  }

  async #look(turn: Turn): Promise<void> {
    await Call.run(Infinity, (call) =>
      this.#sharedLink.run(call, async () => {
        if (this.current !== turn || turn.readTime() > 0) return;
        const byte = await Call.run(UNANSWERED_HOLD_MS, (short) => this.#sharedLink.peek(short));
        turn.looked(((byte ?? 0) & MAV) !== 0);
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
