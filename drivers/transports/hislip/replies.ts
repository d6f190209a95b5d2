import { IoError } from "../../errors/io_error.ts";
import type { Call } from "../../seams/call.ts";
import type { Received } from "../../seams/link.ts";
import type { Channel } from "./channel.ts";
import { ANY_ID, type Header, isData, NO_ID_YET, peerError, RMT_DELIVERED, TYPE, unrecognized } from "./codec.ts";

/** What a client reads on the synchronous channel. In synchronized mode only the reply to the latest message counts. */
export class Replies {
  overlapped: boolean;
  /** The id of the latest message to the server. */
  sentId: number = NO_ID_YET;
  /** The id of the latest message from the server that was read to its end. */
  deliveredId: number = NO_ID_YET;
  /** AsyncInterrupted messages whose Interrupted has not come. What precedes that is void. */
  interruptions = 0;
  readonly #channel: Channel;
  /** The message whose payload is being handed out. */
  #current: Header | undefined;
  #midReply = false;
  #deliveredEnd = false;
  /** What was handed out turned out to be stale, so nothing may be added to it. */
  #spoiled = false;
  /** Data without an id was dropped, so what follows it is no whole reply. */
  #headless = false;

  constructor(channel: Channel, overlapped: boolean) {
    this.#channel = channel;
    this.overlapped = overlapped;
  }

  async read(into: Uint8Array, call: Call): Promise<Received> {
    const channel = this.#channel;
    while (this.#current === undefined) {
      if (this.#spoiled) throw new IoError("VI_ERROR_IO", "the reply was interrupted, or belongs to an earlier query");
      const header = await channel.next(call);
      if (isData(header.type) && this.#isWanted(header)) {
        if (this.#headless) this.#spoiled = true;
        else if (header.length > 0 || header.type === TYPE.DataEnd) this.#current = header;
      } else await this.#absorb(header, call);
      if (this.#current === undefined) call.check();
    }
    const { type, parameter } = this.#current;
    const count = channel.remaining === 0 ? 0 : await channel.read(into, call);
    const end = channel.remaining === 0 && type === TYPE.DataEnd;
    if (channel.remaining === 0) {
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

  sent(id: number): void {
    this.sentId = id;
    this.#deliveredEnd = false;
    if (!this.overlapped) this.#forget();
  }

  /** Drops everything up to DeviceClearAcknowledge, and starts afresh in the mode that it sets. */
  async untilCleared(call: Call): Promise<Header> {
    this.#forget();
    while (true) {
      const header = await this.#channel.next(call);
      if (header.type === TYPE.FatalError) throw peerError(header, await this.#channel.payload(call));
      if (header.type !== TYPE.DeviceClearAcknowledge) continue;
      this.sentId = this.deliveredId = NO_ID_YET;
      this.#deliveredEnd = false;
      return header;
    }
  }

  #forget(): void {
    this.#current = undefined;
    this.#midReply = this.#spoiled = this.#headless = false;
  }

  #isWanted({ parameter }: Header): boolean {
    return this.overlapped || parameter === this.sentId || (parameter === ANY_ID && this.interruptions <= 0);
  }

  async #absorb(header: Header, call: Call): Promise<void> {
    const { type } = header;
    if (type === TYPE.Error || type === TYPE.FatalError) throw peerError(header, await this.#channel.payload(call));
    if (type === TYPE.Interrupted) this.interruptions--;
    if (type === TYPE.Interrupted || isData(type)) {
      this.#spoiled = this.#midReply;
      this.#headless = type === TYPE.Data && header.parameter === ANY_ID;
    } else await this.#channel.send(unrecognized(type), call);
  }
}
