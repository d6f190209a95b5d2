import { clearTimeout, setTimeout } from "node:timers";
import { IoError, isIoError, toIoError } from "../errors/io_error.ts";
import { Call } from "../seams/call.ts";
import { Mutex } from "../seams/mutex.ts";
import { Signal } from "../seams/signal.ts";
import { Conversation, type Party } from "./conversation.ts";
import type { Manners } from "./manners.ts";
import { PATIENCE_MS } from "./settings.ts";
import { within } from "./waiting.ts";
import { MAV, type Wire } from "./wire.ts";

const LOCKED_RETRY_MS = 100;

/**
 * Decides which client has the instrument, and carries its replies to that client's outbox. The floor passes on only
 * when the instrument has nothing more to say, or will be cleared first: that is why no reply reaches the wrong client.
 */
export class Floor {
  /** The conversation under way. */
  current: Conversation | undefined;
  readonly #wire: Wire;
  readonly #manners: Manners;
  readonly #queue: Mutex = new Mutex();
  readonly #changed: Signal = new Signal();
  #wakeListener: (() => void) | undefined;
  #trustsMav = false;
  #closed = false;

  constructor(wire: Wire, manners: Manners) {
    this.#wire = wire;
    this.#manners = manners;
    wire.awaitsReply = () => this.current?.awaitsReply ?? false;
    void this.#listen();
  }

  of(party: Party): Conversation | undefined {
    return this.current?.party === party ? this.current : undefined;
  }

  /** Waits in line for the floor, and runs `work` on the wire. `admit` throws if a lock has come in between. */
  take<A>(
    party: Party,
    admit: () => Promise<void> | undefined,
    work: (conversation: Conversation) => Promise<A>,
    call: Call,
  ): Promise<A> {
    return this.#queue.run(call, async () => {
      await admit();
      if (this.current !== undefined && this.current.party !== party) await this.#waitOut(this.current, call);
      return await this.onWire(call, async () => {
        await admit();
        return work(this.of(party) ?? await this.#begin(party, call));
      });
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
  async catchUp(party: Party, call: Call): Promise<void> {
    await this.#countDown(() => this.of(party)?.holdsOwnFor() ?? 0, call);
  }

  /** Waits until the instrument has said all that it has for a client which will send no more. */
  async hearOut(party: Party, call: Call): Promise<void> {
    this.of(party)?.want();
    this.notify();
    await this.#countDown(() => this.of(party)?.holdsFor(this.#manners.replyTimeout) ?? 0, call);
  }

  /** Gives up the replies that a client is still owed. */
  abandon(party: Party): void {
    const conversation = this.of(party);
    if (conversation === undefined) return;
    this.#wire.late.drop();
    if (!conversation.leavesSomething) return;
    this.#wire.markStale(conversation.unanswered);
    conversation.cleared();
    this.notify();
  }

  /** Ends the conversation of a client that has gone, without waiting for another to ask for the floor. */
  dismiss(party: Party): void {
    if (this.#closed || this.of(party) === undefined) return;
    this.notify();
    Call.run(Infinity, (call) =>
      this.#queue.run(call, async () => {
        const conversation = this.of(party);
        if (conversation === undefined) return;
        await this.#waitOut(conversation, call);
        await this.onWire(call, () => Promise.resolve(this.#end()));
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

  #waitOut(conversation: Conversation, call: Call): Promise<void> {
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

  async #begin(party: Party, call: Call): Promise<Conversation> {
    const wire = this.#wire;
    this.#end();
    await wire.recoverIfStale(call);
    // Whatever came while nobody had the floor is nobody's reply.
    wire.link.discardInput?.();
    // Instruments older than IEEE 488.2 use the bit for other things, such as "ready".
    if (this.#manners.rule === "status" && !this.#trustsMav) await this.#probe(call);
    return this.current = new Conversation(party, this.#manners, wire.late, this.#trustsMav);
  }

  async #probe(call: Call): Promise<void> {
    const byte = await Call.run(PATIENCE_MS, (short) => this.#wire.peek(short), call);
    this.#trustsMav = byte !== undefined && (byte & MAV) === 0;
  }

  #end(failure?: IoError): void {
    const conversation = this.current;
    if (conversation === undefined) return;
    this.current = undefined;
    this.#wire.late.drop();
    if (conversation.leavesSomething) this.#wire.markStale(conversation.unanswered);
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

  async #read(conversation: Conversation, wait: number): Promise<void> {
    if (!conversation.awaitsReply) await this.#wire.core.locks.admit();
    await this.#wire.read({
      wait,
      large: conversation.midReply,
      termination: conversation.party.request?.termination ?? this.#manners.readTermination?.at(-1),
      wanted: () => this.current === conversation && conversation.readTime() > 0,
    }, (data, end) => conversation.received(data, end));
    if (this.current === conversation) conversation.listened();
  }

  async #look(conversation: Conversation): Promise<void> {
    await Call.run(Infinity, (call) =>
      this.#wire.run(call, async () => {
        if (this.current !== conversation || conversation.readTime() > 0) return;
        const byte = await Call.run(PATIENCE_MS, (short) => this.#wire.peek(short));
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
