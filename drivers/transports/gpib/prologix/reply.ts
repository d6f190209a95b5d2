import type { BusData, BusRead } from "../../../platform/seams/bus.ts";
import { toBytes } from "./adapter_port.ts";

/** What one device has sent. An adapter reads a whole message however little was asked for, so the rest waits here. */
export class Reply {
  /** The adapter is still reading, so EOI may yet turn out to have come with the last byte. */
  arriving = false;
  /** A caller is waiting for it. */
  isWanted = false;
  /** The last of what has come, for an error's message. */
  latest = "";
  #text = "";
  #end = false;
  #isPlainText = true;

  get isWholeLine(): boolean {
    return this.#isPlainText && this.#text.endsWith("\n");
  }

  endsWith(byte: number | undefined): boolean {
    return this.#text.charCodeAt(this.#text.length - 1) === byte;
  }

  add(text: string): void {
    this.#text += text;
    this.latest = (this.latest + text).slice(-40);
    this.#isPlainText &&= /^[\t\n\r -~]*$/.test(text) && !/#[\dA(]/.test(this.#text);
  }

  /** EOI with a byte that has been handed on already, as a termination byte is, starts no message of its own. */
  markEnd(): void {
    this.#end = this.#text !== "";
    this.#isPlainText = true;
  }

  /** With `all`, it does not keep the last byte back. */
  take({ limit, termination }: BusRead, all = false): BusData | undefined {
    const ready = this.#text.slice(0, Math.min(limit, this.#text.length - (this.arriving && !all ? 1 : 0)));
    const stop = termination === undefined ? -1 : ready.indexOf(String.fromCharCode(termination));
    const count = stop < 0 ? ready.length : stop + 1;
    if (count === 0) return undefined;
    this.#text = this.#text.slice(count);
    const end = this.#end && this.#text === "";
    if (end) this.#end = false;
    return { data: toBytes(ready.slice(0, count)), end };
  }
}
