import { clearTimeout, setTimeout } from "node:timers";
import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import {
  DEFAULT_PORT_SETTINGS,
  type ModemLines,
  type OutputLine,
  type Port,
  type PortSettings,
} from "../../platform/seams/port.ts";
import { Signal } from "../../platform/seams/signal.ts";
import { lineError, portClosed } from "./errors.ts";
import { InputQueue } from "./input_queue.ts";
import { checkedSettings } from "./line_settings.ts";
import { LONGEST_FINISH_MS, type Outlet, Transmission } from "./transmission.ts";
import type { Uart } from "./uart.ts";

const CLOSE_TIMEOUT_MS = 1000;

/** A Port on any Uart. It receives in the background, until its buffer is full. */
export class UartPort implements Port {
  readonly name: string;
  readonly #uart: Uart;
  readonly #input = new InputQueue();
  readonly #changed = new Signal();
  readonly #writing = new Mutex();
  readonly #controlling = new Mutex();
  #settings: PortSettings | undefined;
  #wantsRoom = false;
  #sending: Promise<void> | undefined;
  #closed: IoError | undefined;
  #failure: IoError | undefined;
  #released: Promise<void> | undefined;

  constructor(name: string, uart: Uart) {
    this.name = name;
    this.#uart = uart;
    uart.onReady = () => {
      this.#wantsRoom = false;
      this.#pump();
      this.#changed.notify();
    };
  }

  configure(settings: PortSettings, call: Call): Promise<void> {
    return this.#control(call, () => this.#apply(checkedSettings(settings), call));
  }

  async write(data: Uint8Array, call: Call): Promise<void> {
    try {
      if (this.#settings === undefined) await this.#applyDefaults(call);
      await this.#writing.run(call, () => {
        if (this.#closed !== undefined) throw this.#closed;
        return this.#sending = new Transmission(this.#outlet(), data).run(call)
          .finally(() => this.#sending = undefined);
      });
    } catch (thrown) {
      const error = toIoError(thrown);
      throw error.with({ count: error.count ?? 0 });
    }
  }

  async read(limit: number, call: Call): Promise<Uint8Array> {
    if (this.#settings === undefined) await this.#applyDefaults(call);
    if (this.#input.size === 0) this.#pump();
    while (this.#input.size === 0) {
      if (this.#failure !== undefined) throw this.#failure;
      await this.#changed.until(() => this.#input.size > 0 || this.#failure !== undefined, call);
    }
    const wasFull = this.#room() <= 0;
    const next = this.#input.take(limit);
    if (wasFull) this.#pump();
    if (typeof next === "string") throw lineError(next);
    return next;
  }

  async available(call: Call): Promise<number> {
    if (this.#settings === undefined) await this.#applyDefaults(call);
    this.#pump();
    if (this.#input.length === 0 && this.#failure !== undefined) throw this.#failure;
    return this.#input.length;
  }

  discardInput(): number {
    this.#pump();
    const dropped = this.#input.clear();
    try {
      this.#use((uart) => uart.flushInput());
    } catch {
      // The next call reports that the port is gone.
    }
    this.#watch();
    return dropped;
  }

  reset(call: Call): Promise<void> {
    return this.#control(call, async () => {
      await this.#uart.resumeOutput(call);
      this.discardInput();
    });
  }

  setLine(line: OutputLine, asserted: boolean, call: Call): Promise<void> {
    const set = (): Promise<void> =>
      this.#control(call, () => {
        if (line === "rts" ? this.#settings?.inputRts : line === "dtr" && this.#settings?.inputDtr) {
          throw new IoError("VI_ERROR_NSUP_OPER", `${line.toUpperCase()} cannot be set while flow control drives it`);
        }
        return this.#uart.setLine(line, asserted, call);
      });
    // A break would destroy the bytes that are on their way out.
    return line === "break" && asserted ? this.#writing.run(call, set) : set();
  }

  getLines(call: Call): Promise<ModemLines> {
    return this.#control(call, () => this.#uart.getLines(call));
  }

  async close(): Promise<void> {
    this.#closed ??= portClosed(this.name);
    const sending = this.#sending;
    if (sending !== undefined) await Call.run(LONGEST_FINISH_MS, (call) => call.race(sending)).catch(() => {});
    this.#input.clear();
    await this.#release(this.#closed);
  }

  async #apply(settings: PortSettings, call: Call): Promise<void> {
    await this.#uart.configure(settings, call);
    // What came before the first settings was received with somebody else's.
    if (this.#settings === undefined) this.#use((uart) => uart.flushInput());
    this.#settings = settings;
    this.#pump();
  }

  #applyDefaults(call: Call): Promise<void> {
    return this.#control(call, async () => {
      if (this.#settings === undefined) await this.#apply(DEFAULT_PORT_SETTINGS, call);
    });
  }

  /** The caller is let go when its call aborts, but the next one waits until the device has answered. */
  #control<A>(call: Call, work: () => Promise<A>): Promise<A> {
    return call.race(this.#controlling.run(call, async () => {
      if (this.#failure !== undefined) throw this.#failure;
      try {
        return await work();
      } catch (thrown) {
        if (isIoError(thrown, "VI_ERROR_CONN_LOST")) void this.#release(thrown);
        throw thrown;
      }
    }));
  }

  #use<A>(work: (uart: Uart) => A): A {
    if (this.#failure !== undefined) throw this.#failure;
    try {
      return work(this.#uart);
    } catch (thrown) {
      void this.#release(toIoError(thrown));
      throw thrown;
    }
  }

  /** An unplugged device is let go at once, so that it gets the same name when it comes back. */
  #release(failure: IoError): Promise<void> {
    this.#failure ??= failure;
    this.#changed.notify();
    this.#uart.onReady = () => {};
    const close = (): Promise<void> => this.#uart.close().catch(() => {});
    const idle = (call: Call): Promise<void> => this.#controlling.run(call, () => Promise.resolve());
    return this.#released ??= Call.run(CLOSE_TIMEOUT_MS, idle).then(close, close);
  }

  #room(): number {
    return (this.#settings?.bufferSize ?? 0) - this.#input.size;
  }

  #pump(): void {
    const before = this.#input.size;
    try {
      while (this.#room() > 0) {
        const inputs = this.#use((uart) => uart.receive(this.#room()));
        if (inputs.length === 0) break;
        for (const input of inputs) this.#input.push(input);
      }
    } catch {
      // It is in #failure, and is reported after the input that came before it.
    }
    this.#watch();
    if (this.#input.size > before) this.#changed.notify();
  }

  #watch(): void {
    if (this.#failure === undefined) this.#uart.watch({ readable: this.#room() > 0, writable: this.#wantsRoom });
  }

  #outlet(): Outlet {
    return {
      settings: this.#settings!,
      use: (work) => this.#use(work),
      notice: (call, atMost) => this.#notice(call, atMost),
      getLines: (call) => this.getLines(call),
    };
  }

  /** Without `atMost`, it asks the Uart to tell when there is room. */
  async #notice(call: Call, atMost: number | undefined): Promise<void> {
    this.#wantsRoom = true;
    const timer = atMost === undefined ? undefined : setTimeout(this.#uart.onReady, atMost);
    if (timer === undefined) this.#pump();
    try {
      await this.#changed.until(() => !this.#wantsRoom || this.#failure !== undefined, call);
    } finally {
      this.#wantsRoom = false;
      clearTimeout(timer);
    }
  }
}
