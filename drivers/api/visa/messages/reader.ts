import type { NumberListParser } from "../../../../wasm/numbers.ts";
import { findTerminator } from "../../../../wasm/scan.ts";
import { checkedTime } from "../../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { Link } from "../../../platform/seams/link.ts";
import { Listen } from "../../../platform/seams/listen.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import type { AttributeValues } from "../attributes/store.ts";
import { InputBuffer } from "./input_buffer.ts";
import { decode, encode } from "./text.ts";

/** How far a long read has come. */
export interface Progress {
  readonly received: number;
  /** Known for a block. */
  readonly total: number | undefined;
}

/** The options that every read and query takes. */
export interface ReadOptions extends CallOptions {
  /** Also end the reply once it has begun and this many milliseconds pass without a byte. */
  readonly silence?: number;
  /** Called as the bytes of a reply arrive. */
  readonly onProgress?: (progress: Progress) => void;
}

export const LF = 0x0a;
export const CR = 0x0d;
const SPACE = 0x20;
const LINE_FEED = Uint8Array.of(LF);
const LINE_END = Uint8Array.of(CR, LF);

/** A list that is being parsed as it arrives. */
export interface SuspendedNumbers {
  readonly parser: NumberListParser;
  /** The bytes that have left the inbox. */
  consumed: number;
  /** A bad field, to be reported once the rest of the reply has been read away. */
  error?: unknown;
}

/** Where a message stops within the inbox: its content, and then its termination. */
export interface Boundary {
  readonly content: number;
  readonly total: number;
}

/** What the reads of text, numbers, blocks and bytes share: the inbox, and how a message ends. */
export class Reader {
  readonly link: Link;
  readonly settings: AttributeValues;
  readonly input: InputBuffer;
  /** Whether the last read that succeeded, or failed over the reply's content, took its message to the end. */
  finished = false;
  /** A block was returned without waiting for its termination, which may still come. */
  owedTermination: "no" | "sameMessage" | "afterWrite" = "no";
  /** A long number list that failed part-way, whose first part is no longer in the inbox. */
  suspended: SuspendedNumbers | undefined;
  /** Takes what is not text out of the inbox, from an index on, as it arrives. */
  filter: ((from: number) => Promise<void>) | undefined;
  /** The next message ends with its line, as an echo does. */
  ignoresPrompt = false;
  /** The message that was last finished ended with the prompt. */
  tookPrompt = false;
  #terminationText = "";
  #termination: Uint8Array = LINE_FEED;

  constructor(link: Link, settings: AttributeValues) {
    this.link = link;
    this.settings = settings;
    this.input = new InputBuffer(link);
  }

  get honoursEnd(): boolean {
    return this.link.hasEnd && !this.settings.suppressEndEnable;
  }

