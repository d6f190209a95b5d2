import type { DescriptorWatch, Interest } from "../../../platform/runtime/descriptor_watch.ts";
import { finishOffLoop, LAST_ERROR, lastError, runOffLoop, type Step } from "../../../platform/runtime/ffi.ts";
import type { Call } from "../../../platform/seams/call.ts";
import {
  DEFAULT_PORT_SETTINGS,
  type ModemLines,
  type OutputLine,
  type PortSettings,
} from "../../../platform/seams/port.ts";
import { differences, noSuchLine, portClosed, portLost, refused } from "../errors.ts";
import type { Input, Uart } from "../uart.ts";
import { beyondChip, SERIAL_INFO_LENGTH } from "./chip_limits.ts";
import type { Constants, Request } from "./dialect.ts";
import { COUNTERS_LENGTH, MarkDecoder } from "./marks.ts";
import { closeDescriptor, nameOfErrno, type System } from "./system.ts";
import { checkLimits, decodeTermios, encodeTermios, marksErrors } from "./termios.ts";

const LARGEST_TRANSFER = 64 * 1024;
const NOT_NOW = ["EAGAIN", "EINTR"];
const GONE = ["EIO", "ENXIO", "ENODEV"];

/** All ports share it, since what is read into it is used up before the next read. */
const scratch = new Uint8Array(LARGEST_TRANSFER);

/**
 * A terminal device on Linux or macOS. Data moves by non-blocking calls on this thread. Settings and lines go through
 * another, because a USB adapter takes its time over them. Linux has no DTR/DSR handshake and macOS only half of one,
 * so that is not left to the system.
 */
export class PosixUart implements Uart {
  onReady: () => void = () => {};
  readonly ignoresDsr = true;
  readonly #path: string;
  readonly #fd: number;
  readonly #system: System;
  readonly #c: System["c"];
  readonly #k: Constants;
  readonly #watch: DescriptorWatch;
  readonly #marks = new MarkDecoder();
  readonly #counters = new Int32Array(COUNTERS_LENGTH);
  readonly #integer = new Int32Array(1);
  #settings = DEFAULT_PORT_SETTINGS;
  /** What the input handshake last did with DTR, while it is on. */
  #invites: boolean | undefined;
  #breaking = false;
  #closed = false;

  constructor(path: string, fd: number, system: System, watch: DescriptorWatch) {
    this.#path = path;
    this.#fd = fd;
    this.#system = system;
    this.#c = system.c;
    this.#k = system.dialect.constants;
    this.#watch = watch;
  }

