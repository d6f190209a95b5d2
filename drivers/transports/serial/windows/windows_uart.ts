import {
  type Address,
  finishOffLoop,
  LAST_ERROR,
  lastError,
  runOffLoop,
  type Step,
} from "../../../platform/runtime/ffi.ts";
import { Call } from "../../../platform/seams/call.ts";
import {
  DEFAULT_PORT_SETTINGS,
  type ModemLines,
  type OutputLine,
  type PortSettings,
} from "../../../platform/seams/port.ts";
import { Signal } from "../../../platform/seams/signal.ts";
import { differences, noSuchLine, portClosed, portLost, refused } from "../errors.ts";
import type { Input, LineError, Uart } from "../uart.ts";
import { watchCompletions } from "./completions.ts";
import { decodeDcb, emptyDcb, encodeDcb } from "./dcb.ts";
import type { Kernel32 } from "./kernel32.ts";
import { Transfer } from "./transfer.ts";

const CE_FLAGS: readonly (readonly [LineError, number])[] = [
  ["overflow", 0x1],
  ["overrun", 0x2],
  ["parity", 0x4],
  ["framing", 0x8],
  ["break", 0x10],
];
/** EscapeCommFunction's codes to clear and to set each line. */
const ESCAPES: Readonly<Record<OutputLine, readonly [number, number]>> = { rts: [4, 3], dtr: [6, 5], break: [9, 8] };
const SETXON = 2;
const MODEM_STATUS = { cts: 0x10, dsr: 0x20, ri: 0x40, dcd: 0x80 };
const PURGE_TXCLEAR = 4;
const PURGE_RXCLEAR = 8;
const CANCEL_TIMEOUT_MS = 1000;

/** The transfers that a driver never gave back. Their memory must outlive them. */
const abandoned: Transfer[] = [];

/** A COM port, with one overlapped read and one overlapped write at a time. */
export class WindowsUart implements Uart {
  onReady: () => void = () => {};
  readonly #name: string;
  readonly #kernel: Kernel32;
  readonly #handle: Address;
  readonly #reading: Transfer;
  readonly #writing: Transfer;
  readonly #completed = new Signal();
  readonly #unwatch: () => void;
  /** Windows cannot be asked for the state of the lines that it drives. */
  readonly #lines = { dtr: true, rts: true, break: false };
  #settings = DEFAULT_PORT_SETTINGS;
  #errorFlags = 0;
  #readable = false;
  #closed = false;

