import { IoError, isIoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { joined } from "../platform/seams/bytes.ts";
import { Call } from "../platform/seams/call.ts";
import { MessageScanner } from "../transports/common/message_scanner.ts";
import { LF } from "../api/visa/messages/reader.ts";
import { decode } from "../api/visa/messages/text.ts";
import { Drain, LONGEST_LINE } from "../api/visa/step/drain.ts";
import type { SessionLink } from "../api/visa/step/session_link.ts";
import { noteAnswer } from "../api/visa/step/marker.ts";
import { ReplyCheck } from "../api/visa/step/reply_check.ts";
import { kindOfLine } from "../api/visa/step/stray_lines.ts";
import { IAC } from "../api/visa/step/telnet.ts";
import type { Turn } from "./turn.ts";
import type { Profile } from "./profile.ts";
import { HELD_REPLY_BYTES, UNANSWERED_HOLD_MS } from "./options.ts";

const LINE_FEED = Uint8Array.of(LF);
const SHORT_REPLY = 8 * 1024;
const CHECK_MS = 2 * UNANSWERED_HOLD_MS;

/** A reply could not be told from a late or stray one. None of it went out, so the client can ask again. */
export class RefusedReply extends IoError {}

/** Cuts the instrument's input into replies, and passes on those that a session's checks would. Long ones stream. */
export class Replies {
  readonly #io: SessionLink;
  readonly #profile: Profile;
  readonly #check: ReplyCheck;
  readonly #scanner: MessageScanner;

  constructor(io: SessionLink, profile: Profile) {
    const { readTermination, honoursEnd } = profile;
    this.#io = io;
    this.#profile = profile;
    this.#check = new ReplyCheck(io);
    this.#scanner = new MessageScanner(readTermination === undefined ? [] : [readTermination], honoursEnd);
  }

  /** Reads once, and passes on at most one reply or part of one. Aborting `call` loses nothing. */
  async pass(to: Turn, call: Call): Promise<void> {
    const io = this.#io;
    const { reader, reader: { input }, step, link, settings } = io;
    const stopAt = to.requester.request?.termination ?? this.#profile.readTermination?.at(-1);
    if (input.length === 0 && !input.ended) {
      if (!to.midReply || settings.silence === 0) await input.fill(call, Infinity, stopAt);
      else if (!await reader.fillWithin(settings.silence, call, Infinity, stopAt)) return this.#take(to, 0, true);
    }
    if (to.midReply) return this.#take(to, ...this.#scan());
    const wasSlow = performance.now() - io.activity.lastTransfer > settings.quietTime * (step.late > 0 ? 0.5 : 1.5);
    if (step.late > 0 && to.unanswered === 0) return await this.#dropLate(call);
    if (io.maySpeakTelnet && input.at(0) === IAC) {
      await io.filterTelnet(0, reader.termination(), call);
      if (input.length === 0) return;
    }
    while (true) {
      const [length, ends] = this.#scanAnew(false);
      if (ends) return await this.#screen(to, length, wasSlow);
      if (step.late > 0 && length >= HELD_REPLY_BYTES) {
        return this.#refuse(to, new IoError("VI_ERROR_IO", "a long reply may belong to an earlier query; see sync"));
      }
      if (step.late === 0 && (link.hasEnd || length >= SHORT_REPLY)) return this.#take(to, length, false);
      const mayGoOn = to.unanswered > 0 || this.#scanner.mayBeText;
      const pause = settings.silence || (mayGoOn ? settings.quietTime : io.brief);
      if (await reader.fillWithin(pause, call, Infinity, stopAt)) continue;
      if (this.#scanner.mayBeText) return await this.#screen(to, this.#scanAnew(true)[0], wasSlow);
      if (settings.silence > 0) return await this.#screen(to, length, wasSlow);
      if (step.late === 0) return this.#passUnended(to, length);
    }
  }

  /** How much of the inbox belongs to the current reply, and whether that ends it. */
  #scan(): [number, boolean] {
    const { reader: { input } } = this.#io;
    const { readTermination, honoursEnd } = this.#profile;
    const stop = readTermination === undefined ? -1 : this.#scanner.next(input.view(), 0);
    return stop < 0 ? [input.length, input.ended && honoursEnd] : [stop, true];
  }

  #scanAnew(asText: boolean): [number, boolean] {
    const { reader, settings } = this.#io;
    this.#scanner.reset(asText);
    const [length, ends] = this.#scan();
    if (!ends || settings.prompt === "" || this.#scanner.hadBlock) return [length, ends];
    // The prompt's text may also stand within a reply.
    const boundary = reader.findBoundary(reader.termination(), 0);
    return boundary === undefined ? [reader.input.length, false] : [boundary.total, true];
  }

  async #screen(to: Turn, length: number, wasSlow: boolean): Promise<void> {
    const io = this.#io;
    const { reader, step, link, settings } = io;
    const { answersAll, answersOnlyQueries, prompt } = this.#profile;
    if (link.hasEnd && step.late === 0 && length > LONGEST_LINE) return this.#take(to, length, true);
    const data = this.#withoutPrompt(reader.input.view(0, length).slice());
    const text = decode(data.subarray(0, LONGEST_LINE), "latin1").trim();
    const kind = kindOfLine(text);
    reader.finishMessage(length);
    if (!link.hasEnd && this.#isStray(to, text)) return this.#drop(text);
    const isAnswer = step.awaited > 0 && (prompt === undefined ? to.unanswered <= step.awaited : kind !== "prompt");
    // After another client's command, a second line is no sign that the first was a stray.
    const mayBeStray = !answersAll && !(to.isShared && kind === "value");
    const mayBeLate = step.late > 0;
    if (isAnswer && settings.recover !== false && !link.isScripted && (mayBeLate || mayBeStray)) {
      // Clients may read several lines for one query, so a second line counts only against a likely stray.
      const isWhole = answersOnlyQueries || kind !== "value" || step.followsCommand || step.isSuspect;
      try {
        await Call.run(CHECK_MS, async (call) => await this.#check.check({ text, isWhole, wasSlow }, call));
      } catch (error) {
        if (!isIoError(error, "VI_ERROR_IO", "INSTR_ERROR_BAD_RESPONSE")) throw error;
        return this.#refuse(to, error);
      }
      // If that was the late reply after all, the true one must not shift those after it.
      step.isSuspect ||= mayBeLate;
    }
    if (isAnswer && step.awaited === 1 && !answersAll) noteAnswer(io, text, false);
    this.#deliver(to, data, true);
  }

  /** Whether a line is padding, a greeting, or may be the answer to another client's command. */
  #isStray(to: Turn, text: string): boolean {
    const io = this.#io;
    const { step, reader: { input }, settings } = io;
    const kind = kindOfLine(text);
    if (to.unanswered === 0) return to.isShared || (step.isNew && kind === "greeting");
    if (this.#profile.answersAll || settings.prompt !== "") return false;
    if (kind === "blank") return io.pads || (to.unanswered === 1 && input.length > 0);
    return to.isShared && (kind === "acknowledgement" || kind === "prompt");
  }

  #passUnended(to: Turn, length: number): void {
    const { input } = this.#io.reader;
    const text = decode(input.view(0, length), "latin1");
    if (to.unanswered > 0 || !this.#isStray(to, text)) return this.#take(to, length, false);
    input.consumeMessage(length);
    this.#drop(text);
  }

  #take(to: Turn, length: number, ends: boolean): void {
    const { input } = this.#io.reader;
    const data = input.view(0, length).slice();
    input.consumeMessage(length);
    this.#deliver(to, ends ? this.#withoutPrompt(data) : data, ends);
  }

  #deliver(to: Turn, data: Uint8Array, ends: boolean): void {
    const { step, settings } = this.#io;
    const { prompt, addsLineFeed, answersAll } = this.#profile;
    const needsLineFeed = ends && (addsLineFeed || settings.silence > 0) && data.at(-1) !== LF;
    const isLast = ends && (prompt === undefined || this.#scanner.endsWithWord(prompt));
    this.#io.noteTransfer();
    to.received(needsLineFeed ? joined([data, LINE_FEED]) : data, ends, isLast, this.#scanner.afterBlock);
    if (isLast && (!answersAll || step.awaited > to.unanswered)) step.answered();
  }

  /** With the attribute `prompt`, clients get a line feed in its place. */
  #withoutPrompt(data: Uint8Array): Uint8Array {
    const prompt = this.#io.settings.prompt.trim();
    if (prompt === "") return data;
    const from = Math.max(0, data.length - LONGEST_LINE);
    const tail = decode(data.subarray(from), "latin1");
    const at = tail.lastIndexOf(prompt);
    if (at < 0) return data;
    const reply = data.subarray(0, from + at);
    if (this.#scanner.hadBlock) return reply;
    const start = Math.max(0, reply.findIndex((byte) => byte > 0x20));
    return joined([reply.subarray(start, from + tail.slice(0, at).trimEnd().length), LINE_FEED]);
  }

  async #dropLate(call: Call): Promise<void> {
    const drain = new Drain(this.#io);
    const quiet = (): number => this.#io.settings.quietTime;
    await drain.readAway({ isDone: () => !drain.isMidLine, quiet }, call).finally(() => drain.report());
  }

  #drop(text: string): void {
    const { step, notices } = this.#io;
    const kind = kindOfLine(text);
    step.dropped(text, kind);
    if (kind !== "blank") notices.tell("droppedInput", `dropped ${quoted(text)}, which is no client's reply`);
  }

  #refuse(to: Turn, { symbol, detail }: IoError): void {
    this.#io.step.giveUp();
    to.cleared();
    to.requester.replyQueue.fail(new RefusedReply(symbol as "VI_ERROR_IO", detail));
  }
}
