import { type IoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Subscription } from "../../platform/seams/link.ts";
import { Signal } from "../../platform/seams/signal.ts";
import { CONTROL_MS, type Handle, type Pending } from "./libusb/handle.ts";
import { type Endpoint, transferError } from "./usbtmc/actions.ts";

// USB488 1.0, section 3.4: the first byte is 0x80 plus a tag, and the second is the status byte.
const USB488_NOTICE = 0x80;
const SERVICE_REQUEST = 0x81;
const RQS = 0x40;
const MOST_FAILURES = 3;

/** Reads the interrupt endpoint, from the first time that anyone needs it. */
export class Notifications {
  readonly #handle: Handle;
  readonly #endpoint: Endpoint;
  readonly #subscriptions: Set<Subscription> = new Set();
  readonly #changed: Signal = new Signal();
  #state: "idle" | "reading" | "closed" = "idle";
  #pending: Pending | undefined;
  #failure: IoError | undefined;
  #polled: { readonly tag: number; readonly statusByte: number } | undefined;
  /** The instrument clears RQS as it sends a request, so the request is kept here until the status byte is read. */
  #request: { readonly statusByte: number; readonly all: number; delivered: boolean } | undefined;

  constructor(handle: Handle, endpoint: Endpoint) {
    this.#handle = handle;
    this.#endpoint = endpoint;
  }

  start(): void {
    if (this.#state !== "idle") return;
    this.#state = "reading";
    this.#failure = undefined;
    this.#read().catch((thrown) => {
      if (this.#state === "closed") return;
      this.#state = "idle";
      this.#failure = toIoError(thrown);
      for (const subscription of this.#subscriptions) subscription.fail(this.#failure);
      this.#changed.notify();
    });
  }

  /** Returns the function that ends the subscription. A request that nobody has heard of is delivered at once. */
  subscribe(subscription: Subscription): () => void {
    this.#subscriptions.add(subscription);
    this.start();
    this.#deliver();
    return () => void this.#subscriptions.delete(subscription);
  }

  /** The status byte of the service requests since the last time, which VPP-4.3, rule 6.1.29, prefers to a new one. */
  takeRequest(): number | undefined {
    const request = this.#request;
    this.#request = undefined;
    return request && request.all | RQS;
  }

  async statusByte(tag: number, call: Call): Promise<number> {
    await this.#changed.until(() => this.#polled?.tag === tag || this.#failure !== undefined, call);
    if (this.#polled?.tag !== tag) throw this.#failure;
    const { statusByte } = this.#polled;
    this.#polled = undefined;
    return this.takeRequest() ?? statusByte;
  }

  async close(): Promise<void> {
    this.#state = "closed";
    await this.#pending?.cancel();
  }

  async #read(): Promise<void> {
    const { address, packetSize } = this.#endpoint;
    for (let failures = 0; this.#state === "reading";) {
      this.#pending = this.#handle.transfer("interrupt", address, new Uint8Array(packetSize));
      const outcome = await this.#pending.outcome;
      failures = outcome.status === "ok" ? 0 : failures + 1;
      if (outcome.status === "ok") this.#take(outcome.data);
      else if (failures === MOST_FAILURES) {
        throw transferError(outcome, "the wait for a service request or status byte");
      } else if (outcome.status === "stall") {
        await Call.run(CONTROL_MS, (call) => this.#handle.clearHalt(address, call));
      } else if (outcome.status === "fault") await this.#handle.checkPresent();
    }
  }

  #take([kind, statusByte]: Uint8Array): void {
    if (statusByte === undefined || kind <= USB488_NOTICE) return;
    if (kind !== SERVICE_REQUEST) this.#polled = { tag: kind - USB488_NOTICE, statusByte };
    else this.#request = { statusByte, all: statusByte | (this.#request?.all ?? 0), delivered: false };
    this.#deliver();
    this.#changed.notify();
  }

  #deliver(): void {
    const request = this.#request;
    if (request === undefined || request.delivered || this.#subscriptions.size === 0) return;
    request.delivered = true;
    for (const each of this.#subscriptions) each.emit({ type: "serviceRequest", statusByte: request.statusByte });
  }
}
