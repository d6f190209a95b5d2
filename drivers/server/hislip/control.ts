import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { RQS } from "../../transports/bus/commands.ts";
import { Call } from "../../platform/seams/call.ts";
import { REMOTE_MODES, type RemoteMode } from "../../platform/seams/link.ts";
import type { HislipChannel } from "../../transports/hislip/channel.ts";
import * as codec from "../../transports/hislip/codec.ts";
import { type Header, LOCK, LOCK_RESULT, type Message, TYPE } from "../../transports/hislip/codec.ts";
import { OPENING_MS, UNANSWERED_HOLD_MS } from "../options.ts";
import type { HislipSession } from "./session.ts";

/** Some clients name the next message in a status query, and not the last. That one never arrives. */
const STATUS_ARRIVAL_MS = 20;
const LONGEST_KEY = 256;
const MOST_DEFERRED = 64;

interface RemoteRequest {
  readonly mode: RemoteMode;
  /** The message that it follows. */
  readonly lastId: number;
}

/** Works through the asynchronous channel, until it fails or closes. */
export async function serveControl(session: HislipSession, channel: HislipChannel): Promise<never> {
  const { lifetime } = session;
  const control = new Control(session, channel);
  // An instrument whose service requests cannot be watched is still worth serving.
  await Call.run(OPENING_MS, (call) => session.client.onServiceRequest(() => control.announce(), call), lifetime)
    .catch(() => {});
  while (true) {
    const header = await channel.next(lifetime);
    const payload = await channel.payload(lifetime);
    if (header.type === TYPE.FatalError) throw codec.peerError(header, payload);
    const answer = await control.answer(header, payload).catch(asError);
    if (answer !== undefined) await channel.send(answer, lifetime);
  }
}

function asError(thrown: unknown): Message {
  return codec.plainError("unidentified error", toIoError(thrown).message);
}

const lockResponse = (control: number): Message => ({ type: TYPE.AsyncLockResponse, control });
const badControlCode = ({ type, control }: Header): Message =>
  codec.plainError("unrecognized control code", `${codec.typeName(type)} has no code ${control}`);

class Control {
  readonly #session: HislipSession;
  readonly #channel: HislipChannel;
  /** An AsyncLock that is waiting. The channel is read meanwhile, to notice a device clear or a client that goes. */
  #locking: { readonly call: Call; readonly answered: Promise<void> } | undefined;
  readonly #deferred: RemoteRequest[] = [];
  #requests = 0;

  constructor(session: HislipSession, channel: HislipChannel) {
    this.#session = session;
    this.#channel = channel;
  }