  get #endsAtPrompt(): boolean {
    return this.settings.prompt !== "" && !this.ignoresPrompt;
  }

  /** The bytes that end a text message, or undefined when only END does. */
  termination(): Uint8Array | undefined {
    const text = this.#endsAtPrompt ? this.settings.prompt.trim() : this.settings.readTermination;
    if (text === "") return this.honoursEnd ? undefined : LINE_FEED;
    if (text !== this.#terminationText) {
      this.#termination = encode(text, this.settings.encoding === "utf-8" ? "utf-8" : "latin1");
      this.#terminationText = text;
    }
    return this.#termination;
  }

  /** Forgets all input. */
  reset(): void {
    this.input.consumeMessage(this.input.length);
    this.owedTermination = "no";
    this.suspended = undefined;
  }

  /** Gets more input. False means that `options.silence` passed first. `before` counts bytes no longer in the inbox. */
  async more(call: Call, options: ReadOptions, stopAt?: number, most = Infinity, before = 0): Promise<boolean> {
    const { input } = this;
    const received = before + input.length;
    if (received > 0) call.check();
    if (options.silence === undefined || received === 0) await input.fill(call, most, stopAt);
    else if (!await this.fillWithin(checkedTime("silence", options.silence), call, most, stopAt)) return false;
    if (this.filter !== undefined) await this.filter(received - before);
    if (this.owedTermination !== "no") await this.skipOwedTermination(call);
    options.onProgress?.({ received: before + input.length, total: undefined });
    return true;
  }

  /** Gets more input if any comes within `wait` milliseconds. */
  async fillWithin(wait: number, call: Call, most = Infinity, stopAt?: number): Promise<boolean> {
    try {
      await Listen.within(wait, (short) => this.input.fill(short, most, stopAt), call);
      return true;
    } catch (error) {
      if (call.reason !== undefined || !isIoError(error, "VI_ERROR_TMO")) throw error;
    }
    // On a busy computer the timer can fire while input waits in the system.
    const missed = await this.link.takeInput?.(call, true);
    if (missed?.length) this.input.append(missed);
    return Boolean(missed?.length);
  }

  /** Finds the end of the message in the inbox, of which `scanned` bytes are known to hold none. */
  findBoundary(termination: Uint8Array | undefined, scanned: number): Boundary | undefined {
    const { input } = this;
    if (this.#endsAtPrompt) {
      const boundary = this.#findPrompt(termination!, scanned);
      if (boundary !== undefined) return boundary;
    } else if (termination !== undefined && input.length > scanned) {
      const index = findTerminator(input.view(), termination, Math.max(0, scanned - termination.length + 1));
      if (index >= 0) {
        const carriageReturn = termination.length === 1 && termination[0] === LF && index > 0 &&
          input.at(index - 1) === CR;
        return { content: carriageReturn ? index - 1 : index, total: index + termination.length };
      }
    }
    return input.ended && this.honoursEnd ? this.wholeInbox() : undefined;
  }

  /** A prompt begins a line, or is the last that has come. Elsewhere the same text is part of the reply. */
  #findPrompt(prompt: Uint8Array, scanned: number): Boundary | undefined {
    const input = this.input.view();
    for (let at = Math.max(0, scanned - prompt.length + 1); (at = findTerminator(input, prompt, at)) >= 0; at++) {
      let [content, total] = [at, at + prompt.length];
      while (content > 0 && input[content - 1] <= SPACE) content--;
      while (input[total] === SPACE) total++;
      const beginsLine = content === 0 || input.subarray(content, at).some((byte) => byte === LF || byte === CR);
      if (beginsLine) return { content, total };
      if (input.subarray(total).some((byte) => byte > SPACE)) continue;
      // The option may be only the end of the prompt, as ">" is of "G1> ".
      const lastLine = decode(input.subarray(Math.max(0, at - 18), at), "latin1");
      return { content: content - (/[\r\n]+[A-Za-z=?!][\w.@:-]*$/.exec(lastLine)?.[0].length ?? 0), total };
    }
  }

  /** All of the inbox as one message, less a trailing CR LF or LF. */
  wholeInbox(): Boundary {
    const { input } = this;
    let content = input.length;
    if (content > 0 && input.at(content - 1) === LF) content -= content > 1 && input.at(content - 2) === CR ? 2 : 1;
    return { content, total: input.length };
  }

  finishMessage(count: number): void {
    if (this.#endsAtPrompt) this.tookPrompt = findTerminator(this.input.view(0, count), this.termination()!) >= 0;
    this.input.consumeMessage(count);
    this.finished = true;
  }

  checkSize(size: number, what = "the reply has"): void {
    const limit = this.settings.maxMessageSize;
    if (size <= limit) return;
    throw new IoError(
      "VI_ERROR_ALLOC",
      `${what} more than the limit of ${limit} bytes; raise maxMessageSize to allow it`,
    );
  }

  /** The length of the termination that the inbox begins with: 0 for none, undefined if it is too early to tell. */
  leadingTermination(): number | undefined {
    const { input } = this;
    let possible = false;
    for (const form of [this.termination() ?? LINE_END, LINE_END, LINE_FEED]) {
      if (!input.view(0, Math.min(form.length, input.length)).every((byte, index) => byte === form[index])) continue;
      if (input.length >= form.length && !possible) return form.length;
      possible ||= input.length < form.length && !input.ended;
    }
    return possible ? undefined : 0;
  }

  /** Drops a block's late termination, if the inbox shows by now whether it came. Gives whether it does. */
  settleOwedTermination(): boolean {
    const length = this.leadingTermination();
    if (length === undefined) return false;
    this.input.consumeMessage(length);
    this.owedTermination = "no";
    return true;
  }

  /** Waits for a block's late termination, and drops it from the start of the inbox. */
  async skipOwedTermination(call: Call): Promise<void> {
    const { input } = this;
    while (this.leadingTermination() === undefined) await input.fill(call, Infinity, undefined);
    if (
      this.leadingTermination() === 0 && this.owedTermination === "afterWrite" &&
      ",;".includes(String.fromCharCode(input.at(0)))
    ) {
      const detail = `${quoted(input.view())} continues the reply before this one; read such replies with queryBlocks`;
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail);
    }
    this.settleOwedTermination();
  }
}
