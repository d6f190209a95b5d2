import { type IoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { ModemLines, PortSettings } from "../../platform/seams/port.ts";
import { wireTime } from "./line_settings.ts";
import type { Uart } from "./uart.ts";

/** The most time that a write gets, after its call has ended, to spare the instrument half a command. */
export const LONGEST_FINISH_MS = 250;
const FINISH_SLACK_MS = 50;
const LONGEST_PAUSE_MS = 50;
/** How many bytes go out between two looks at DSR. An instrument has room for a few after it says stop. */
const BYTES_PER_LOOK = 4;

/** What a write needs of its port. `use` throws once the port is lost. */
export interface Outlet {
  readonly settings: PortSettings;
  use<A>(work: (uart: Uart) => A): A;
  /** Waits for the next notice from the Uart, or for `atMost` milliseconds. */
  notice(call: Call, atMost?: number): Promise<void>;
  getLines(call: Call): Promise<ModemLines>;
}

/** One write, from its first byte until the last has left the system's buffer. */
export class Transmission {
  readonly #outlet: Outlet;
  readonly #data: Uint8Array;
  /** How many bytes the system has been given. */
  #taken = 0;

  constructor(outlet: Outlet, data: Uint8Array) {
    this.#outlet = outlet;
    this.#data = data;
  }

  async run(call: Call): Promise<void> {
    try {
      await this.#send(call);
    } catch (thrown) {
      const error = toIoError(thrown);
      const { dropped, held } = await this.#stop().catch(() => ({ dropped: 0, held: undefined }));
      const count = Math.max(0, this.#taken - dropped);
      // It all went out after all, and a time-out would invite the caller to send it again.
      if (error.symbol === "VI_ERROR_TMO" && count === this.#data.length && held === 0) return;
      throw this.#explained(error, count, held);
    }
  }

  async #send(call: Call): Promise<void> {
    const { settings, use } = this.#outlet;
    const { length } = this.#data;
    const paced = settings.outputDsr && use((uart) => uart.ignoresDsr);
    do {
      if (settings.outputCts || settings.outputDsr) await this.#awaitHandshake(call);
      const end = paced ? Math.min(this.#taken + BYTES_PER_LOOK, length) : length;
      // The hardware's own buffer cannot be seen into, so it is kept empty by going no faster than the wire.
      const onWire = paced && end < length ? wireTime(settings, end - this.#taken) : 0;
      await this.#handOver(end, call);
      if (onWire > 0) await call.sleep(Math.ceil(onWire));
      await this.#drain(call);
    } while (this.#taken < length);
  }

  /** A USB adapter would take a held command into its own memory, out of reach, and send it at some later time. */
  async #awaitHandshake(call: Call): Promise<void> {
    const { settings: { outputCts, outputDsr }, getLines } = this.#outlet;
    for (let round = 1; this.#taken < this.#data.length; round++) {
      const { cts, dsr } = await getLines(call);
      call.check();
      if (!(outputCts && cts === false) && !(outputDsr && dsr === false)) return;
      await call.sleep(Math.min(round, LONGEST_PAUSE_MS));
    }
  }

  async #handOver(end: number, call: Call): Promise<void> {
    while (true) {
      this.#taken += this.#outlet.use((uart) => uart.transmit(this.#data.subarray(this.#taken, end)));
      if (this.#taken === end) return;
      await this.#outlet.notice(call);
      call.check();
    }
  }

  /** A command left in the system's buffer by flow control would go out at some unknown later time. */
  async #drain(call: Call): Promise<void> {
    for (let round = 0, unsent: number; (unsent = this.#unsent()) > 0; round++) {
      // Not every system gives notice of an empty buffer.
      const pause = Math.min(Math.max(wireTime(this.#outlet.settings, unsent), round), LONGEST_PAUSE_MS);
      await this.#outlet.notice(call, pause);
    }
  }

  /** Finishes a write that has begun if little is left, and drops the rest. `held` is what the system would not drop. */
  async #stop(): Promise<{ readonly dropped: number; readonly held: number }> {
    const { settings, use } = this.#outlet;
    const time = 2 * wireTime(settings, this.#data.length - this.#taken + this.#unsent()) + FINISH_SLACK_MS;
    if (this.#taken > 0 && time <= LONGEST_FINISH_MS) await Call.run(time, (call) => this.#send(call)).catch(() => {});
    return { dropped: await use((uart) => uart.cancelOutput()), held: this.#unsent() };
  }

  #unsent(): number {
    return this.#outlet.use((uart) => uart.unsent());
  }

  #explained(error: IoError, count: number, held = 0): IoError {
    const { settings } = this.#outlet;
    const { outputXonXoff, outputCts, outputDsr, baudRate } = settings;
    const total = this.#data.length;
    const brakes = [outputXonXoff && "XOFF", outputCts && "CTS", outputDsr && "DSR"].filter(Boolean).join(" or ");
    const why = brakes
      ? `the other side may be holding them with ${brakes}`
      : `all take ${Math.ceil(wireTime(settings, total))} ms at ${baudRate} baud`;
    const notes = [
      `${error.detail}; ${count} of ${total} bytes were sent`,
      error.symbol === "VI_ERROR_TMO" && why,
      held > 0 && `the driver still has ${held} of those and cannot drop them, so they may yet go out`,
      count > 0 && count < total && "the instrument now holds part of a message",
    ];
    return error.with({ count, detail: notes.filter(Boolean).join("; ") });
  }
}
