import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import type { Port, PortSettings } from "../../platform/seams/port.ts";
import { FragmentGuard } from "../../transports/serial/fragment_guard.ts";
import { InputQueue } from "../../transports/serial/input_queue.ts";

const END_BREAK_TIMEOUT_MS = 2000;

/** A port as the port-number functions use it: counted reads and timed breaks, from any number of callers. */
export class OpenPort {
  readonly port: Port;
  readonly #reading = new Mutex();
  readonly #writing = new Mutex();
  /** What the current read has gathered. After a cancelled read it stays for the next. */
  readonly #gathered = new InputQueue();
  readonly #fragments = new FragmentGuard("call init");
  settings: PortSettings;

  constructor(port: Port, settings: PortSettings) {
    this.port = port;
    this.settings = settings;
  }

  /** New settings and empty buffers. Refused settings change nothing. */
  async restart(settings: PortSettings, call: Call): Promise<void> {
    await this.port.configure(settings, call);
    this.settings = settings;
    await this.port.reset(call);
    this.#gathered.clear();
    this.#fragments.forget();
  }

  async available(call: Call): Promise<number> {
    return await this.port.available(call) + this.#gathered.length;
  }

  read(count: number, call: Call): Promise<Uint8Array> {
    return this.#reading.run(call, async () => {
      try {
        while (this.#gathered.length < count) await this.#gather(count - this.#gathered.length, call);
        return this.#take(count);
      } catch (thrown) {
        const error = toIoError(thrown);
        if (error.symbol === "VI_ERROR_ABORT") throw error;
        const partial = this.#take(count);
        const progress = `${partial.length} of ${count} bytes arrived`;
        if (error.symbol !== "VI_ERROR_TMO") throw error.with({ partial, count: partial.length });
        const advice = partial.length === 0 ? "; check the cable, the speed, and how the command must end" : "";
        throw new IoError("SPTMO", `${error.detail}; ${progress}${advice}`, { partial, count: partial.length });
      }
    });
  }

  write(data: Uint8Array, call: Call): Promise<void> {
    return this.#writing.run(call, () => this.#fragments.write(data, () => this.port.write(data, call)));
  }

  sendBreak(duration: number, call: Call): Promise<void> {
    return this.#writing.run(call, async () => {
      try {
        await this.port.setLine("break", true, call);
        this.#fragments.forget();
        // A timer may fire a little early, and the break must last at least this long.
        for (const end = performance.now() + duration; performance.now() < end;) {
          await call.sleep(Math.ceil(end - performance.now()));
        }
      } finally {
        await Call.run(END_BREAK_TIMEOUT_MS, (ending) => this.port.setLine("break", false, ending));
      }
    });
  }

  async #gather(limit: number, call: Call): Promise<void> {
    try {
      this.#gathered.push(await this.port.read(limit, call));
    } catch (thrown) {
      if (!isIoError(thrown, "EPAR") || this.settings.replaceCharacter === null) throw thrown;
    }
  }

  #take(count: number): Uint8Array {
    return this.#gathered.take(count) as Uint8Array;
  }
}
