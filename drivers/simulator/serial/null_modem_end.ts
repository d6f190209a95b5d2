import type { ModemLines, OutputLine, PortSettings } from "../../platform/seams/port.ts";
import { differences, portLost } from "../../transports/serial/errors.ts";
import { InputQueue } from "../../transports/serial/input_queue.ts";
import type { Input, LineError, Uart } from "../../transports/serial/uart.ts";

/** What the simulated hardware holds, on top of the port's buffer. */
const FIFO_SIZE = 256;

/** What an end needs to know of its surroundings. */
export interface Cable {
  readonly name: string;
  /** The errors that the next bytes to arrive will suffer. */
  readonly injected: LineError[];
  /** The other end, while it is open. */
  peer(): NullModemEnd | undefined;
  ringing(): boolean;
  onClose(): void;
}

/** One open end of a null modem. Bytes cross at once, whatever the speed. */
export class NullModemEnd implements Uart {
  onReady: () => void = () => {};
  readonly #cable: Cable;
  readonly #fifo = new InputQueue();
  readonly #outputs = { dtr: true, rts: true, break: false };
  #settings: PortSettings | undefined;
  /** The port's buffer is full, so its handshakes are asking the other side to pause. */
  #throttled = false;
  #heldByXoff = false;
  #unplugged = false;

  constructor(cable: Cable) {
    this.#cable = cable;
  }

  unplug(): void {
    this.#unplugged = true;
    this.#cable.onClose();
    this.onReady();
    this.#wakePeer();
  }

  watch({ readable }: { readonly readable: boolean }): void {
    const settings = this.#settings;
    if (settings === undefined || this.#throttled === !readable) return;
    this.#throttled = !readable;
    if (settings.inputXonXoff) {
      const character = readable ? settings.xonCharacter : settings.xoffCharacter;
      // It goes ahead of any data, but not from inside the other end's own write.
      const peer = this.#cable.peer();
      if (peer !== undefined) peer.#arrive(Uint8Array.of(character), settings, "later");
    }
    this.#wakePeer();
  }

  receive(limit: number): Input[] {
    this.#checkPlugged();
    return this.#fifo.size === 0 ? [] : [this.#fifo.take(limit)];
  }

  flushInput(): void {
    this.#fifo.clear();
  }

  transmit(data: Uint8Array): number {
    this.#checkPlugged();
    let sent = 0;
    while (sent < data.length && !this.#held()) {
      const part = data.subarray(sent, sent + FIFO_SIZE);
      const peer = this.#cable.peer();
      if (peer !== undefined && !this.#outputs.break) peer.#arrive(part, this.#settings!, "now");
      sent += part.length;
    }
    return sent;
  }

  unsent(): number {
    return 0;
  }

  cancelOutput(): Promise<number> {
    return Promise.resolve(0);
  }

  resumeOutput(): Promise<void> {
    return this.#change(() => this.#heldByXoff = false);
  }

  configure(settings: PortSettings): Promise<void> {
    return this.#change(() => {
      this.#settings = settings;
      this.#heldByXoff &&= settings.outputXonXoff;
    });
  }

  setLine(line: OutputLine, asserted: boolean): Promise<void> {
    return this.#change(() => {
      const peer = this.#cable.peer();
      if (line === "break" && asserted && !this.#outputs.break) peer?.suffer("break");
      this.#outputs[line] = asserted;
    });
  }

  // deno-lint-ignore require-await
  async getLines(): Promise<ModemLines> {
    this.#checkPlugged();
    const { dtr: dsr, rts: cts } = this.#inputs();
    return { ...this.#driven(), cts, dsr, dcd: dsr, ri: this.#cable.ringing() };
  }

  close(): Promise<void> {
    if (!this.#unplugged) this.#cable.onClose();
    return Promise.resolve();
  }

  /** Puts an error into the input, with no byte. */
  suffer(error: LineError): void {
    if (this.#fifo.size < 2 * FIFO_SIZE) this.#fifo.push(error);
    this.onReady();
  }

  #driven(): { dtr: boolean; rts: boolean } {
    return {
      dtr: this.#settings?.inputDtr ? !this.#throttled : this.#outputs.dtr,
      rts: this.#settings?.inputRts ? !this.#throttled : this.#outputs.rts,
    };
  }

  /** The other end's lines, which a closed port does not assert. */
  #inputs(): { dtr: boolean; rts: boolean } {
    const peer = this.#cable.peer();
    return peer === undefined ? { dtr: false, rts: false } : peer.#driven();
  }

  #held(): boolean {
    const { dtr, rts } = this.#inputs();
    return this.#heldByXoff || this.#settings!.outputCts && !rts || this.#settings!.outputDsr && !dtr;
  }

  #arrive(data: Uint8Array, sender: PortSettings, notice: "now" | "later"): void {
    const settings = this.#settings;
    if (settings === undefined) return;
    const { baudRate, dataBits, parity } = sender;
    const wrong = differences(settings, { baudRate, dataBits, parity });
    const onlyParity = wrong.join() === "parity" && parity !== "none" && settings.parity !== "none";
    const mismatch = wrong.length === 0 ? undefined : onlyParity ? "parity" : "framing";
    const one = new Uint8Array(1);
    for (const byte of data) {
      const error = this.#cable.injected.shift() ?? mismatch;
      one[0] = byte & (1 << settings.dataBits) - 1;
      if (
        error === undefined && settings.outputXonXoff &&
        [settings.xonCharacter, settings.xoffCharacter].includes(one[0])
      ) {
        this.#heldByXoff = one[0] === settings.xoffCharacter;
      } else if (this.#throttled && this.#fifo.size >= FIFO_SIZE) this.#fifo.push("overflow");
      else {
        if (error !== undefined) this.#fifo.push(error);
        if (error === "parity") one[0] = settings.replaceCharacter ?? one[0];
        if (error !== "overrun" && error !== "overflow") this.#fifo.push(one);
      }
    }
    if (notice === "now") this.onReady();
    else queueMicrotask(() => this.onReady());
  }

  // deno-lint-ignore require-await
  async #change(action: () => void): Promise<void> {
    this.#checkPlugged();
    action();
    queueMicrotask(() => this.onReady());
    this.#wakePeer();
  }

  #wakePeer(): void {
    queueMicrotask(() => this.#cable.peer()?.onReady());
  }

  #checkPlugged(): void {
    if (this.#unplugged) throw portLost(this.#cable.name, "the simulated port was unplugged");
  }
}
