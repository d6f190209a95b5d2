import type { Call } from "../../../platform/seams/call.ts";
import type { Received } from "../../../platform/seams/link.ts";
import type { Handle, Pending } from "../libusb/handle.ts";
import { type Endpoint, type Outcome, transferError } from "../usbtmc/actions.ts";

const READ_AHEAD = 32;

interface Slot extends Pending {
  arrived?: Outcome;
}

/** Reads Bulk-IN ahead, a packet to a transfer: a longer one would hold back a reply that ends with a full packet. */
export class PacketReader {
  readonly #handle: Handle;
  readonly #endpoint: Endpoint;
  readonly #slots: Slot[] = [];
  /** How much of the first packet has been handed over. */
  #taken = 0;
  #followsFullPacket = false;
  #isHalted = false;

  constructor(handle: Handle, endpoint: Endpoint) {
    this.#handle = handle;
    this.#endpoint = endpoint;
  }

  /** A short packet is reported as `end`. */
  async read(into: Uint8Array, call: Call): Promise<Received> {
    while (true) {
      if (this.#isHalted) await this.#handle.clearHalt(this.#endpoint.address, call);
      this.#isHalted = false;
      this.#readAhead();
      const [first] = this.#slots;
      const outcome = first.arrived ?? await call.race(first.outcome);
      if (outcome.status !== "ok") return await this.#fail(outcome, call);
      const mayEnd = this.#followsFullPacket;
      const received = this.#take(into);
      if (received.count > 0 || mayEnd) return received;
      call.check();
    }
  }

  /** What has arrived, up to a short packet. A failed transfer is left for `read` to report. */
  takeArrived(): Uint8Array | undefined {
    while (this.#slots[0]?.arrived?.status === "ok") {
      const into = new Uint8Array(READ_AHEAD * this.#endpoint.packetSize);
      const { count } = this.#take(into);
      if (count > 0) return into.subarray(0, count);
    }
  }

  async stop(): Promise<void> {
    await Promise.all(this.#slots.splice(0).reverse().map(({ cancel }) => cancel()));
  }

  #readAhead(): void {
    const { address, packetSize } = this.#endpoint;
    while (this.#slots.length < READ_AHEAD) {
      const slot: Slot = this.#handle.transfer("bulk", address, new Uint8Array(packetSize));
      slot.outcome.then((outcome) => slot.arrived = outcome, () => {});
      this.#slots.push(slot);
    }
  }

  #take(into: Uint8Array): Received {
    let count = 0;
    while (count < into.length) {
      const next = this.#slots[0]?.arrived;
      if (next?.status !== "ok") break;
      const part = next.data.subarray(this.#taken, this.#taken + into.length - count);
      into.set(part, count);
      count += part.length;
      this.#taken += part.length;
      if (this.#taken < next.data.length) break;
      this.#slots.shift();
      this.#taken = 0;
      this.#followsFullPacket = next.data.length === this.#endpoint.packetSize;
      if (!this.#followsFullPacket) return { count, end: true };
    }
    return { count, end: false };
  }

  async #fail(outcome: Outcome, call: Call): Promise<never> {
    // A halt fails every transfer that is queued. After another fault, the packets behind it are good.
    this.#isHalted = outcome.status === "stall";
    if (this.#isHalted) await this.stop();
    else this.#slots.shift();
    if (outcome.status === "fault") await this.#handle.checkPresent(call);
    throw transferError(outcome, "a read");
  }
}
