import type { Message } from "./message_assembler.ts";
import type { Profile } from "./profile.ts";
import type { ReplyQueue } from "./reply_queue.ts";
import { LEAVING_MS, UNANSWERED_HOLD_MS } from "./options.ts";

/**
 * How a client gets its replies. One that "asks" sends a request for each (VXI-11). The others are sent theirs unasked:
 * all of them in order ("pipelines"), or only the one to the latest query ("interrupts").
 */
export type ReplyDelivery = "asks" | "pipelines" | "interrupts";

/** A client as the instrument's side sees it. */
export interface Requester {
  readonly style: ReplyDelivery;
  readonly replyQueue: ReplyQueue;
  readonly presence: "here" | "leaving" | "gone";
  /** False once its replies can no longer be delivered. */
  readonly listens: boolean;
  /** A read request that is waiting. */
  readonly request: { readonly termination: number | undefined } | undefined;
}

/** A command that went out during another client's turn. */
export interface OutOfTurnCommand {
  readonly requester: Requester;
  readonly message: Message | undefined;
  readonly tag: number;
}

const SOONEST_LOOK_MS = 5;
const LATEST_LOOK_MS = 500;

/** One client's turn with the instrument. Whatever the instrument says meanwhile is for that client. */
export class Turn {
  readonly requester: Requester;
  /** A query has been sent since the last reply ended. */
  expecting = false;
  /** Queries less replies. An instrument does not answer a query that it rejects, so this is an upper bound. */
  unanswered = 0;
  midReply = false;
  /** The status byte has shown a message. */
  available = false;
  /** Whether bit 4 of the status byte can be taken for MAV. */
  polls: boolean;
  /** Another client's command has gone out meanwhile, so only the replies to queries are surely this client's. */
  isShared = false;
  /** Such commands whose echo or prompt is still to come. Their clients get the next turns. */
  readonly successors: OutOfTurnCommand[] = [];
  readonly #profile: Profile;
  #afterBlock = false;
  #tag = 0;
  #lastActivity: number = performance.now();
  /** When another client began to wait. */
  #wantedSince: number | undefined;
  /** Something that is no query was sent, and may have a reply all the same. */
  #unsure = false;
  /** When the status byte last showed no message, if nothing has happened since. */
  #lookedAt: number | undefined;

  constructor(requester: Requester, profile: Profile, polls: boolean) {
    this.requester = requester;
    this.polls = polls;
    this.#profile = profile;
  }

  /** Whether the instrument may hold, or later produce, something for this client. */
  get leavesSomething(): boolean {
    return this.unanswered > 0 || this.midReply || this.available;
  }

