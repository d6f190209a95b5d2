import { findTerminator } from "../../../../wasm/scan.ts";
import { isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { decode } from "../messages/text.ts";
import type { SessionLink } from "./session_link.ts";
import { kindOfLine } from "./stray_lines.ts";

/** Of a longer line, only the end is looked at. */
export const LONGEST_LINE = 512;
const SHOWN = 60;
// deno-lint-ignore no-control-regex
const BINARY = /(?:^|[\s,;])#[\dA(]|[\x01-\x05\x0e-\x14\x16-\x1a]/;

/** How long to go on reading input away. */
export interface DrainLimits {
  /** Whether all that was waited for has come. A brief listen follows. */
  isDone(): boolean;
  /** The milliseconds of silence after which the rest is given up. */
  quiet(): number;
  /** When to stop even if input goes on, on the `performance.now()` clock. */
  readonly until?: number;
}

/** Reads input away in flat memory, and shows each line of it to the state machine. */
export class Drain {
  /** Gets each line first. True means that it was expected, and needs no notice. */
  expects: (line: string) => boolean = () => false;
  /** The end of a line that has not ended. */
  tail = "";
  readonly #io: SessionLink;
  #tailLength = 0;
  #sample = "";
  #size = 0;
  #wasLate = false;

  constructor(io: SessionLink) {
    this.#io = io;
  }

  get isMidLine(): boolean {
    return /[^\0\s]/.test(this.tail);
  }

  /** Whether anything but padding was dropped. */
  get hasDropped(): boolean {
    return this.#size > 0 || this.isMidLine;
  }

  /** Drops what has arrived, without waiting for more. */
  async dropArrived(call: Call, arriving = this.#io.link.takeInput?.(call)): Promise<void> {
    const { link, reader: { input } } = this.#io;
    for (; arriving !== undefined; arriving = link.takeInput?.(call)) {
      const data = await arriving;
      if (data.length === 0) break;
      input.append(data);
      await this.#dropInbox(call);
      this.#io.noteTransfer();
      // A line that never pauses is left to `readAway`.
      if (this.#size + this.#tailLength > 64 * LONGEST_LINE) return;
      call.check();
    }
    await this.#dropInbox(call);
  }

  async readAway({ isDone, quiet, until = Infinity }: DrainLimits, call: Call): Promise<void> {
    const io = this.#io;
    const { link, settings, activity } = io;
    const brief = Math.min(io.brief, call.remaining() / 4);
    const shortestRead = until === Infinity ? io.brief : brief;
    while (true) {
      await this.#dropInbox(call);
      const isAtEnd = isDone() && (!this.isMidLine || !link.hasEnd);
      if (isAtEnd && link.hasEnd) return;
      const endsBySilence = settings.silence > 0 && this.tail !== "";
      const pause = endsBySilence ? settings.silence : isAtEnd ? brief : quiet();
      const wait = Math.min(activity.lastTransfer + pause, until) - performance.now();
      // Where the instrument holds its reply until it is read, only a read shows whether there is one.
      if (await this.#hears(Math.max(wait, link.hasEnd ? shortestRead : 0), call)) {
        io.noteTransfer();
        call.check();
        if (performance.now() > until) return await this.#dropInbox(call);
      } else if (endsBySilence) this.#endLine("");
      else return;
    }
  }

  /** Tells the program what was dropped. */
  report(): void {
    const { step, notices } = this.#io;
    if (this.isMidLine) {
      step.isSuspect = true;
      this.#keep(this.tail, this.#tailLength);
    }
    [this.tail, this.#tailLength] = ["", 0];
    if (this.#size === 0) return;
    const what = `${quoted(this.#sample, SHOWN)}${this.#size > SHOWN ? ` (${this.#size} bytes)` : ""}`;
    const why = this.#wasLate ? "which came too late or was never read" : `which nobody asked for${this.#advice()}`;
    [this.#sample, this.#size, this.#wasLate] = ["", 0, false];
    notices.tell("droppedInput", `dropped ${what}, ${why}`);
  }

  #advice(): string {
    const { step, seenPrompt, settings } = this.#io;
    if (seenPrompt !== undefined && settings.prompt === "") return ` (see the option prompt)`;
    if (step.followsCommand && step.answersCommands) return " (see the option acknowledge)";
    return step.isNew ? " (see the options greeting and openDelay)" : "";
  }

  async #hears(wait: number, call: Call): Promise<boolean> {
    const { reader, link } = this.#io;
    try {
      return await reader.fillWithin(wait, call, Infinity, link.hasEnd ? reader.termination()?.at(-1) : undefined);
    } catch (error) {
      const isDamage = isIoError(
        error,
        "VI_ERROR_ASRL_PARITY",
        "VI_ERROR_ASRL_FRAMING",
        "VI_ERROR_ASRL_OVERRUN",
        "VI_ERROR_IO",
      );
      // An instrument may refuse to be read when it has nothing to say, and a damaged byte is traffic like any other.
      if (call.reason !== undefined || isIoError(error, "VI_ERROR_CONN_LOST", "VI_ERROR_RSRC_LOCKED")) throw error;
      return isDamage && !link.hasEnd;
    }
  }

  async #dropInbox(call: Call): Promise<void> {
    const io = this.#io;
    const { reader, step } = io;
    const { input } = reader;
    if (reader.owedTermination !== "no") {
      // What follows a block in the same reply may have any length.
      if (reader.leadingTermination() === 0) [step.late, step.canCount] = [step.late + 1, false];
      if (!reader.settleOwedTermination()) return;
    }
    if (step.isNew && step.late === 0 && io.maySpeakTelnet) await io.filterTelnet(0, undefined, call);
    reader.suspended = undefined;
    const termination = reader.termination();
    const ending = termination === undefined ? "" : decode(termination, "latin1");
    // The termination may have begun in the input before.
    if (ending.length > 1 && this.tail !== "" && input.length > 0) this.#takeBack(ending.length - 1);
    for (let at: number; termination !== undefined && (at = findTerminator(input.view(), termination)) >= 0;) {
      this.#addToTail(at);
      input.consumeMessage(termination.length);
      this.#endLine(ending);
    }
    const hasEnded = input.ended && reader.honoursEnd;
    this.#addToTail(input.length);
    input.consumeMessage(0);
    if (hasEnded) this.#endLine("");
    else if (io.settings.prompt === "" && !io.link.hasEnd && kindOfLine(this.tail) === "prompt") this.#endPrompts();
  }

  /** Prompts have no line end, so those of several commands stand side by side. */
  #endPrompts(): void {
    const prompts = this.tail.replaceAll("\0", "").match(/[^>$#%]*[>$#%] ?/g) ?? [];
    this.#io.seenPrompt = prompts.at(-1)?.trim();
    for (const prompt of prompts) {
      [this.tail, this.#tailLength] = [prompt, prompt.length];
      this.#endLine("");
    }
  }

  #takeBack(most: number): void {
    const { input } = this.#io.reader;
    const back = Uint8Array.from(this.tail.slice(-most), (character) => character.charCodeAt(0));
    const rest = input.view().slice();
    this.tail = this.tail.slice(0, -back.length);
    this.#tailLength -= back.length;
    input.restore(back);
    input.append(rest);
  }

  #addToTail(count: number): void {
    if (count === 0) return;
    const { step, link, reader: { input } } = this.#io;
    const start = decode(input.view(0, Math.min(count, LONGEST_LINE)), "latin1");
    if (!link.hasEnd && step.late > 0 && BINARY.test(this.tail.slice(-2) + start)) step.canCount = false;
    const end = count <= LONGEST_LINE ? start : decode(input.view(count - LONGEST_LINE, count), "latin1");
    this.tail = (this.tail + end).slice(-LONGEST_LINE);
    this.#tailLength += count;
    input.consume(count);
  }

  #endLine(ending: string): void {
    const io = this.#io;
    const { step, link, settings } = io;
    const [raw, length] = [this.tail + ending, this.#tailLength + ending.length];
    let text = this.tail.replaceAll("\0", "").trim();
    [this.tail, this.#tailLength] = ["", 0];
    if (io.seenPrompt !== undefined && text !== io.seenPrompt && text.startsWith(io.seenPrompt)) {
      text = text.slice(io.seenPrompt.length).trim();
    }
    if (this.expects(text)) return;
    // END and a known prompt each close one reply, whatever is in it.
    const kind = link.hasEnd || settings.prompt !== "" ? "value" : kindOfLine(text);
    if (kind === "blank") io.pads = true;
    else if (!(step.awaitsMarker && step.isMarkerAnswer(text))) this.#keep(raw, length);
    step.dropped(text, kind);
  }

  #keep(text: string, length: number): void {
    this.#wasLate ||= this.#io.step.late > 0;
    if (this.#sample.length <= SHOWN) this.#sample += text;
    this.#size += length;
  }
}
