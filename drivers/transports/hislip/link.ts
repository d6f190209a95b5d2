import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type {
  AttributeValue,
  Link,
  Received,
  RemoteMode,
  Subscription,
  TriggerRequest,
} from "../../platform/seams/link.ts";
import { REMOTE_MODES } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import type { HislipChannel } from "./channel.ts";
import * as codec from "./codec.ts";
import { type Message, OVERLAPPED, TYPE } from "./codec.ts";
import { Control } from "./control.ts";
import { LockInfo, mayStillRun } from "./lock_info.ts";
import { Locking } from "./locking.ts";
import { Replies } from "./replies.ts";

/** A write goes out in runs of this many bytes. One that has begun is finished, even after the write has failed. */
const LARGEST_PAYLOAD = 256 * 1024;
const NO_PAYLOAD = new Uint8Array(0);

/** An initialized HiSLIP session. */
export class HislipLink implements Link {
  readonly hasEnd = true;
  readonly #channel: HislipChannel;
  readonly #asynchronous: HislipChannel;
  readonly #control: Control;
  readonly #lockInfo: LockInfo;
  readonly #replies: Replies;
  readonly #locking: Locking = new Locking((message, call, onLate) =>
    this.#afterClear(
      call,
      () => this.#control.request(message(this.#replies.sentId), TYPE.AsyncLockResponse, call, onLate),
    )
  );
  readonly #version: number;
  readonly #subscriptions: Set<Subscription> = new Set();
  #payloadLimit = LARGEST_PAYLOAD;
  #acceptedKb = codec.USUAL_MESSAGE_SIZE / 1024;
  /** A device clear under way. It goes on if its caller gives up, and the next call waits for it. */
  #clearing: Promise<void> | undefined;
  /** A service request that nobody was subscribed to, and that no status query has answered. */
  #standingRequest: number | undefined;
  /** The size of the latest write since a device clear, or 1 for a trigger. A lock may keep it waiting in the server. */
  #latestCount: number | undefined;
  #failure: IoError | undefined;

  constructor(synchronous: HislipChannel, asynchronous: HislipChannel, version: number, overlapped: boolean) {
    this.#channel = synchronous;
    this.#asynchronous = asynchronous;
    this.#version = version;
    this.#replies = new Replies(synchronous, overlapped);
    this.#control = new Control(asynchronous, {
      serviceRequest: (statusByte) => {
        this.#standingRequest = statusByte;
        for (const subscription of this.#subscriptions) subscription.emit({ type: "serviceRequest", statusByte });
      },
      interrupted: () => void this.#replies.interruptions++,
      failed: (error) => this.#controlFailed(error),
    });
    this.#lockInfo = new LockInfo(this.#control, this.#locking.held);
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let sent = 0;
    let begun = 0;
    try {
      if (this.#clearing !== undefined) await call.race(this.#clearing);
      if (this.#replies.hasUnread) await this.#replies.dropUnread(call);
      const runSize = LARGEST_PAYLOAD - LARGEST_PAYLOAD % this.#payloadLimit;
      do {
        const isLast = data.length - sent <= runSize;
        const run = sent === 0 && isLast ? data : data.subarray(sent, sent + runSize);
        await this.#sendNumbered(isLast && end ? TYPE.DataEnd : TYPE.Data, run, call, () => begun += run.length);
        sent = begun;
      } while (sent < data.length);
      this.#latestCount = sent;
    } catch (thrown) {
      const error = await this.#explainedWithLocks(thrown, call);
      if (begun > 0 && thrown === call.reason) throw mayStillRun(error, this.#latestCount = begun);
      // Of a run that the connection failed under, nobody knows how much arrived.
      throw begun > sent ? error : error.with({ count: begun });
    }
  }

  async read(into: Uint8Array, call: Call): Promise<Received> {
    try {
      if (this.#clearing !== undefined) await call.race(this.#clearing);
      return await this.#replies.read(into, call);
    } catch (thrown) {
      throw await this.#explainedWait(thrown, call);
    }
  }

  recover(call: Call): Promise<void> {
    return this.clear(call);
  }

  clear(call: Call): Promise<void> {
    return this.#clearInto(this.#replies.overlapped, call);
  }

  async trigger({ protocol, triggerId }: TriggerRequest, call: Call): Promise<void> {
    if (protocol !== "default" || triggerId !== -1) {
      throw new IoError("VI_ERROR_INV_PROT", "HiSLIP has one trigger only");
    }
    let hasBegun = false;
    try {
      if (this.#clearing !== undefined) await call.race(this.#clearing);
      if (this.#replies.hasUnread) await this.#replies.dropUnread(call);
      await this.#sendNumbered(TYPE.Trigger, NO_PAYLOAD, call, () => {
        hasBegun = true;
        this.#latestCount = 1;
      });
    } catch (thrown) {
      const error = await this.#explainedWithLocks(thrown, call);
      throw hasBegun && thrown === call.reason ? mayStillRun(error, 1) : error;
    }
  }

  readStatusByte(call: Call): Promise<number> {
    return this.#afterClear(call, async () => {
      const replies = this.#replies;
      const { flag: control, overlapped, deliveredId, sentId } = replies;
      const query = { type: TYPE.AsyncStatusQuery, control, parameter: overlapped ? deliveredId : sentId };
      replies.flagSent();
      this.#standingRequest = undefined;
      return (await this.#control.request(query, TYPE.AsyncStatusResponse, call)).control;
    });
  }

  async remote(mode: RemoteMode, call: Call): Promise<void> {
    await this.#afterClear(call, () => {
      const control = REMOTE_MODES.indexOf(mode);
      const request = { type: TYPE.AsyncRemoteLocalControl, control, parameter: this.#replies.sentId };
      return this.#control.request(request, TYPE.AsyncRemoteLocalResponse, call);
    });
  }

  subscribe(subscription: Subscription): Promise<() => Promise<void>> {
    if (subscription.type !== "serviceRequest") {
      return Promise.reject(new IoError("VI_ERROR_INV_EVENT", `HiSLIP has no ${subscription.type} events`));
    }
    if (this.#failure !== undefined) return Promise.reject(this.#failure);
    this.#subscriptions.add(subscription);
    // The server sends no further request until this one has been polled.
    const statusByte = this.#standingRequest;
    if (statusByte !== undefined) subscription.emit({ type: "serviceRequest", statusByte });
    return Promise.resolve(() => Promise.resolve(void this.#subscriptions.delete(subscription)));
  }

  lock(key: string | undefined, call: Call): Promise<void> {
    return this.#locking.lock(key, call);
  }

  unlock(_key: string | undefined, call: Call): Promise<void> {
    return this.#locking.unlock(call);
  }

  getAttribute(id: number, call: Call): Promise<AttributeValue | undefined> {
    if (id === ATTRIBUTE.RSRC_LOCK_STATE) return this.#afterClear(call, () => this.#lockInfo.state(call));
    const values: Record<number, AttributeValue> = {
      [ATTRIBUTE.TCPIP_ADDR]: this.#channel.stream.connection.remote.host,
      [ATTRIBUTE.TCPIP_HISLIP_OVERLAP_EN]: this.#replies.overlapped,
      // As VISA writes versions: 12 bits major, 12 minor, 8 sub-minor.
      [ATTRIBUTE.TCPIP_HISLIP_VERSION]: (this.#version >> 8) << 20 | (this.#version & 0xff) << 8,
      [ATTRIBUTE.TCPIP_HISLIP_MAX_MESSAGE_KB]: this.#acceptedKb,
    };
    return Promise.resolve(values[id]);
  }

  async setAttribute(id: number, value: AttributeValue, call: Call): Promise<boolean> {
    if (id === ATTRIBUTE.TCPIP_HISLIP_MAX_MESSAGE_KB) {
      return await this.agreeOnSize(call, Number(value)).then(() => true);
    }
    if (id !== ATTRIBUTE.TCPIP_HISLIP_OVERLAP_EN) return false;
    await this.#afterClear(call, async () => {
      if (this.#replies.overlapped !== Boolean(value)) await this.#clearInto(Boolean(value), call);
    });
    return this.#replies.overlapped === Boolean(value);
  }

  /** Tells the server the largest message that we take, and learns its own. */
  async agreeOnSize(call: Call, kilobytes: number = this.#acceptedKb): Promise<void> {
    const request = { type: TYPE.AsyncMaximumMessageSize, payload: codec.encodeSize(1024 * kilobytes) };
    const { payload } = await this.#control.request(request, TYPE.AsyncMaximumMessageSizeResponse, call);
    this.#payloadLimit = Math.min(codec.payloadLimit(payload), LARGEST_PAYLOAD);
    this.#acceptedKb = kilobytes;
  }

  /** The other channel stays open meanwhile, since a server may drop the whole session when it sees that one close. */
  async shutdown(call: Call): Promise<void> {
    try {
      if (this.#clearing !== undefined) await call.race(this.#clearing);
      await this.#channel.closeWrite(call);
      await this.#replies.untilClosed(call);
    } catch (thrown) {
      throw await this.#explainedWait(thrown, call);
    }
    if (this.#failure !== undefined && codec.isFatalError(this.#failure)) throw this.#failure;
  }

  close(): Promise<void> {
    this.#subscriptions.clear();
    this.#fail(new IoError("VI_ERROR_CONN_LOST", "the link was closed"));
    this.#channel.close();
    return Promise.resolve();
  }

  /** What the server cannot take in one message goes before it as Data. */
  #sendNumbered(type: number, payload: Uint8Array, call: Call, onBegun?: () => void): Promise<void> {
    if (this.#failure !== undefined) throw this.#failure;
    const replies = this.#replies;
    const limit = this.#payloadLimit;
    const leading: Message[] = [];
    let control = replies.flag;
    let parameter = codec.nextId(replies.sentId);
    for (; payload.length > limit; payload = payload.subarray(limit)) {
      leading.push({ type: TYPE.Data, control, parameter, payload: payload.subarray(0, limit) });
      control = 0;
      parameter = codec.nextId(parameter);
    }
    const last: Message = { type, control, parameter, payload };
    return this.#channel.send(leading.length === 0 ? last : [...leading, last], call, () => {
      replies.sent(parameter);
      onBegun?.();
    });
  }

  async #afterClear<A>(call: Call, work: () => Promise<A>): Promise<A> {
    try {
      if (this.#clearing !== undefined) await call.race(this.#clearing);
      return await work();
    } catch (thrown) {
      throw this.#explained(thrown);
    }
  }

  #clearInto(overlapped: boolean, call: Call): Promise<void> {
    // Nothing is sent while a clear is under way, so that one serves this caller too.
    this.#clearing ??= this.#runClear(overlapped).finally(() => this.#clearing = undefined);
    return this.#afterClear(call, () => Promise.resolve());
  }

  async #runClear(overlapped: boolean): Promise<void> {
    const call = new Call(codec.LONGEST_CLEAR_MS);
    const dropUnanswered = this.#control.beforeClear();
    const announce = async (): Promise<void> => {
      await this.#control.request({ type: TYPE.AsyncDeviceClear }, TYPE.AsyncDeviceClearAcknowledge, call);
      await this.#channel.send({ type: TYPE.DeviceClearComplete, control: overlapped ? OVERLAPPED : 0 }, call);
    };
    try {
      // Reading goes on meanwhile, because a server first finishes the message that it is sending.
      const [{ control }] = await Promise.all([this.#replies.untilCleared(call), announce()]);
      this.#replies.overlapped = (control & OVERLAPPED) !== 0;
      this.#replies.interruptions = 0;
      this.#latestCount = undefined;
      dropUnanswered();
    } catch (error) {
      throw error === call.reason ? this.#failFatally("unidentified error", codec.unfinishedClear()) : error;
    } finally {
      call.abort();
    }
  }

  /** A server that hangs up closes both channels, and its last words on the other one are still worth reading. */
  #controlFailed(error: IoError): void {
    if (error.symbol === "VI_ERROR_INV_PROT") return void this.#explained(error);
    this.#fail(error);
    if (codec.isFatalError(error) || error.symbol !== "VI_ERROR_CONN_LOST") this.#channel.close();
  }

  /** The server is told on both channels (IVI-6.1, 6.2). */
  #failFatally(kind: typeof codec.FATAL_ERRORS[number], cause: IoError): IoError {
    for (const channel of [this.#channel, this.#asynchronous]) channel.closeAfter(codec.fatalError(kind, cause.detail));
    return this.#fail(cause);
  }

  #fail(cause: IoError): IoError {
    const advice = "The connection is gone; open the resource again";
    const error = cause.with({ symbol: "VI_ERROR_CONN_LOST", detail: `${cause.detail}. ${advice}` });
    if (this.#failure === undefined || (codec.isFatalError(cause) && !codec.isFatalError(this.#failure))) {
      this.#failure = error;
    }
    this.#control.close(this.#failure);
    for (const subscription of this.#subscriptions) subscription.fail(this.#failure);
    this.#subscriptions.clear();
    return this.#failure;
  }

  #explained(thrown: unknown): IoError {
    if (thrown === this.#failure || !isIoError(thrown, "VI_ERROR_CONN_LOST", "VI_ERROR_INV_PROT")) {
      return toIoError(thrown);
    }
    const error = thrown as IoError;
    if (error.symbol === "VI_ERROR_INV_PROT") return this.#failFatally("poorly formed message header", error);
    this.#channel.close();
    return this.#fail(error);
  }

  async #explainedWithLocks(thrown: unknown, call: Call): Promise<IoError> {
    const error = this.#explained(thrown);
    return this.#clearing === undefined ? await this.#lockInfo.explain(error, call) : error;
  }

  /** The count tells this from a refusal, after which the message could be sent again. */
  async #explainedWait(thrown: unknown, call: Call): Promise<IoError> {
    const error = await this.#explainedWithLocks(thrown, call);
    return error.symbol === "VI_ERROR_RSRC_LOCKED" && this.#latestCount ? mayStillRun(error, this.#latestCount) : error;
  }
}
