import type { PortSettings } from "../../../platform/seams/port.ts";
import type { Input, LineError } from "../uart.ts";

const MARK = 0xff;

/** Where each count stands in Linux's `struct serial_icounter_struct`, which is 20 integers. */
const COUNTERS: Readonly<Record<LineError, number>> = { framing: 6, overrun: 7, parity: 8, break: 9, overflow: 10 };
export const COUNTERS_LENGTH = 20;

/**
 * Takes apart input that was read under PARMRK, where FF FF is a plain FF and FF 00 comes before a damaged byte.
 * The mark does not say what the damage was. The driver's counters do, where it has them, and they alone show losses.
 */
export class MarkDecoder {
  /** How much of a mark the last input ended with. */
  #marked: 0 | 1 | 2 = 0;
  /** The counts that have been put down to some error already. */
  readonly #explained: Int32Array = new Int32Array(COUNTERS_LENGTH);

  /** Starts afresh, after the input was flushed. */
  reset(counters: Int32Array): void {
    this.#marked = 0;
    this.#explained.set(counters);
  }

  /** It overwrites `raw`, and gives parts of it. */
  decode(raw: Uint8Array, counters: Int32Array, settings: PortSettings): Input[] {
    const inputs: Input[] = [];
    // Where the loss was is unknown, so it is reported before any byte that might follow it.
    for (const kind of ["overrun", "overflow"] as const) {
      if (counters[COUNTERS[kind]] !== this.#explained[COUNTERS[kind]]) inputs.push(kind);
      this.#explained[COUNTERS[kind]] = counters[COUNTERS[kind]];
    }
    let start = 0;
    let end = 0;
    for (let index = 0; index < raw.length; index++) {
      const byte = raw[index];
      if (this.#marked === 2) {
        const kind = this.#explain(byte, counters, settings);
        inputs.push(raw.subarray(start, end), kind);
        start = end;
        if (kind !== "break") raw[end++] = kind === "parity" ? settings.replaceCharacter ?? byte : byte;
        this.#marked = 0;
      } else if (this.#marked === 1 && byte === 0) this.#marked = 2;
      else if (this.#marked === 0 && byte === MARK) this.#marked = 1;
      else {
        raw[end++] = byte;
        this.#marked = 0;
      }
    }
    inputs.push(raw.subarray(start, end));
    return inputs;
  }

  #explain(byte: number, counters: Int32Array, { parity }: PortSettings): LineError {
    const possible: LineError[] = [];
    if (byte === 0) possible.push("break");
    if (parity !== "none") possible.push("parity");
    possible.push("framing");
    const counted = possible.find((kind) => counters[COUNTERS[kind]] !== this.#explained[COUNTERS[kind]]);
    if (counted !== undefined) this.#explained[COUNTERS[counted]]++;
    return counted ?? possible[0];
  }
}