  watch(interest: Interest): void {
    this.#watch.arm(interest);
    const invites = this.#settings.inputDtr ? interest.readable : undefined;
    if (invites === this.#invites) return;
    this.#invites = invites;
    void finishOffLoop(this.#steps([this.#lineRequest("dtr", invites ?? true)]));
  }

  receive(limit: number): Input[] {
    const count = this.#c.read(this.#fd, scratch, Math.min(limit, scratch.length));
    if (count === 0) throw portLost(this.#path, "it hung up");
    if (this.#transferred(count) === 0) return [];
    if (!marksErrors(this.#system.dialect, this.#settings)) return [scratch.subarray(0, count)];
    return this.#marks.decode(scratch.subarray(0, count), this.#readCounters(), this.#settings);
  }

  flushInput(): void {
    this.#c.tcflush(this.#fd, this.#k.TCIFLUSH);
    this.#marks.reset(this.#readCounters());
  }

  transmit(data: Uint8Array): number {
    return this.#transferred(this.#c.write(this.#fd, data, Math.min(data.length, LARGEST_TRANSFER)));
  }

  unsent(): number {
    if (this.#c.ioctl(this.#fd, this.#k.TIOCOUTQ, this.#integer) === 0) return this.#integer[0];
    this.#throwIfGone(lastError());
    return 0;
  }

  // deno-lint-ignore require-await
  async cancelOutput(): Promise<number> {
    const unsent = this.unsent();
    // On a pseudo-terminal, a flush would also take back bytes that count as sent.
    if (unsent === 0) return 0;
    this.#c.tcflush(this.#fd, this.#k.TCOFLUSH);
    // Linux's drivers for USB adapters report success and drop nothing.
    return this.unsent() === 0 ? unsent : 0;
  }

  async resumeOutput(call: Call): Promise<void> {
    // Linux restarts only the output that it was itself asked to stop.
    await runOffLoop([this.#k.TCOOFF, this.#k.TCOON].map((action) => this.#c.tcflow.step(this.#fd, action)), call);
  }

  async configure(settings: PortSettings, call: Call): Promise<void> {
    const { dialect } = this.#system;
    checkLimits(dialect, this.#path, settings);
    const handshakes = (["inputDtr", "outputDsr"] as const).filter((key) => settings[key]);
    if (handshakes.length > 0 && (await this.getLines(call)).dsr === undefined) {
      throw refused(this.#path, settings, handshakes, "it has no modem lines for DTR/DSR flow control (dtrDsr)");
    }
    const before = this.#readTermios();
    const failure = await this.#control(dialect.requestsToSet(encodeTermios(dialect, settings, before)), call);
    const wrong = differences(settings, decodeTermios(dialect, this.#readTermios()));
    // A driver may change the chip's clock to suit the speed, so this is asked afterwards.
    const beyond = beyondChip(this.#readSerialInfo(), settings);
    if (failure === undefined && wrong.length === 0 && beyond === undefined && call.reason === undefined) {
      this.#settings = settings;
      return;
    }
    await finishOffLoop(this.#steps(dialect.requestsToSet(before)));
    const why = failure === undefined ? "its driver does not take that" : `its driver answered ${failure}`;
    throw call.reason ?? refused(this.#path, settings, ...beyond ?? [wrong, why]);
  }

  async setLine(line: OutputLine, asserted: boolean, call: Call): Promise<void> {
    const failure = await this.#control([this.#lineRequest(line, asserted)], call);
    if (failure !== undefined) throw noSuchLine(this.#path, line);
    if (line === "break") this.#breaking = asserted;
  }

  async getLines(call: Call): Promise<ModemLines> {
    const k = this.#k;
    const bits = new Int32Array(1);
    if (await this.#control([[k.TIOCMGET, bits]], call) !== undefined) return {};
    const masks = {
      dtr: k.TIOCM_DTR,
      rts: k.TIOCM_RTS,
      cts: k.TIOCM_CTS,
      dsr: k.TIOCM_DSR,
      dcd: k.TIOCM_CAR,
      ri: k.TIOCM_RNG,
    };
    return Object.fromEntries(Object.entries(masks).map(([line, mask]) => [line, (bits[0] & mask) !== 0]));
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.cancelOutput().catch(() => {});
    this.#c.ioctl(this.#fd, this.#k.TIOCNXCL, null);
    await this.#watch.close();
    if (this.#breaking) await finishOffLoop(this.#steps([this.#lineRequest("break", false)]));
    await closeDescriptor(this.#system, this.#fd);
  }

  #transferred(count: number): number {
    if (count >= 0) return count;
    const errno = nameOfErrno(lastError());
    if (NOT_NOW.includes(errno)) return 0;
    throw portLost(this.#path, errno);
  }

  #throwIfGone(errno: number): void {
    if (GONE.includes(nameOfErrno(errno))) throw portLost(this.#path, nameOfErrno(errno));
  }

  /** Where the driver has no counters, they stay at 0. */
  #readCounters(): Int32Array {
    if (this.#k.TIOCGICOUNT !== 0) this.#c.ioctl(this.#fd, this.#k.TIOCGICOUNT, this.#counters);
    return this.#counters;
  }

  /** Where the driver has none, it is all 0. */
  #readSerialInfo(): Int32Array {
    const info = new Int32Array(SERIAL_INFO_LENGTH);
    if (this.#k.TIOCGSERIAL !== 0) this.#c.ioctl(this.#fd, this.#k.TIOCGSERIAL, info);
    return info;
  }

  #readTermios(): Uint8Array {
    // After a stuck request, the descriptor's number may have been given to some other file.
    if (this.#closed) throw portClosed(this.#path);
    const termios = new Uint8Array(this.#system.dialect.layout.size);
    if (this.#c.ioctl(this.#fd, this.#k.TIOCGETA, termios) < 0) throw portLost(this.#path, nameOfErrno(lastError()));
    return termios;
  }

  #lineRequest(line: OutputLine, asserted: boolean): Request {
    const k = this.#k;
    if (line === "break") return [asserted ? k.TIOCSBRK : k.TIOCCBRK, 0n];
    return [asserted ? k.TIOCMBIS : k.TIOCMBIC, Int32Array.of(line === "dtr" ? k.TIOCM_DTR : k.TIOCM_RTS)];
  }

  #steps(requests: readonly Request[]): Step<number>[] {
    return requests.flatMap(([request, argument]) => [this.#c.ioctl.step(this.#fd, request, argument), LAST_ERROR]);
  }

  /** Gives the errno of the first request that was refused. */
  async #control(requests: readonly Request[], call: Call): Promise<string | undefined> {
    const results = await runOffLoop(this.#steps(requests), call);
    const failed = results.findIndex((result, index) => index % 2 === 0 && result < 0);
    if (failed < 0) return undefined;
    // Some adapters answer EIO to a request that they lack. Only a device that is gone has no settings to read.
    this.#readTermios();
    return nameOfErrno(results[failed + 1]);
  }
}
