import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { isQuery } from "../messages/command.ts";
import { readText } from "../messages/read_text.ts";
import { decode } from "../messages/text.ts";
import { Drain } from "./drain.ts";
import type { SessionLink } from "./session_link.ts";
import { Telnet } from "./telnet.ts";

/** A connection that has just been made, before the session uses it. Nothing is dropped or checked here. */
export interface NewConnection {
  /** Sends a line. */
  write(text: string): Promise<void>;
  /** Reads the next line. */
  read(): Promise<string>;
  /** Sends a line, and reads the next. */
  query(text: string): Promise<string>;
  /** Reads up to and including `text`, such as "Password:". */
  readUntil(text: string): Promise<string>;
}

/** A log-in or set-up: commands, whose answers are dropped, or code. */
export type OnConnect = string | readonly string[] | ((connection: NewConnection) => unknown);

/** A boot loader that a new connection starts takes about two seconds. */
const LONGEST_DEAFNESS_MS = 3000;

/** Waits out `openDelay`, reads the greeting and runs `onConnect`, on each connection. */
export class ConnectionStart {
  onConnect: OnConnect | undefined;
  /** benchwire made this connection by itself. */
  isUnasked = false;
  /** The youngest that a connection has been when it heard a question. */
  #provenAge = LONGEST_DEAFNESS_MS;
  /** What is next. A call that runs out of time leaves the rest to the next one. */
  #stage: "delay" | "greeting" | "logIn" | "ready" = "delay";
  #connectedAt: number = performance.now();
  readonly #io: SessionLink;

  constructor(io: SessionLink) {
    this.#io = io;
  }

  get isReady(): boolean {
    return this.#stage === "ready";
  }

  /** Whether the options give it anything to do. */
  get hasWork(): boolean {
    const { openDelay, greeting, prompt, acknowledge } = this.#io.settings;
    return openDelay > 0 || Boolean(greeting) || prompt !== "" || acknowledge !== false || this.onConnect !== undefined;
  }

  /** For how many more milliseconds a command could be lost, because benchwire's own new connection may be deaf. */
  get mayBeDeafFor(): number {
    const { step, settings, link } = this.#io;
    if (!this.isUnasked || !step.isJustReset || !link.reconnects || this.hasWork || settings.recover !== true) return 0;
    return this.#connectedAt + this.#provenAge - performance.now();
  }

  /** The question that was sent at that time has been answered. */
  heard(sentAt: number): void {
    this.#provenAge = Math.min(this.#provenAge, sentAt - this.#connectedAt);
  }

  /** There is a new connection. */
  restart(): void {
    this.#stage = "delay";
    this.#connectedAt = performance.now();
    this.#io.telnet = new Telnet();
    this.#io.noteTransfer();
  }

  async run(call: Call): Promise<void> {
    const io = this.#io;
    if (this.#stage === "delay" && this.hasWork) {
      const wait = this.#connectedAt + io.settings.openDelay - performance.now();
      if (wait > 0) await call.sleep(Math.ceil(wait)).catch(during("waiting for openDelay to pass"));
      this.#stage = "greeting";
    }
    if (this.#stage === "greeting") {
      await this.#readGreeting(call).catch(during("waiting for the greeting that the option greeting describes"));
      this.#stage = "logIn";
    }
    if (this.#stage === "logIn" && this.onConnect !== undefined) {
      await this.#logIn(this.onConnect, call).catch((thrown) => {
        // Half a log-in cannot be taken up again.
        if (io.link.reconnects) io.step.beganReset();
        during("running onConnect")(thrown);
      });
    }
    this.#stage = "ready";
  }

  async #readGreeting(call: Call): Promise<void> {
    const io = this.#io;
    const { greeting, prompt, acknowledge, openDelay, quietTime } = io.settings;
    if (!greeting && (io.link.hasEnd || (prompt === "" && acknowledge === false && openDelay === 0))) return;
    if (typeof greeting === "string" && greeting !== "") await this.#readUntil(greeting.trim() || greeting, call);
    const drain = new Drain(io);
    let lines = 0;
    drain.expects = () => {
      lines++;
      return Boolean(greeting);
    };
    // With a prompt, all of the greeting is one message.
    const wanted = prompt !== "" ? Number(greeting === true || Number(greeting) > 0) : Number(greeting) || 0;
    const hasCome = (): boolean => lines >= wanted || (greeting === true && prompt === "" && drain.tail !== "");
    await drain.readAway({ isDone: hasCome, quiet: () => Infinity }, call);
    // Nothing says where such a greeting ends.
    if (greeting === true && prompt === "") {
      await drain.readAway({ isDone: () => false, quiet: () => quietTime / 2 }, call);
    }
    if (greeting) io.step.keepsConnectionState = true;
    else drain.report();
  }

  async #logIn(onConnect: OnConnect, call: Call): Promise<void> {
    const io = this.#io;
    const write = (text: string): Promise<void> => io.sendOwn(text, call);
    const read = async (): Promise<string> => {
      io.reader.filter = io.maySpeakTelnet ? (from) => io.filterTelnet(from, undefined, call) : undefined;
      return await readText(io.reader, call, { silence: io.settings.silence || undefined })
        .finally(() => io.reader.filter = undefined);
    };
    if (typeof onConnect === "function") {
      const readUntil = (text: string): Promise<string> => this.#readUntil(text, call);
      await call.race(Promise.resolve(onConnect({ write, read, query: (text) => write(text).then(read), readUntil })));
      io.noteTransfer();
      return await this.#dropAnswer(0, call);
    }
    for (const command of typeof onConnect === "string" ? [onConnect] : onConnect) {
      await write(command);
      const { prompt, acknowledge, quietTime } = io.settings;
      const isAnswered = prompt !== "" || acknowledge !== false || isQuery(command);
      await this.#dropAnswer(
        isAnswered ? Infinity : io.link.hasEnd ? 0 : Math.min(quietTime, call.remaining() / 4),
        call,
      );
    }
  }

  async #dropAnswer(wait: number, call: Call): Promise<void> {
    const drain = new Drain(this.#io);
    let hasCome = wait === 0;
    drain.expects = (text) => {
      hasCome ||= text !== "" || wait === Infinity;
      return true;
    };
    await drain.readAway({ isDone: () => hasCome, quiet: () => wait }, call);
  }

  async #readUntil(text: string, call: Call): Promise<string> {
    const io = this.#io;
    const { reader, settings } = io;
    const { input } = reader;
    for (let filtered = 0;;) {
      if (io.maySpeakTelnet) await io.filterTelnet(filtered, undefined, call);
      const heard = decode(input.view(), "latin1");
      const at = heard.indexOf(text);
      io.noteTransfer();
      if (at >= 0) {
        input.consumeMessage(at + text.length);
        return heard.slice(0, at + text.length);
      }
      if (input.length > Math.min(settings.maxMessageSize, 64 * 1024)) {
        throw new IoError(
          "INSTR_ERROR_BAD_RESPONSE",
          `expected ${quoted(text)}, but the instrument says ${quoted(heard)}`,
        );
      }
      filtered = input.length;
      await input.fill(call, Infinity, undefined);
    }
  }
}

function during(doing: string): (thrown: unknown) => never {
  return (thrown) => {
    const error = toIoError(thrown);
    throw error.symbol === "VI_ERROR_INV_OBJECT" ? error : error.with({ detail: `${error.detail}, while ${doing}` });
  };
}