  get awaitsReply(): boolean {
    if (this.#profile.rule !== "always") return this.expecting || this.midReply;
    return this.unanswered > 0 && !this.#afterBlock;
  }

  /** Notes a message, or with none a trigger. */
  sent(message: Message | undefined, tag: number): void {
    const { prompt, echoes, rule } = this.#profile;
    const { lines = 0, queries = 0 } = message ?? {};
    const replies = prompt === undefined ? queries + (echoes ? lines : 0) : lines;
    const isStalled = queries === 0 && this.awaitsReply;
    if (queries > 0 || !this.expecting) this.#tag = tag;
    // An IEEE 488.2 instrument drops the rest of a reply when the next message comes.
    if (message !== undefined && rule !== "always" && this.requester.style === "asks") this.#startReply();
    this.unanswered += replies;
    this.expecting ||= replies > 0;
    this.#unsure ||= queries === 0;
    // A command is no progress of the reply, or each one after an unanswered query would wait anew.
    if (isStalled) return;
    this.#wantedSince = undefined;
    this.touch();
  }

  sentOutOfTurn(command: OutOfTurnCommand): void {
    if (this.#profile.answersAll) this.successors.push(command);
    else this.isShared ||= command.requester !== this.requester;
  }

  /** Takes a piece of a reply. `isLast` says that the instrument has no more to say to that message. */
  received(data: Uint8Array, end: boolean, isLast: boolean, afterBlock: boolean): void {
    const isUnasked = this.unanswered === 0;
    this.midReply = !end;
    this.#afterBlock = afterBlock && !end;
    this.available = false;
    if (isLast) {
      this.unanswered = Math.max(0, this.unanswered - 1);
      this.expecting = false;
    }
    this.touch();
    if (this.requester.listens) this.requester.replyQueue.push({ data, end, tag: this.#tag, isUnasked });
  }

  /** Notes what a serial poll said of MAV. */
  looked(available: boolean): void {
    this.available = available;
    if (available) this.touch();
    else this.#lookedAt = performance.now();
  }

  /** Follows a device clear, or the nearest thing to one. */
  cleared(): void {
    this.unanswered = 0;
    this.expecting = this.#unsure = this.isShared = false;
    this.#startReply();
  }

  touch(): void {
    this.#lastActivity = performance.now();
    this.#lookedAt = undefined;
  }

  /** Another client is waiting, so this one's replies are now fetched even if it has not asked. */
  want(): void {
    if (this.#wantedSince !== undefined) return;
    this.#wantedSince = performance.now();
    if (this.requester.style === "asks" && this.requester.request === undefined) this.#lastActivity = this.#wantedSince;
  }

  /** For how many milliseconds to read the instrument now; 0 for not at all. */
  readTime(): number {
    const { rule, replyTimeout, quietTime, answersOnlyQueries } = this.#profile;
    const { replyQueue } = this.requester;
    if (replyQueue.isFull) return 0;
    if (this.#isAsked) return Infinity;
    if (!this.#fetches) return 0;
    if (rule === "always") {
      if (this.awaitsReply) return Infinity;
      // Idle reads are short, so that the sessions of this process get their turns.
      return answersOnlyQueries && !this.midReply ? 0 : Math.max(quietTime, LATEST_LOOK_MS);
    }
    if (this.midReply || (this.expecting && !this.polls)) return Infinity;
    // A read ties up a GPIB bus, so a very slow reply is polled for instead.
    return Math.max(0, this.expecting ? replyTimeout - this.#age : 0, this.available ? this.#holdTimeLeft : 0);
  }

  /** In how many milliseconds to look at the status byte; Infinity for never. */
  lookTime(): number {
    if (!this.polls || !this.#fetches || this.requester.replyQueue.isFull) return Infinity;
    if (this.#wantedSince !== undefined && this.#lookedAt === undefined) return 0;
    const ageThen = (this.#lookedAt ?? this.#lastActivity) - this.#lastActivity;
    const doubtful = this.unanswered > 0 && ageThen < this.#profile.replyTimeout;
    this.#unsure &&= ageThen < UNANSWERED_HOLD_MS;
    if (!this.expecting && !doubtful && !this.#unsure) return Infinity;
    return Math.max(0, ageThen + Math.min(Math.max(2 * ageThen, SOONEST_LOOK_MS), LATEST_LOOK_MS) - this.#age);
  }

  /** For how many more milliseconds this client's own next message waits. Its last command `mayBeAnswered`. */
  holdsOwnFor(mayBeAnswered: boolean): number {
    const { rule, answersOnlyQueries, quietTime } = this.#profile;
    if (rule === "always") return mayBeAnswered && !answersOnlyQueries ? quietTime / 8 - this.#age : 0;
    if (this.requester.replyQueue.isFull) return Infinity;
    return this.awaitsReply || this.available ? this.#holdTimeLeft : 0;
  }

  /** For how many more milliseconds a command waits for this client's reply; Infinity if none is awaited. */
  holdsCommandsFor(): number {
    if (!this.awaitsReply) return Infinity;
    const { isStream, quietTime } = this.#profile;
    // An IEEE 488.2 instrument drops its reply when a command comes, so that one gets longer.
    return (isStream ? Math.min(quietTime, UNANSWERED_HOLD_MS) : UNANSWERED_HOLD_MS) - this.#age;
  }

  /** For how many more milliseconds another client waits. */
  holdsOthersFor(): number {
    const { replyTimeout, cancels } = this.#profile;
    return this.holdsFor(
      this.requester.presence !== "here" && cancels ? Math.min(LEAVING_MS, replyTimeout) : replyTimeout,
    );
  }

  /** For how many more milliseconds the instrument may have more to say, if a reply may stall for `limit`. */
  holdsFor(limit: number): number {
    const { rule, replyTimeout, quietTime, prompt, answersOnlyQueries } = this.#profile;
    const now = performance.now();
    const waited = now - (this.#wantedSince ?? now);
    // Progress counts only while there is someone to take the reply.
    if (this.awaitsReply) return limit - Math.max(this.#age, this.requester.listens ? 0 : waited);
    // An instrument that talks without end does not keep the others out.
    const latest = replyTimeout - waited;
    if (this.#isAsked) return latest;
    if (rule === "always") {
      const isDone = (prompt !== undefined || answersOnlyQueries) && !this.midReply;
      return Math.min(isDone ? 0 : quietTime - this.#age, latest);
    }
    if (this.available || (this.polls && this.#lookedAt === undefined && !this.requester.replyQueue.isFull)) {
      return latest;
    }
    return this.unanswered > 0 ? Math.min(limit, UNANSWERED_HOLD_MS) - this.#age : 0;
  }

  get #age(): number {
    return performance.now() - this.#lastActivity;
  }

  get #holdTimeLeft(): number {
    return UNANSWERED_HOLD_MS - this.#age;
  }

  get #isAsked(): boolean {
    return this.requester.request !== undefined && this.requester.replyQueue.isEmpty;
  }

  get #fetches(): boolean {
    return this.requester.style !== "asks" || this.#wantedSince !== undefined;
  }

  #startReply(): void {
    this.midReply = this.available = this.#afterBlock = false;
  }
}