  async answer(header: Header, payload: Uint8Array): Promise<Message | undefined> {
    const session = this.#session;
    switch (header.type) {
      case TYPE.AsyncMaximumMessageSize: {
        session.payloadLimit = codec.payloadLimit(payload);
        return { type: TYPE.AsyncMaximumMessageSizeResponse, payload: codec.encodeSize(codec.USUAL_MESSAGE_SIZE) };
      }
      case TYPE.AsyncDeviceClear:
        session.awaitClear();
        this.#locking?.call.abort();
        await this.#locking?.answered;
        return { type: TYPE.AsyncDeviceClearAcknowledge };
      case TYPE.AsyncStatusQuery:
        return { type: TYPE.AsyncStatusResponse, control: await this.#statusByte(header) };
      case TYPE.AsyncLock:
        if (header.control === LOCK.request) return this.#requestLock(header.parameter, payload);
        return header.control === LOCK.release ? this.#releaseLock(header.parameter) : badControlCode(header);
      case TYPE.AsyncLockInfo:
        return this.#lockInfo();
      case TYPE.AsyncRemoteLocalControl:
        if (header.control >= REMOTE_MODES.length) return badControlCode(header);
        await this.#remote({ mode: REMOTE_MODES[header.control], lastId: header.parameter });
        return { type: TYPE.AsyncRemoteLocalResponse };
      default:
        return header.type === TYPE.Error ? undefined : codec.unrecognized(header.type);
    }
  }

  /** Passes a service request on. Those that come while a client is slow to take it count as one. */
  announce(): void {
    if (this.#requests++ > 0) return;
    const session = this.#session;
    this.#limited((call) => session.client.status.peek(call))
      .then((byte) => this.#channel.send({ type: TYPE.AsyncServiceRequest, control: byte | RQS }, session.lifetime))
      .catch(() => {})
      .then(() => {
        const more = this.#requests > 1;
        this.#requests = 0;
        if (more) this.announce();
      });
  }

  async #statusByte({ control, parameter }: Header): Promise<number> {
    const session = this.#session;
    const { overlapped } = session;
    if (control & codec.RMT_DELIVERED && !codec.isAfter(session.receivedId, parameter)) {
      session.unread = session.expectsDelivery = false;
    }
    const toFinish = session.client.locks.admits(session.client) ? UNANSWERED_HOLD_MS : 0;
    await session.catchUp(overlapped ? session.receivedId : parameter, STATUS_ARRIVAL_MS, toFinish);
    if (overlapped) session.readId = parameter;
    return this.#limited((call) => session.client.readStatusByte(call));
  }

  /** A program on this computer that keeps the clients out counts as one with the exclusive lock. */
  async #lockInfo(): Promise<Message> {
    const session = this.#session;
    const { isExclusive, holders } = session.client.locks;
    const isLocal = holders === 0 && await session.isLockedOut();
    return {
      type: TYPE.AsyncLockInfoResponse,
      control: Number(isExclusive || isLocal),
      parameter: isLocal ? 1 : holders,
    };
  }

  #requestLock(wait: number, payload: Uint8Array): Message | undefined {
    const { client } = this.#session;
    if (payload.length > LONGEST_KEY) return lockResponse(LOCK_RESULT.error);
    const key = String.fromCharCode(...payload) || undefined;
    const isRedundant = client.holds("exclusive") || (key !== undefined && client.holds("shared"));
    if (isRedundant) return lockResponse(LOCK_RESULT.error);
    return this.#answerLater(async (call) => {
      await client.lock(key, wait, call);
      return LOCK_RESULT.success;
    });
  }

  #releaseLock(lastId: number): Message | undefined {
    const session = this.#session;
    const { client } = session;
    if (!client.holds("exclusive") && !client.holds("shared")) return lockResponse(LOCK_RESULT.error);
    return this.#answerLater(async () => {
      await session.catchUp(lastId, UNANSWERED_HOLD_MS, session.limits.replyTimeout);
      return await client.unlock() === "exclusive" ? LOCK_RESULT.success : LOCK_RESULT.releasedShared;
    });
  }

  #answerLater(work: (call: Call) => Promise<number>): Message | undefined {
    if (this.#locking !== undefined) return lockResponse(LOCK_RESULT.error);
    const call = new Call(Infinity);
    const answered = work(call).catch((error) =>
      isIoError(error, "VI_ERROR_RSRC_LOCKED", "VI_ERROR_ABORT") ? LOCK_RESULT.failure : LOCK_RESULT.error
    ).then((result) => {
      call.finish();
      this.#locking = undefined;
      return this.#channel.send(lockResponse(result), this.#session.lifetime);
    }).catch(() => {});
    this.#locking = { call, answered };
  }

  /** A client that is locked out has its request confirmed at once, and carried out later (IVI-6.1, 6.7). */
  async #remote(request: RemoteRequest): Promise<void> {
    const deferred = this.#deferred;
    if (deferred.length === MOST_DEFERRED) throw new IoError("VI_ERROR_ALLOC", "too many requests wait for a lock");
    if (deferred.length > 0) return void deferred.push(request);
    try {
      await this.#apply(request);
    } catch (error) {
      if (!isIoError(error, "VI_ERROR_RSRC_LOCKED")) throw error;
      deferred.push(request);
      this.#applyDeferred().catch(() => deferred.length = 0);
    }
  }

  async #apply({ mode, lastId }: RemoteRequest): Promise<void> {
    const session = this.#session;
    const { client } = session;
    await client.locks.check(client);
    await session.catchUp(lastId, UNANSWERED_HOLD_MS, session.limits.replyTimeout);
    await this.#limited((call) => client.remote(mode, call));
  }

  async #applyDeferred(): Promise<void> {
    const { client, lifetime } = this.#session;
    for (const deferred = this.#deferred; deferred.length > 0; deferred.shift()) {
      await client.retryWhileLocked(() => this.#apply(deferred[0]), lifetime);
    }
  }

  #limited<A>(work: (call: Call) => Promise<A>): Promise<A> {
    return Call.run(OPENING_MS, work, this.#session.lifetime);
  }
}
