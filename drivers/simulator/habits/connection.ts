import type { Received } from "../../platform/seams/link.ts";
import { Signal } from "../../platform/seams/signal.ts";
import type { StreamDevice } from "../device.ts";
import type { Frame, Framer } from "../message/framer.ts";
import { type Client, type MessageDevice, OUTPUT_LIMIT } from "../message/message_device.ts";
import { OutputQueue } from "../message/output_queue.ts";

/** RFC 854: IAC WILL ECHO and IAC WILL SUPPRESS-GO-AHEAD. */
const TELNET_OFFERS = "\xff\xfb\x01\xff\xfb\x03";
const [IAC, WILL, DONT] = [0xff, 0xfb, 0xfe];
/** A real greeting is not there yet when opening returns, so dropping the input then does not remove it. */
const GREETING_MS = 5;
const PACKET_MS = 10;

/** An instrument's end of one socket connection or serial line. Its replies queue up in order, and have no END. */
export class HabitStream implements Client, StreamDevice {
  readonly changed: Signal = new Signal();
  readonly framer: Framer;
  /** The instrument has closed the connection, because the log-in was missing. */
  hungUp = false;
  readonly #device: MessageDevice;
  readonly #output: OutputQueue = new OutputQueue();
  readonly #timers: Set<() => void> = new Set();
  #detach: (() => void) | undefined;
  #isDeaf = false;
  #holdsOutput = false;
  #isLoggedIn = false;
  #packetEnds = -Infinity;

  constructor(device: MessageDevice) {
    this.#device = device;
    this.framer = device.makeFramer();
  }

  get connected(): boolean {
    return this.#device.connected;
  }

  get hasOutput(): boolean {
    return this.#output.size > 0 && !this.#holdsOutput;
  }

  get isOpen(): boolean {
    return this.#detach !== undefined;
  }

  /** Whether commands that came this way have yet to finish. */
  get isBusy(): boolean {
    return this.#device.isBusyWith(this);
  }

  open(): void {
    this.close();
    this.#detach = this.#device.changed.subscribe(() => this.changed.notify());
    const { telnet, deafFor = 0 } = this.#device.habits;
    if (telnet) this.deliver(TELNET_OFFERS);
    this.#isDeaf = deafFor > 0;
    if (this.#isDeaf) this.#after(deafFor, () => this.#begin());
    else {
      this.#begin();
      this.#holdsOutput = this.#output.size > 0;
      if (this.#holdsOutput) this.#after(GREETING_MS, () => this.#holdsOutput = false);
    }
  }

  /** The client will send no more. */
  endInput(): void {
    if (this.#device.habits.dropsInputOnClose) this.#device.dropInputOf(this);
  }

  close(): void {
    this.endInput();
    this.#detach?.();
    this.#detach = undefined;
    for (const cancel of this.#timers) cancel();
    this.#timers.clear();
    this.#output.clear();
    this.#holdsOutput = false;
    this.changed.notify();
  }

  receive(data: Uint8Array): void {
    if (this.#isDeaf || this.hungUp) return;
    // Negotiation is looked for only between commands, so that a block stays whole.
    const negotiates = this.#device.habits.telnet && this.framer.isBetweenMessages;
    while (negotiates && data[0] === IAC && data[1] >= WILL && data[1] <= DONT) data = data.subarray(3);
    this.#device.receive(data, false, this);
  }

  send(into: Uint8Array): Received {
    let count = 0;
    while (this.hasOutput && count < into.length) count += this.#output.take(into.subarray(count)).count;
    return { count, end: false };
  }

  admits(message: Frame): boolean {
    const { login, firstCommandOnly = false, acknowledge, prompt = "" } = this.#device.habits;
    if (this.hungUp) return false;
    if (firstCommandOnly !== false) {
      if (performance.now() <= this.#packetEnds) return false;
      this.#packetEnds = performance.now() + (firstCommandOnly === true ? PACKET_MS : firstCommandOnly);
    }
    if (login === undefined || this.#isLoggedIn) return true;
    this.#isLoggedIn = typeof message === "string" && message.trim() === login.trim();
    this.hungUp = !this.#isLoggedIn;
    if (this.hungUp) this.changed.notify();
    else this.deliver((acknowledge === undefined ? "" : acknowledge + this.#device.terminator) + prompt);
    return false;
  }

  deliver(text: string): boolean {
    if (!this.isOpen || this.hungUp) return true;
    if (this.#output.size + text.length > OUTPUT_LIMIT) return false;
    this.#output.push(text, false);
    this.changed.notify();
    return true;
  }

  #begin(): void {
    this.#isDeaf = false;
    const { greeting, prompt = "" } = this.#device.habits;
    if (greeting !== undefined) this.deliver(greeting + prompt);
    this.#talkLater();
  }

  #talkLater(): void {
    const { talks } = this.#device.habits;
    if (talks === undefined) return;
    this.#after(talks.every, () => {
      if (talks.query === undefined) this.deliver(talks.text);
      else if (!this.isBusy) this.#device.answerUnasked(talks.query, this);
      this.#talkLater();
    });
  }

  #after(milliseconds: number, action: () => void): void {
    const cancel = this.#device.after(milliseconds, () => {
      this.#timers.delete(cancel);
      action();
    });
    this.#timers.add(cancel);
  }
}
