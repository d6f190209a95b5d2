import { finishOffLoop, type NativeThread } from "../../platform/runtime/ffi.ts";
import { Call } from "../../platform/seams/call.ts";
import type { LinkEvent, Subscription } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { attributeRoom, attributeValue } from "./attribute_value.ts";
import { EVENT, VI_QUEUE } from "./constants.ts";
import { need } from "./library.ts";
import type { NativeSession } from "./native_session.ts";
import { isInterruption, isStatus } from "./status.ts";
import { borrowThread } from "./threads.ts";

/** Not every library can be made to leave viWaitOnEvent, so each wait is short. Events queue up in between. */
const WAIT_MS = 100;
const CLOSING_MS = 4 * WAIT_MS;
/** The session's own queue sets the limit and counts the losses. The library's only has to bridge a burst. */
const LIBRARY_QUEUE_LENGTH = 4096;

/** Brings a library's events to their subscribers, from a thread that waits for them. */
export class EventPump {
  readonly #session: NativeSession;
  /** By VISA's number for the type. */
  readonly #subscriptions: Map<number, Subscription> = new Map();
  #changes = 0;
  /** A wait that began before viEnableEvent had returned would be told that nothing is enabled. */
  #enabling: Promise<unknown> | undefined;
  #pumping: Promise<void> | undefined;

  constructor(session: NativeSession) {
    this.#session = session;
  }

  async subscribe(subscription: Subscription, call: Call): Promise<(call: Call) => Promise<void>> {
    const session = this.#session;
    const { visa, id } = session;
    const code = EVENT[subscription.type];
    const [enable, disable] = [need(visa, "viEnableEvent"), need(visa, "viDisableEvent")];
    need(visa, "viWaitOnEvent");
    const stop = (): Promise<void> => {
      this.#subscriptions.delete(code);
      this.#changes++;
      const discard = visa.viDiscardEvents?.step(id, code, VI_QUEUE);
      return finishOffLoop([disable.step(id, code, VI_QUEUE), ...discard ? [discard] : []]);
    };

    // A library that refuses keeps its own length.
    await session.aside(visa.viSetAttribute.step(id, ATTRIBUTE.MAX_QUEUE_LENGTH, LIBRARY_QUEUE_LENGTH), call);
    if (code === EVENT.trigger) await session.ensure(ATTRIBUTE.TRIG_ID, subscription.triggerId, -1, call, "aside");
    this.#subscriptions.set(code, subscription);
    const enabling = session.aside(enable.step(id, code, VI_QUEUE, 0), call);
    this.#enabling = enabling.catch(() => {});
    try {
      await session.check("viEnableEvent", await enabling, call);
    } catch (error) {
      void stop();
      throw error;
    }
    this.#pumping ??= this.#pump();
    return (stopping) => stopping.race(stop());
  }

  /** The wait under way ends first, so that no thread is inside the session when it is closed. */
  async close(): Promise<void> {
    this.#subscriptions.clear();
    const pumping = this.#pumping;
    if (pumping === undefined) return;
    await Call.run(CLOSING_MS, (call) => call.race(this.#session.terminate().then(() => pumping))).catch(() => {});
  }

  async #pump(): Promise<void> {
    const { thread, giveBack } = borrowThread();
    try {
      do await this.#passOne(thread); while (this.#subscriptions.size > 0);
    } catch (error) {
      for (const subscription of this.#subscriptions.values()) subscription.fail(error);
      this.#subscriptions.clear();
    }
    this.#pumping = undefined;
    giveBack();
  }

  async #passOne(thread: NativeThread): Promise<void> {
    const session = this.#session;
    const { visa, id } = session;
    const [type, context] = [new Uint32Array(1), new Uint32Array(1)];
    const before = this.#changes;
    await this.#enabling;
    const wait = visa.viWaitOnEvent!.step(id, EVENT.all, WAIT_MS, type, context);
    const [status] = await thread.run([wait], { background: true });
    if (isInterruption(status) || isStatus(status, "VI_ERROR_QUEUE_OVERFLOW")) return;
    if (isStatus(status, "VI_ERROR_NENABLED") && this.#changes !== before) return;
    if (status < 0) return await Call.run(CLOSING_MS, (call) => session.check("viWaitOnEvent", status, call));

    const subscription = this.#subscriptions.get(type[0]);
    const detail = type[0] === EVENT.trigger ? ATTRIBUTE.RECV_TRIG_ID : ATTRIBUTE.SIGP_STATUS_ID;
    const room = attributeRoom(detail);
    const hasDetail = subscription !== undefined && subscription.type !== "serviceRequest";
    const get = hasDetail ? [need(visa, "viGetAttribute").step(context[0], detail, room)] : [];
    const [got] = await thread.run([...get, visa.viClose.step(context[0])], { background: true });
    if (hasDetail && got < 0) await Call.run(CLOSING_MS, (call) => session.check("viGetAttribute", got, call));
    subscription?.emit(eventOf(subscription.type, Number(attributeValue(detail, room))));
  }
}

function eventOf(type: LinkEvent["type"], detail: number): LinkEvent {
  return type === "trigger"
    ? { type, triggerId: detail }
    : type === "vxiSignal"
    ? { type, statusId: detail }
    : { type };
}
