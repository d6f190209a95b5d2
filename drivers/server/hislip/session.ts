import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import { Signal } from "../../platform/seams/signal.ts";
import { backgroundCall } from "../../transports/common/background_call.ts";
import type { HislipChannel } from "../../transports/hislip/channel.ts";
import * as codec from "../../transports/hislip/codec.ts";
import type { Client } from "../client.ts";
import { type Limits, UNANSWERED_HOLD_MS } from "../options.ts";
import type { Server } from "../server.ts";
import { within } from "../waiting.ts";

/** How long the synchronous channel may stay idle once the other has closed. */
const DRAIN_MS = 15_000;

type FatalKind = typeof codec.FATAL_ERRORS[number];

/** A breach of the protocol that ends the session. */
export class Fatal extends IoError {
  readonly kind: FatalKind;

  constructor(kind: FatalKind, detail: string) {
    super("VI_ERROR_INV_PROT", detail);
    this.kind = kind;
  }
}

/** Tells a client why it is being dropped, if it still listens. */
export async function sendFatal(channel: HislipChannel, thrown: unknown): Promise<void> {
  if (isIoError(thrown, "VI_ERROR_ABORT")) return;
  const error = toIoError(thrown);
  const malformed = error.symbol === "VI_ERROR_INV_PROT";
  const kind = error instanceof Fatal ? error.kind : malformed ? "poorly formed message header" : "unidentified error";
  await Call.run(UNANSWERED_HOLD_MS, (call) => channel.send(codec.fatalError(kind, error.message), call)).catch(
    () => {},
  );
}

/** What the two channels of one HiSLIP client have in common. */
export class HislipSession {
  readonly client: Client;
  readonly limits: Limits;
  /** The synchronous channel. */
  readonly channel: HislipChannel;
  /** The asynchronous channel, once it has joined. */
  control: HislipChannel | undefined;
  readonly lifetime: Call = backgroundCall();
  /** Lasts until the next device clear begins. */
  untilClear: Call = backgroundCall();
  readonly changed: Signal = new Signal();
  failure: IoError | undefined;
  payloadLimit: number = codec.payloadLimit(new Uint8Array(0));
  /** The ids of the client's latest message, and of the latest that has been carried out. */
  receivedId: number = codec.NO_ID_YET;
  doneId: number = codec.NO_ID_YET;
  /** Counts the client's messages. Unlike an id, a number never comes again, so it can label replies. */
  serial = 0;
  /** In overlapped mode, the ids of our latest message, and of the latest that the client says it has read. */
  sentId: number = codec.NO_ID_YET;
  readId: number = codec.NO_ID_YET;
  /** In synchronized mode, a reply has been sent and the client has not said that it has read it. */
  unread = false;
  /** That reply was sent to its end: the standard's RMT-expected. */
  expectsDelivery = false;
  /** Tells the server's owner of a query that lost its reply (IVI-6.1, 3.1.1). */
  readonly reportInterrupted: (why: string) => void;
  /** Runs from AsyncDeviceClear to DeviceClearComplete. */
  #clearDeadline: Call | undefined;

  constructor(client: Client, channel: HislipChannel, server: Server) {
    this.client = client;
    this.channel = channel;
    this.limits = server.limits;
    this.reportInterrupted = (why) =>
      server.report(new IoError("VI_ERROR_INP_PROT_VIOL", `query interrupted: ${why}`), channel.stream.connection);
    client.status.hasUnread = () => this.overlapped ? this.sentId !== this.readId : this.unread;
  }

  get overlapped(): boolean {
    return this.client.style === "pipelines";
  }

  /** Until the client completes the clear, all its messages are ignored, so that may not take for ever. */
  awaitClear(): void {
    this.beginClear();
    if (this.lifetime.reason !== undefined) return;
    this.#clearDeadline = new Call(codec.LONGEST_CLEAR_MS);
    this.#clearDeadline.onAbort(() => this.end(codec.unfinishedClear()));
  }

  beginClear(): void {
    this.#clearDeadline?.finish();
    this.untilClear.abort();
    this.unread = this.expectsDelivery = false;
    this.changed.notify();
  }

  /** Takes the RMT-delivered flag of a Data, DataEnd or Trigger message. */
  checkDelivery(isDelivered: boolean): void {
    if (!this.overlapped && isDelivered !== this.expectsDelivery) {
      this.reportInterrupted(
        isDelivered
          ? "the client says that it read a reply, and none was sent"
          : "the client went on before it had read a reply",
      );
    }
    this.unread = this.expectsDelivery = false;
  }

  /** Whether the lock of another client, or of a program on this computer, keeps this one's messages waiting. */
  async isLockedOut(): Promise<boolean> {
    try {
      await this.client.locks.check(this.client);
      return false;
    } catch (error) {
      if (isIoError(error, "VI_ERROR_RSRC_LOCKED")) return true;
      throw error;
    }
  }

  endClear(overlapped: boolean): void {
    this.client.style = overlapped ? "pipelines" : "interrupts";
    this.receivedId = this.doneId = codec.NO_ID_YET;
    this.sentId = this.readId = codec.NO_ID_YET;
    if (this.lifetime.reason === undefined) this.untilClear = backgroundCall();
  }

  /** The channels can overtake each other, so a request names the message that it follows. */
  async catchUp(id: number, toArrive: number, toFinish: number): Promise<void> {
    const cleared = (): boolean => this.untilClear.reason !== undefined;
    await within(toArrive, this.changed, () => !codec.isAfter(id, this.receivedId) || cleared(), this.lifetime);
    const awaited = codec.isAfter(id, this.receivedId) ? this.receivedId : id;
    await within(toFinish, this.changed, () => !codec.isAfter(awaited, this.doneId) || cleared(), this.lifetime);
  }

  /** The client has hung up. What it sent on the synchronous channel is still carried out. */
  async drain(): Promise<void> {
    this.client.leave();
    for (let seen = -1; this.lifetime.reason === undefined && (seen !== this.serial || this.client.isSending);) {
      seen = this.serial;
      await Call.run(Infinity, (call) => call.sleep(DRAIN_MS), this.lifetime).catch(() => {});
    }
    this.end();
  }

  end(failure?: IoError): void {
    if (this.lifetime.reason === undefined) this.failure = failure;
    this.#clearDeadline?.finish();
    this.lifetime.abort();
    this.untilClear.abort();
    this.client.close();
  }
}
