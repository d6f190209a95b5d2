import { IoError } from "../../../platform/errors/io_error.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { Link, LinkEvent } from "../../../platform/seams/link.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import type { EventName } from "./event_types.ts";

export interface EventListener {
  emit(event: LinkEvent): void;
  fail(error: unknown): void;
}

interface Feed {
  readonly listeners: Set<EventListener>;
  readonly stop: (call: Call) => Promise<void>;
}

/** Lets several listeners share the link's one subscription to each type of event. */
export class EventSource {
  readonly #link: Link;
  readonly #feeds: Map<EventName, Feed> = new Map();
  readonly #changing: Mutex = new Mutex();

  constructor(link: Link) {
    this.#link = link;
  }

  listen(type: EventName, triggerId: number, listener: EventListener, call: Call): Promise<void> {
    return this.#changing.run(call, async () => {
      const running = this.#feeds.get(type);
      if (running !== undefined) return void running.listeners.add(listener);
      if (this.#link.subscribe === undefined) {
        throw new IoError("VI_ERROR_INV_EVENT", `this kind of resource has no ${type} events`);
      }
      const listeners = new Set([listener]);
      const stop = await this.#link.subscribe({
        type,
        triggerId,
        emit: (event) => listeners.forEach((each) => each.emit(event)),
        fail: (error) => listeners.forEach((each) => each.fail(error)),
      }, call);
      this.#feeds.set(type, { listeners, stop });
    });
  }

  ignore(type: EventName, listener: EventListener, call: Call): Promise<void> {
    this.#feeds.get(type)?.listeners.delete(listener);
    return this.#changing.run(call, async () => {
      const feed = this.#feeds.get(type);
      if (feed === undefined || feed.listeners.size > 0) return;
      this.#feeds.delete(type);
      await feed.stop(call);
    });
  }

  /** Ends every subscription, as far as the link still answers. */
  async stopAll(call: Call): Promise<void> {
    const feeds = [...this.#feeds.values()];
    this.#feeds.clear();
    for (const { stop } of feeds) await stop(call).catch(() => {});
  }
}
