import { RQS } from "../transports/bus/commands.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Requester } from "./turn.ts";
import type { ServedInstrument } from "./served_instrument.ts";
import { within } from "./waiting.ts";
import { MAV } from "./shared_link.ts";

/** The instrument's status as one client should see it: MAV for its own replies only, and each service request once. */
export class StatusView {
  /** The instrument no longer shows a service request that this client has yet to see. */
  owedRequest = false;
  /** Whether a reply has left the queue, and still waits at the client. */
  hasUnread: () => boolean = () => false;
  #listener: (() => void) | undefined;
  readonly #requester: Requester;
  readonly #instrument: ServedInstrument;

  constructor(requester: Requester, instrument: ServedInstrument) {
    this.#requester = requester;
    this.#instrument = instrument;
  }

  /** A serial poll. An instrument that has no status byte shows only MAV. */
  async read(call: Call): Promise<number> {
    const { arbiter, sharedLink: { link } } = this.#instrument;
    if (link.readStatusByte === undefined) await this.#fetchAhead(call);
    const byte = this.#own(
      link.readStatusByte === undefined ? 0 : await arbiter.onLink(call, () => link.readStatusByte!(call)),
    );
    // With no bit left, the request has been withdrawn.
    const owed = this.owedRequest && byte !== 0;
    this.owedRequest = false;
    return owed ? byte | RQS : byte;
  }

  /** The status byte, with the service request left for `read`. */
  async peek(call: Call): Promise<number> {
    const { arbiter, sharedLink } = this.#instrument;
    return this.#own(await arbiter.onLink(call, () => sharedLink.peek(call)) ?? 0);
  }

  /** Sets the function that is told of service requests, or takes it away. */
  async listen(listener: (() => void) | undefined, call: Call): Promise<void> {
    const instrument = this.#instrument;
    const missedOne = instrument.mayRequest && this.#listener === undefined;
    this.#listener = listener;
    if (listener === undefined) return;
    await instrument.watchRequests(call);
    // A request that already stands is reported too (VXI-11.2, rule B.4.14).
    if (!missedOne) return;
    const byte = await this.peek(call);
    if (byte & RQS || (this.owedRequest && byte !== 0)) listener();
    else instrument.mayRequest = false;
  }

  serviceRequested(): void {
    // Fetching a reply unasked withdraws a request that MAV caused.
    if (this.#requester.style !== "asks") this.owedRequest = true;
    this.#listener?.();
  }

  /** Without a status byte, only reading shows whether there is a message. */
  async #fetchAhead(call: Call): Promise<void> {
    const { arbiter } = this.#instrument;
    const { style, replyQueue } = this.#requester;
    const turn = arbiter.of(this.#requester);
    if (style !== "asks" || turn === undefined) return;
    turn.want();
    arbiter.notify();
    await within(1, replyQueue.changed, () => !replyQueue.isEmpty, call);
  }

  #own(byte: number): number {
    const { current } = this.#instrument.arbiter;
    const isOthers = current !== undefined && current.requester !== this.#requester &&
      (current.polls || current.leavesSomething);
    return (isOthers ? byte & ~MAV : byte) | (!this.#requester.replyQueue.isEmpty || this.hasUnread() ? MAV : 0);
  }
}
