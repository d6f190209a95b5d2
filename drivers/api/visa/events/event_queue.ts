import { IoError } from "../../../platform/errors/io_error.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { LinkEvent } from "../../../platform/seams/link.ts";
import { Signal } from "../../../platform/seams/signal.ts";
import type { AttributeStore } from "../attributes/store.ts";
import type { EventListener, EventSource } from "./event_source.ts";
import { EVENT_CODES, type EventName, type VisaEvent } from "./event_types.ts";

/** VISA's queue mechanism: the events of the enabled types wait here until they are taken. */
export class EventQueue {
  readonly #source: EventSource;
  readonly #attributes: AttributeStore;
  readonly #enabled: Set<EventName> = new Set();
  /** What "all" enables again after it has been disabled. */
  readonly #everEnabled: Set<EventName> = new Set();
  readonly #changed: Signal = new Signal();
  #waiting: LinkEvent[] = [];
  #lost = 0;
  #failure: unknown;

  readonly #listener: EventListener = {
    emit: (event) => {
      // As in VISA, a full queue keeps its old events and drops the new.
      if (this.#waiting.length < this.#attributes.values.maxQueueLength) this.#waiting.push(event);
      else this.#lost++;
      this.#changed.notify();
    },
    fail: (error) => {
      this.#failure = error;
      this.#changed.notify();
    },
  };

  constructor(source: EventSource, attributes: AttributeStore) {
    this.#source = source;
    this.#attributes = attributes;
  }

  /** Gives the types that were not enabled before. */
  async enable(type: EventName | "all", call: Call): Promise<EventName[]> {
    const { values, frozen } = this.#attributes;
    const types = (type === "all" ? [...this.#everEnabled] : [type]).filter((each) => !this.#enabled.has(each));
    for (const each of types) {
      await this.#source.listen(each, values.triggerId, this.#listener, call);
      this.#enabled.add(each);
      this.#everEnabled.add(each);
      this.#failure = undefined;
      frozen.set("maxQueueLength", " once an event has been enabled");
      if (each === "trigger") frozen.set("triggerId", " while trigger events are enabled");
    }
    return types;
  }

  /** Events that are already waiting stay. */
  async disable(type: EventName | "all", call: Call): Promise<void> {
    for (const each of type === "all" ? [...this.#enabled] : [type]) {
      if (!this.#enabled.delete(each)) continue;
      if (each === "trigger") this.#attributes.frozen.delete("triggerId");
      this.#changed.notify();
      await this.#source.ignore(each, this.#listener, call);
    }
  }

  /** Gives how many were dropped. */
  discard(type: EventName | "all"): number {
    const before = this.#waiting.length;
    this.#waiting = this.#waiting.filter((event) => type !== "all" && event.type !== type);
    if (this.#waiting.length === 0) this.#lost = 0;
    return before - this.#waiting.length;
  }

  async take(type: EventName | "all", call: Call): Promise<VisaEvent> {
    const position = (): number => this.#waiting.findIndex((event) => type === "all" || event.type === type);
    const enabled = (): boolean => type === "all" ? this.#enabled.size > 0 : this.#enabled.has(type);
    while (position() < 0) {
      if (this.#failure !== undefined) throw this.#failure;
      if (!enabled()) throw new IoError("VI_ERROR_NENABLED", `no ${type} event can come; call enableEvent first`);
      await this.#changed.until(() => position() >= 0 || !enabled() || this.#failure !== undefined, call);
    }
    const [event] = this.#waiting.splice(position(), 1);
    const lost = this.#lost;
    this.#lost = 0;
    return { ...event, code: EVENT_CODES[event.type], lost };
  }
}
