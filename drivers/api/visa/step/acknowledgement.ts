import { Buffer } from "node:buffer";
import { parseBlockHeader } from "../../../../wasm/blocks.ts";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { SessionLink } from "./session_link.ts";

const HASH = 0x23;
const SPACE = 0x20;

/** Where the data ends of a block that the input begins with, or 0. A block's data may hold a prompt. */
function endOfLeadingBlock(input: Uint8Array): number {
  const start = input.findIndex((byte) => byte > SPACE);
  const header = input[start] === HASH ? parseBlockHeader(input.subarray(start), "ieee") : undefined;
  return header?.kind === "definite" ? start + header.headerLength + header.length : 0;
}

/** Reads what the options `echo`, `prompt` and `acknowledge` say that a command is answered with. */
export class Acknowledgements {
  /** A command whose echo has not come yet. */
  echoOwed: string | undefined;
  /** Acknowledgements of writes that gave up waiting. They are among the late replies. */
  #late = 0;
  readonly #io: SessionLink;

  constructor(io: SessionLink) {
    this.#io = io;
  }

  get areExpected(): boolean {
    const { prompt, acknowledge } = this.#io.settings;
    return prompt !== "" || acknowledge !== false;
  }

  async readEcho(call: Call): Promise<void> {
    const { step, reader } = this.#io;
    const text = this.echoOwed!;
    while (true) {
      const { text: echoed } = await this.#takeMessage(call, true);
      const isEcho = echoed === text.trim();
      // A line end may follow the prompt before.
      if (!isEcho && echoed === "") continue;
      if (!isEcho && step.late > 0) {
        this.#drop(echoed);
        continue;
      }
      this.echoOwed = undefined;
      reader.finished = false;
      if (isEcho) return;
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", `the echo of ${quoted(text)} was ${quoted(echoed)}`);
    }
  }

  /** Waits for the answer to a command that has been sent. Replies that come before it are kept for `read`. */
  async read(command: string, lines: number, call: Call): Promise<void> {
    const { step, reader, settings } = this.#io;
    const { acknowledge, prompt } = settings;
    const expected = typeof acknowledge === "string" ? acknowledge.trim() : undefined;
    const kept: Uint8Array[] = [];
    let wrong: string | undefined;
    let missing = lines;
    if (step.late === 0) this.#late = 0;
    try {
      for (let awaited = step.awaited; missing > 0;) {
        const { raw, text } = await this.#takeMessage(call, false);
        const isAcknowledgement = text === expected;
        if (text === "" && prompt === "" && expected) continue;
        // A typo gets no answer, so the count of late ones may be too high. The last that fits is then this one's.
        const fits = expected === undefined ? acknowledge === true || text === "" : isAcknowledgement;
        const isOwn = step.late === 0 || (isAcknowledgement && this.#late === 0) || (fits && await this.#isLast(call));
        if (!isOwn) {
          if (isAcknowledgement) this.#late--;
          this.#drop(text);
        } else if (!isAcknowledgement && awaited-- > 0) kept.push(raw);
        else {
          missing--;
          if (expected !== undefined && !isAcknowledgement) wrong ??= text;
          else if (acknowledge === false && text !== "") kept.push(raw);
        }
      }
    } catch (thrown) {
      step.giveUp();
      step.late += missing;
      step.unacknowledged = 0;
      this.#late += missing;
      const error = toIoError(thrown);
      const awaited = acknowledge === false ? `the prompt ${quoted(prompt)}` : "its acknowledgement";
      const heard = reader.input.length === 0 ? "" : `, only ${quoted(reader.input.view())}`;
      const option = acknowledge === false ? "prompt" : "acknowledge";
      throw error.with({
        detail: `${error.detail}: ${
          quoted(command)
        } was sent, but ${awaited} did not come${heard}. See the option ${option}`,
      });
    }
    if (wrong !== undefined) {
      // It may have been a stray, with the true answer yet to come.
      step.isSuspect = true;
      const detail = `${quoted(command)} was answered with ${quoted(wrong)}, but the option acknowledge is ${
        quoted(expected!)
      }`;
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail);
    }
    step.isSuspect ||= step.late > 0;
    step.acknowledged();
    if (kept.length > 0) this.#putBack(kept);
  }

  async #isLast(call: Call): Promise<boolean> {
    const { reader, settings: { quietTime } } = this.#io;
    while (reader.input.view().every((byte) => byte <= SPACE)) {
      if (!await reader.fillWithin(quietTime, call)) return true;
    }
    return false;
  }

  /** Takes the next message as it came, whatever is in it. */
  async #takeMessage(call: Call, isEcho: boolean): Promise<{ readonly raw: Uint8Array; readonly text: string }> {
    const io = this.#io;
    const { reader, settings: { silence, encoding } } = io;
    const { input } = reader;
    if (reader.owedTermination !== "no") await reader.skipOwedTermination(call);
    reader.ignoresPrompt = isEcho;
    try {
      const termination = reader.termination();
      for (let filtered = 0, hasEnded = false;;) {
        const dataEnd = endOfLeadingBlock(input.view());
        if (dataEnd === 0 && io.maySpeakTelnet) await io.filterTelnet(filtered, termination, call);
        reader.checkSize(input.length);
        const scanned = dataEnd === 0 ? 0 : dataEnd + (termination?.length ?? 1) - 1;
        const boundary = hasEnded ? reader.wholeInbox() : reader.findBoundary(termination, scanned);
        if (boundary === undefined) {
          filtered = input.length;
          hasEnded = !await reader.more(call, { silence: silence || undefined }, termination?.at(-1));
          continue;
        }
        const raw = input.view(0, boundary.total).slice();
        input.consumeMessage(boundary.total);
        const content = raw.subarray(0, boundary.content);
        return {
          raw,
          text: Buffer.from(content).toString(encoding === "utf-8" ? "utf8" : "latin1").replaceAll("\0", "").trim(),
        };
      }
    } finally {
      reader.ignoresPrompt = false;
      io.noteTransfer();
    }
  }

  #putBack(replies: readonly Uint8Array[]): void {
    const { reader } = this.#io;
    reader.input.restore(concat([...replies, reader.input.view()]));
    if (reader.termination() === undefined) reader.input.ended = true;
  }

  #drop(reply: string): void {
    const { step, notices } = this.#io;
    if (reply.trim() !== "") notices.tell("droppedInput", `dropped ${quoted(reply)}, which came too late`);
    if (step.canCount || this.#io.settings.prompt !== "") step.lateReplyCame();
  }
}
