import { MessageScanner } from "../../transports/common/message_scanner.ts";
import { toText } from "./latin1.ts";

/** "ieee488" ends a message at an LF outside a block; "lines" at any CR or LF. END ends both. */
export type Framing = "ieee488" | "lines";

/** Stands for a message that was too long to keep. */
export const OVERRUN: unique symbol = Symbol("overrun");
export type Frame = string | typeof OVERRUN;

const [LF, CR] = [0x0a, 0x0d];

/** Finds the ends of messages, however the input is split. */
export class Framer {
  readonly #framing: Framing;
  readonly #limit: number;
  #text = "";
  #overrun = false;
  readonly #scanner: MessageScanner = new MessageScanner([Uint8Array.of(LF)], true);

  constructor(framing: Framing, limit: number) {
    this.#framing = framing;
    this.#limit = limit;
  }

  get isBetweenMessages(): boolean {
    return this.#text === "" && !this.#overrun;
  }

  /** Returns the messages that `data` completes, without their terminators. Blank ones are left out. */
  push(data: Uint8Array, end: boolean): Frame[] {
    const frames: Frame[] = [];
    let start = 0;
    for (let next: number; (next = this.#nextMessage(data, start)) >= 0; start = next) {
      this.#keep(data.subarray(start, next - 1));
      this.#finish(frames);
    }
    this.#keep(data.subarray(start));
    if (end) {
      if (this.#scanner.inIndefiniteBlock && this.#text.endsWith("\n")) this.#text = this.#text.slice(0, -1);
      this.#finish(frames);
    }
    return frames;
  }

  reset(): void {
    this.#text = "";
    this.#overrun = false;
    this.#scanner.reset();
  }

  /** The index after the next terminator, or -1. */
  #nextMessage(data: Uint8Array, from: number): number {
    if (this.#framing === "ieee488") return this.#scanner.next(data, from);
    const index = data.subarray(from).findIndex((byte) => byte === LF || byte === CR);
    return index < 0 ? -1 : from + index + 1;
  }

  #keep(bytes: Uint8Array): void {
    this.#overrun ||= this.#text.length + bytes.length > this.#limit;
    this.#text = this.#overrun ? "" : this.#text + toText(bytes);
  }

  #finish(frames: Frame[]): void {
    if (this.#overrun) frames.push(OVERRUN);
    else if (/[!-\xff]/.test(this.#text)) frames.push(this.#text);
    this.reset();
  }
}