  constructor(name: string, kernel: Kernel32, handle: Address) {
    this.#name = name;
    this.#kernel = kernel;
    this.#handle = handle;
    this.#reading = new Transfer(kernel, handle, name);
    this.#writing = new Transfer(kernel, handle, name);
    this.#unwatch = watchCompletions(kernel, handle, () => {
      this.#completed.notify();
      this.onReady();
    });
  }

  /** Every transfer gives notice as it ends, so there only has to be a read under way. */
  watch({ readable }: { readonly readable: boolean }): void {
    this.#readable = readable;
    if (readable && this.#reading.length === 0) queueMicrotask(() => this.#readable && this.onReady());
  }

  receive(limit: number): Input[] {
    const reading = this.#reading;
    // A read asks for what is there, or waits for one byte. Not every driver has the mode that returns what has come.
    const start = (): void =>
      reading.start("ReadFile", Math.max(1, Math.min(this.#readStatus().input, limit, reading.bytes.length)));
    if (reading.length === 0) start();
    if (reading.pending) return [];
    const count = reading.finish();
    this.#readStatus();
    // Windows does not say which byte an error belongs to, so it is reported before any that it might.
    const inputs: Input[] = CE_FLAGS.filter(([, flag]) => this.#errorFlags & flag).map(([kind]) => kind);
    this.#errorFlags = 0;
    if (count > 0) inputs.push(reading.bytes.subarray(0, count));
    if (inputs.length === 0) start();
    return inputs;
  }

  flushInput(): void {
    this.#kernel.PurgeComm(this.#handle, PURGE_RXCLEAR);
    if (this.#reading.length > 0 && !this.#reading.pending) this.#reading.finish();
    this.#readStatus();
    this.#errorFlags = 0;
  }

  transmit(data: Uint8Array): number {
    if (this.#writePending() || data.length === 0) return 0;
    const count = Math.min(data.length, this.#writing.bytes.length);
    this.#writing.bytes.set(data.subarray(0, count));
    this.#writing.start("WriteFile", count);
    return count;
  }

  unsent(): number {
    return this.#writePending() ? this.#writing.length : this.#readStatus().output;
  }

  async cancelOutput(): Promise<number> {
    const writing = this.#writing;
    const queued = this.#readStatus().output;
    let dropped = queued;
    if (this.#writePending()) {
      const { length } = writing;
      writing.cancel();
      if (!await this.#settled(writing)) throw portLost(this.#name, "its driver would not stop a write");
      // Some drivers count a cancelled write as 0 however far it got, and then only their queue tells.
      const sent = writing.finish(true);
      dropped = sent > 0 ? length - sent : queued || length;
    }
    if (queued > 0) this.#kernel.PurgeComm(this.#handle, PURGE_TXCLEAR);
    return dropped;
  }

  async resumeOutput(call: Call): Promise<void> {
    if (this.#settings.outputXonXoff) {
      await this.#control(this.#kernel.EscapeCommFunction.step(this.#handle, SETXON), call);
    }
  }

  async configure(settings: PortSettings, call: Call): Promise<void> {
    const { GetCommState, SetCommState } = this.#kernel;
    const [before, after] = [emptyDcb(), emptyDcb()];
    const [known, set, code] = await runOffLoop([
      GetCommState.step(this.#handle, before),
      SetCommState.step(this.#handle, encodeDcb(settings, this.#lines)),
      LAST_ERROR,
      GetCommState.step(this.#handle, after),
    ], call);
    this.#readStatus();
    if (!known) throw portLost(this.#name, "it no longer answers");
    const wrong = differences(settings, decodeDcb(after));
    if (set && wrong.length === 0 && call.reason === undefined) {
      this.#settings = settings;
      return;
    }
    await finishOffLoop([SetCommState.step(this.#handle, before)]);
    const why = set ? "its driver does not take that" : `its driver answered with Windows error ${code}`;
    throw call.reason ?? refused(this.#name, settings, wrong, why);
  }

  async setLine(line: OutputLine, asserted: boolean, call: Call): Promise<void> {
    const escape = this.#kernel.EscapeCommFunction.step(this.#handle, ESCAPES[line][Number(asserted)]);
    if (!await this.#control(escape, call)) throw noSuchLine(this.#name, line);
    this.#lines[line] = asserted;
  }

  async getLines(call: Call): Promise<ModemLines> {
    const bits = new Uint32Array(1);
    if (!await this.#control(this.#kernel.GetCommModemStatus.step(this.#handle, bits), call)) return {};
    return {
      ...(this.#settings.inputDtr ? {} : { dtr: this.#lines.dtr }),
      ...(this.#settings.inputRts ? {} : { rts: this.#lines.rts }),
      ...Object.fromEntries(Object.entries(MODEM_STATUS).map(([line, mask]) => [line, (bits[0] & mask) !== 0])),
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    const transfers = [this.#reading, this.#writing];
    for (const transfer of transfers) transfer.cancel();
    await Promise.all(transfers.map(async (transfer) => await this.#settled(transfer) || abandoned.push(transfer)));
    this.#unwatch();
    const endBreak = this.#lines.break ? [this.#kernel.EscapeCommFunction.step(this.#handle, ESCAPES.break[0])] : [];
    await finishOffLoop([...endBreak, this.#kernel.CloseHandle.step(this.#handle)]);
  }

  /** Whether the last write is still under way. Once it has ended, it must have sent everything. */
  #writePending(): boolean {
    const { length, pending } = this.#writing;
    if (length > 0 && !pending && this.#writing.finish() < length) throw portLost(this.#name, "a write was cut short");
    return pending;
  }

  #settled(transfer: Transfer): Promise<boolean> {
    const ended = (call: Call): Promise<void> => this.#completed.until(() => !transfer.pending, call);
    return Call.run(CANCEL_TIMEOUT_MS, ended).then(() => true, () => !transfer.pending);
  }

  /** Collects the line errors, and gives the number of bytes in each of the driver's queues. */
  #readStatus(): { readonly input: number; readonly output: number } {
    // After a stuck request, the handle's value may have been given to something else.
    if (this.#closed) throw portClosed(this.#name);
    const [flags, status] = [new Uint32Array(1), new Uint32Array(3)];
    if (!this.#kernel.ClearCommError(this.#handle, flags, status)) {
      throw portLost(this.#name, `Windows error ${lastError()}`);
    }
    this.#errorFlags |= flags[0];
    return { input: status[1], output: status[2] };
  }

  /** Whether the step succeeded. If it failed because the device is gone, this throws. */
  async #control(step: Step<number>, call: Call): Promise<boolean> {
    const [succeeded] = await runOffLoop([step], call);
    if (!succeeded) this.#readStatus();
    return succeeded !== 0;
  }
}
