import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Received } from "../../platform/seams/link.ts";
import type { HislipChannel } from "./channel.ts";
import { ANY_ID, type Header, isData, NO_ID_YET, peerError, RMT_DELIVERED, TYPE, unrecognized } from "./codec.ts";
import { HeldData } from "./held_data.ts";

/** A server that keeps on sending holds up a write no longer than this. */
const LONGEST_DROP_MS = 20;

/** What a client reads on the synchronous channel. In synchronized mode only the reply to the latest message counts. */
export class Replies {
  overlapped: boolean;
  /** The id of the latest message to the server. */
  sentId: number = NO_ID_YET;
  /** The id of the latest message from the server that was read to its end. */
  deliveredId: number = NO_ID_YET;
  /** AsyncInterrupted messages whose Interrupted has not come. What precedes that is void. */
  interruptions = 0;
  readonly #channel: HislipChannel;
  /** The message whose payload is being handed out. */
  #current: Header | undefined;
  /** A message that was met while dropping data, and is left for the next read. */
  #postponed: Header | undefined;
  readonly #held: HeldData = new HeldData();
  /** The rest of the channel's payload is to be held. */
  #holding = false;
  /** The latest message is not the first since a clear, so Data without an id may answer an earlier one. */
  #hasEarlier = false;
  /** An earlier reply was dropped before its end had come. */
  #earlierUnfinished = false;
  #midReply = false;
  #deliveredEnd = false;
  /** What was handed out turned out to be stale, so nothing may be added to it. */
  #spoiled = false;
  /** Data without an id was dropped, so what follows it is no whole reply. */
  #headless = false;

  constructor(channel: HislipChannel, overlapped: boolean) {
    this.#channel = channel;
    this.overlapped = overlapped;
  }

  async read(into: Uint8Array, call: Call): Promise<Received> {
    const channel = this.#channel;
    while (this.#current === undefined) {
      if (this.#spoiled) throw new IoError("VI_ERROR_IO", "the reply was interrupted, or belongs to an earlier query");
      if (this.#holding) await this.#held.fill(channel, call);
      this.#holding = false;
      const header = await this.#next(call);
      if (!isData(header.type) || !this.#isWanted(header)) await this.#absorb(header, call);
      else if (this.#headless) this.#spoiled = true;
      else if (this.#isUnproven(header)) this.#holding = true;
      else {
        this.#earlierUnfinished = false;
        if (header.length + this.#held.size > 0 || header.type === TYPE.DataEnd) this.#current = header;
      }
      if (this.#current === undefined) call.check();
    }
    const wasHeld = this.#held.size > 0;
    const { type, parameter } = this.#current;
    const count = wasHeld ? this.#held.take(into) : channel.remaining === 0 ? 0 : await channel.read(into, call);
    const isSpent = channel.remaining + this.#held.size === 0;
    const end = isSpent && type === TYPE.DataEnd;
    if (isSpent) {
      this.#current = undefined;
      this.deliveredId = parameter;
    }
    this.#midReply = !end;
    this.#deliveredEnd ||= end;
    return { count, end };
  }

  /** The control code for the next message that carries RMT-delivered. */
  get flag(): number {
    return this.#deliveredEnd ? RMT_DELIVERED : 0;
  }

  flagSent(): void {
    this.#deliveredEnd = false;
  }

  /** Whether input has arrived that the next message to the server will make void. */
  get hasUnread(): boolean {
    return this.#channel.stream.available > 0 && !this.overlapped;
  }

  /** Drops the data that has arrived, whatever its id (IVI-6.1, 3.1.2 rule 3). It waits for nothing more. */
  async dropUnread(call: Call): Promise<void> {
    if (call.reason !== undefined) throw call.reason;
    this.#forget();
    try {
      for (const until = performance.now() + LONGEST_DROP_MS; !this.#postponed && performance.now() < until;) {
        const header = await Call.run(0, (now) => this.#channel.next(now), call);
        if (header.type === TYPE.Error || header.type === TYPE.FatalError) this.#postponed = header;
        else await this.#absorb(header, call);
      }
    } catch (error) {
      if (call.reason !== undefined || !isIoError(error, "VI_ERROR_TMO")) throw error;
    }
  }

  sent(id: number): void {
    this.#hasEarlier = this.sentId !== NO_ID_YET || this.#hasEarlier;
    this.sentId = id;
    this.#deliveredEnd = false;
    if (!this.overlapped) this.#forget();
  }

  /** Drops everything up to DeviceClearAcknowledge, and starts afresh in the mode that it sets. */
  async untilCleared(call: Call): Promise<Header> {
    this.#forget();
    while (true) {
      const header = await this.#next(call);
      if (header.type === TYPE.FatalError) throw peerError(header, await this.#channel.payload(call));
      if (header.type !== TYPE.DeviceClearAcknowledge) continue;
      this.sentId = this.deliveredId = NO_ID_YET;
      this.#deliveredEnd = this.#hasEarlier = this.#earlierUnfinished = false;
      return header;
    }
  }

  /** Drops everything until the server closes. It fails on a reset, or if the server says that it refused something. */
  async untilClosed(call: Call): Promise<void> {
    const { stream } = this.#channel;
    this.#forget();
    try {
      while (true) {
        const header = await this.#next(call);
        if (header.type === TYPE.Error || header.type === TYPE.FatalError) await this.#absorb(header, call);
        call.check();
      }
    } catch (error) {
      if (error !== stream.failure) throw error;
      await stream.shutdown(call);
    }
  }

  #next(call: Call): Promise<Header> {
    const header = this.#postponed;
    this.#postponed = undefined;
    return header === undefined ? this.#channel.next(call) : Promise.resolve(header);
  }

  #forget(): void {
    const current = this.#current;
    if (current !== undefined) this.#earlierUnfinished = current.type === TYPE.Data;
    else if (this.#midReply || this.#holding || this.#held.size > 0) this.#earlierUnfinished = true;
    this.#current = undefined;
    this.#held.clear();
    this.#midReply =
      this.#spoiled =
      this.#headless =
      this.#holding =
        false;
  }

  #isWanted({ type, parameter }: Header): boolean {
    if (this.overlapped || parameter === this.sentId) return true;
    // Some servers leave the id out of DataEnd too. Such a one ends the reply that is unfinished.
    return parameter === ANY_ID && this.interruptions <= 0 && !(type === TYPE.DataEnd && this.#earlierUnfinished);
  }

  /** Whether only a later message can tell which query this one answers (IVI-6.1, 3.1.2 rules 1 and 2). */
  #isUnproven({ type, parameter }: Header): boolean {
    return type === TYPE.Data && parameter === ANY_ID && !this.overlapped && this.#hasEarlier && !this.#midReply;
  }

  async #absorb(header: Header, call: Call): Promise<void> {
    const { type } = header;
    if (type === TYPE.Error || type === TYPE.FatalError) throw peerError(header, await this.#channel.payload(call));
    if (type === TYPE.Interrupted) this.interruptions--;
    if (type === TYPE.Interrupted || isData(type)) {
      this.#held.clear();
      this.#earlierUnfinished = type === TYPE.Data;
      this.#spoiled = this.#midReply;
      this.#headless = type === TYPE.Data && header.parameter === ANY_ID;
    } else await this.#channel.send(unrecognized(type), call);
  }
}
