import { IoError, toIoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import { concat } from "../../seams/bytes.ts";
import type { Call } from "../../seams/call.ts";
import { readText } from "../messages/read_text.ts";
import { encode } from "../messages/text.ts";
import type { Line } from "./line.ts";

/** Reads what the options `echo`, `prompt` and `acknowledge` say that a command is answered with. */
export class Acknowledgements {
  /** A command whose echo has not come yet. */
  echoOwed: string | undefined;
  /** Acknowledgements of writes that gave up waiting. They are among the late replies. */
  #late = 0;
  readonly #line: Line;

  constructor(line: Line) {
    this.#line = line;
  }

  get areExpected(): boolean {
    const { prompt, acknowledge } = this.#line.settings;
    return prompt !== "" || acknowledge !== false;
  }

  async readEcho(call: Call): Promise<void> {
    const { step, reader } = this.#line;
    const text = this.echoOwed!;
    while (true) {
      reader.finished = false;
      const echoed = await this.#readLine(call, true);
      const isEcho = echoed.trim() === text.trim();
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
    const { step, reader, settings } = this.#line;
    const { acknowledge, prompt } = settings;
    const expected = typeof acknowledge === "string" ? acknowledge.trim() : undefined;
    const kept: string[] = [];
    let wrong: string | undefined;
    let missing = lines;
    if (step.late === 0) this.#late = 0;
    try {
      for (let awaited = step.awaited; missing > 0;) {
        const answer = await this.#readLine(call, false);
        const text = answer.replaceAll("\0", "").trim();
        const isAcknowledgement = text === expected;
        if (text === "" && prompt === "" && expected) continue;
        // A typo gets no reply, so a known acknowledgement says more than the count of late replies does.
        if (step.late > 0 && (!isAcknowledgement || this.#late > 0)) {
          if (isAcknowledgement) this.#late--;
          this.#drop(answer);
        } else if (!isAcknowledgement && awaited-- > 0) kept.push(answer);
        else {
          missing--;
          if (expected !== undefined && !isAcknowledgement) wrong ??= answer;
          else if (acknowledge === false && text !== "") kept.push(answer);
        }
      }
    } catch (thrown) {
      step.giveUp();
      step.late += missing;
      step.unacknowledged = 0;
      this.#late += missing;
      const error = toIoError(thrown);
      const awaited = acknowledge === false ? `the prompt ${quoted(prompt)}` : "its acknowledgement";
      const heard = reader.inbox.length === 0 ? "" : `, only ${quoted(reader.inbox.view())}`;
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
    step.acknowledged();
    if (kept.length > 0) this.#putBack(kept);
  }

  #putBack(replies: readonly string[]): void {
    const { reader, settings } = this.#line;
    const termination = reader.termination() ?? new Uint8Array(0);
    const whole = replies.flatMap((
      reply,
    ) => [encode(settings.prompt === "" ? reply : `${reply}\n`, settings.encoding), termination]);
    reader.inbox.restore(concat([...whole, reader.inbox.view()]));
    if (reader.termination() === undefined) reader.inbox.ended = true;
  }

  async #readLine(call: Call, isEcho: boolean): Promise<string> {
    const line = this.#line;
    const { reader, settings } = line;
    if (reader.owedTermination !== "no") await reader.skipOwedTermination(call);
    reader.filter = line.maySpeakTelnet ? (from) => line.filterTelnet(from, reader.termination(), call) : undefined;
    reader.ignoresPrompt = isEcho;
    try {
      await reader.filter?.(0);
      return await readText(reader, call, { silence: settings.silence || undefined });
    } finally {
      reader.filter = undefined;
      reader.ignoresPrompt = false;
      line.noteTransfer();
    }
  }

  #drop(reply: string): void {
    const { step, notices } = this.#line;
    if (reply.trim() !== "") notices.tell("droppedInput", `dropped ${quoted(reply)}, which came too late`);
    step.lateReplyCame();
  }
}
