import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import { Call } from "../../../platform/seams/call.ts";
import type { AdapterPort } from "./adapter_port.ts";

/** An adapter that owes an answer, or takes no input, for this long is gone. */
const ADAPTER_TIMEOUT_MS = 10_000;
const GREETING_INTERVAL_MS = 500;
/** An AR488 on an AVR keeps `++eot_char` in a signed byte, and gives back a higher one as a negative number. */
const TOKENS = { first: 127, last: 100 };
const MOST_UNREAD = 64 * 2 ** 20;

/**
 * The text to and from an adapter. An adapter says nothing when it has finished or given up, and has no ids, so the
 * answer to `++ver` serves as a marker: whatever came before it belongs to the commands before it.
 */
export class CommandStream {
  /** What has come and has not been taken. */
  input = "";
  readonly #line: AdapterPort;
  readonly #settings: Map<string, string> = new Map();
  #version = "";
  #sending: Promise<void> = Promise.resolve();
  #markerOwed = false;
  #lastActivity = 0;
  #failure: IoError | undefined;

  constructor(line: AdapterPort) {
    this.#line = line;
  }

  get lost(): boolean {
    return this.#failure !== undefined || this.#line.lost;
  }

  get markerOwed(): boolean {
    return this.#markerOwed;
  }

  /** The milliseconds since anything went out or came in. */
  get silence(): number {
    return performance.now() - this.#lastActivity;
  }

  /** Sends `preamble` until the adapter is seen to have had it: an Arduino restarts when its port is opened. */
  async greet(preamble: string, call: Call): Promise<void> {
    for (let token = TOKENS.first;; token = token > TOKENS.last ? token - 1 : TOKENS.first) {
      // A number that differs with each try shows which try is answered. This setting exists in device mode too.
      await this.send(`\n${preamble}++eot_char ${token}\n++eot_char\n`, call);
      const answered = (): boolean => this.input.endsWith(`${token}\r\n`) && !this.input.includes(`char ${token}\r`);
      const isVerbose = (): boolean => this.input.endsWith(`${token}\r\n> `);
      while (!answered() && await this.receive(GREETING_INTERVAL_MS, call));
      if (answered()) break;
      // An AR488 that was left verbose echoes and prompts. The command is a toggle.
      if (isVerbose()) await this.send("++verbose\n", call);
    }
    this.input = "";
    await this.send("++ver\n", call);
    while (!this.input.endsWith("\n")) await this.receive(Infinity, call);
    this.#version = this.take();
  }

  /** The command that changes a setting, or nothing if it has that value. It must then be sent. */
  change(setting: string, value: number | string): string {
    if (this.#settings.get(setting) === String(value)) return "";
    this.#settings.set(setting, String(value));
    return `++${setting} ${value}\n`;
  }

  /** The text goes out whole even if `call` aborts, since half a line would become part of the next command. */
  send(text: string, call: Call): Promise<void> {
    this.#sending = this.#sending.then(() => Call.run(ADAPTER_TIMEOUT_MS, (own) => this.#line.write(text, own))).then(
      () => {
        this.#lastActivity = performance.now();
      },
      (thrown) => Promise.reject(this.lose(toIoError(thrown).detail)),
    );
    return call.race(this.#sending);
  }

  /** Adds to `input`. False means that nothing came within `wait` milliseconds. */
  async receive(wait: number, call: Call): Promise<boolean> {
    if (this.#failure !== undefined) throw this.#failure;
    call.check();
    try {
      this.input += await Call.run(Math.max(wait, 0), (short) => this.#line.read(short), call);
    } catch (thrown) {
      if (call.reason !== undefined) throw call.reason;
      if (isIoError(thrown, "VI_ERROR_TMO")) return false;
      // After a line error too, nothing that has come can be trusted.
      throw this.lose(toIoError(thrown).detail);
    }
    this.#lastActivity = performance.now();
    if (this.input.length > MOST_UNREAD) throw this.lose("it does not stop sending");
    return true;
  }

  take(): string {
    const { input } = this;
    this.input = "";
    return input;
  }

  /** Sends `text`, waits until the adapter has done all that it was told, and takes what it sent meanwhile. */
  async finish(text: string, call: Call): Promise<string> {
    if (!this.#markerOwed) {
      this.#markerOwed = true;
      await this.send(`${text}++ver\n`, call);
    }
    while (!this.input.endsWith(this.#version)) {
      if (!await this.receive(ADAPTER_TIMEOUT_MS - this.silence, call)) {
        throw this.lose(`it has stopped answering${this.input && ` after ${quoted(this.input)}`}`);
      }
    }
    this.#markerOwed = false;
    return this.take().slice(0, -this.#version.length);
  }

  close(): Promise<void> {
    this.#failure ??= new IoError("VI_ERROR_CONN_LOST", "the adapter was taken offline");
    return this.#line.close();
  }

  /** Gives the adapter up, so that the next call opens it anew. */
  lose(reason: string): IoError {
    this.#failure ??= new IoError("VI_ERROR_CONN_LOST", `the GPIB adapter was lost: ${reason}`);
    void this.#line.close();
    return this.#failure;
  }
}
