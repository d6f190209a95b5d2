import { findTerminator } from "../../../../wasm/scan.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { readText } from "../messages/read_text.ts";
import { CR, LF, type ReadOptions } from "../messages/reader.ts";
import { decode } from "../messages/text.ts";
import { LONGEST_LINE } from "./drain.ts";
import { markerQuestion } from "./marker.ts";
import type { SessionLink } from "./session_link.ts";
import { asksForWords, kindOfLine, type LineKind, mayAcknowledge } from "./stray_lines.ts";
import { LONG_ANSWER } from "./tracker.ts";

/** In quiet times: how long a true reply is waited for behind a line that looks like a stray. */
const LONG_LISTEN = 8;
const SHORTEST_LISTEN_MS = 10;
const MOST_TRUSTED = 256;
const SPACE = 0x20;

/** One reply that has been read. */
export interface Reply {
  /** Undefined for a list or binary data. */
  readonly text: string | undefined;
  /** The program takes this for the whole answer. Otherwise it may go on to read further lines. */
  readonly isWhole: boolean;
  /** What `isSlow` said before it was read. */
  readonly wasSlow: boolean;
}

/** Listens after a reply that may not be the answer: an instrument works in order, so the true one follows a stray. */
export class ReplyCheck {
  readonly #io: SessionLink;
  /** Replies that look like strays, and were seen to stand alone. */
  readonly #trusted: Set<string> = new Set();
  #lastPlain: string | undefined;
  /** The latest question whose reply was followed by another line. */
  #refused: string | undefined;

  constructor(io: SessionLink) {
    this.#io = io;
  }

  /** Waits a little for a reply to begin. A read decides it and not the clock, so that a replay decides alike. */
  async isSlow(call: Call): Promise<boolean> {
    const { step, reader, settings: { quietTime } } = this.#io;
    // An instrument that keeps answering each question once, after a long silence, is slow and not behind.
    const prompt = Math.min(quietTime / 2, call.remaining() / 3) * 4 ** Math.min(step.refusals, 4);
    const wait = step.late > 0 ? prompt : 1.5 * quietTime;
    return reader.input.length === 0 && !await reader.fillWithin(wait, call);
  }

  /** Drops the answers to markers that were given up. Only a long answer cannot also be the reply that is awaited. */
  async skipMarkerAnswers(call: Call): Promise<void> {
    const { reader, step } = this.#io;
    const { input } = reader;
    const { question, answer = "" } = step.marker ?? {};
    while (step.awaitsMarker && answer.length >= LONG_ANSWER && step.latest !== question) {
      const heard = decode(input.view(0, Math.min(input.length, LONGEST_LINE)), "latin1").replace(/^[\0\s]+/, "");
      if (!answer.startsWith(heard.slice(0, answer.length))) return;
      if (heard.length < answer.length) {
        if (input.ended) return;
        await reader.more(call, {});
        continue;
      }
      input.consume(input.view().findIndex((byte) => byte > SPACE));
      await readText(reader, call, { raw: true, silence: reader.settings.silence || undefined });
      reader.finished = false;
      step.dropped(answer, "value");
    }
  }

  /** Drops NULs and line ends before a reply. One empty line is the reply itself, if nothing follows it. */
  async skipPadding(options: ReadOptions, call: Call): Promise<void> {
    const io = this.#io;
    const { reader, step, settings } = io;
    const { input } = reader;
    const beginsReply = step.awaited === 1 || (step.awaited === 0 && step.followsCommand);
    const isPadding = (byte: number): boolean =>
      byte === 0 || (beginsReply && (byte === LF || byte === CR)) || (settings.prompt !== "" && byte <= SPACE);
    while (true) {
      const padding = input.view().findIndex((byte) => !isPadding(byte));
      if (padding >= 0) return input.consume(padding);
      const mayBeReply = !io.pads && !(step.awaited > 0 && step.answersCommands && step.unacknowledged > 0) &&
        findTerminator(input.view(), reader.termination()!) >= 0;
      if (!mayBeReply) {
        reader.checkSize(input.length);
        await reader.more(call, options);
      } else if (await reader.fillWithin(this.#listenTime("", "blank", call), call)) io.pads = true;
      else return this.#trust(this.#trustKey(""));
    }
  }

  /** Undefined if the reply needs no check. It fails if the reply cannot be told from a stray or a late one. */
  check(reply: Reply, call: Call): Promise<void> | undefined {
    const { step, link, seenPrompt } = this.#io;
    const { text } = reply;
    if (seenPrompt !== undefined && text?.startsWith(seenPrompt) && (reply.isWhole || text.trim() !== seenPrompt)) {
      step.failedRead(true, false);
      const detail = `${quoted(text)} begins with the instrument's prompt. Pass prompt: ${quoted(seenPrompt)}`;
      return Promise.reject(new IoError("INSTR_ERROR_BAD_RESPONSE", detail));
    }
    if (step.late > 0) return this.#refuseLateReply(reply, call);
    if (link.hasEnd) return undefined;
    // With no question open, the program gets the next line whatever it is, but for a greeting that it has talked over.
    if (step.awaited === 0 && !(step.isNew && step.followsCommand && kindOfLine(text ?? "0") === "greeting")) {
      return undefined;
    }
    const isPlain = text === undefined || text === this.#lastPlain || !mayAcknowledge(text);
    if (isPlain) this.#lastPlain = text;
    return isPlain && !step.isOnProbation && !(reply.isWhole && this.#repeatsCommand(text))
      ? undefined
      : this.#refuseStray(reply, call);
  }

  /** Whether the reply is the question again, or a command's own words. The first time, it may be an echo. */
  #repeatsCommand(text: string | undefined): boolean {
    const { latest, followsCommand, latestCommand } = this.#io.step;
    if (text === undefined || text === "" || (text !== latest && !followsCommand)) return false;
    const repeats = text === latest || text.replace("=", " ") === latestCommand || latestCommand.endsWith(` ${text}`);
    return repeats && !this.#trusted.has(this.#repeatKey(text));
  }

  #repeatKey(text: string): string {
    const { latest, latestCommand } = this.#io.step;
    return text === latest ? "\0echo" : `\0${latestCommand.split(" ", 1)[0]}`;
  }

  async #refuseLateReply({ text, wasSlow }: Reply, call: Call): Promise<void> {
    const io = this.#io;
    const { step, reader, settings: { quietTime } } = io;
    if (!reader.finished) return;
    const isOldMarker = text !== undefined && step.isMarkerAnswer(text) && step.latest !== markerQuestion(io) &&
      step.awaitsMarker;
    // A command goes out with no drain before it, so a late reply may come at once.
    const wasUndrained = step.awaited === 0 && kindOfLine(text ?? "0") !== "acknowledgement";
    // On a socket the next question can get a new connection, so a doubt need not be lived with.
    const hasNoTime = call.remaining() < Math.min(io.brief, Math.max(call.timeout / 5, SHORTEST_LISTEN_MS));
    const isDoubtful = isOldMarker || (wasUndrained && step.awaitsMarker) || hasNoTime ||
      ((wasSlow || wasUndrained) && step.traits.reset === "reconnect");
    // A reply that was slow to come may be a late one, and the true one just as slow.
    const took = performance.now() - io.activity.lastTransfer;
    const isWary = took > quietTime / 2 || wasUndrained || step.traits.reset === "reconnect";
    const wait = isWary ? Math.max(LONG_LISTEN * quietTime, 2 * took) : quietTime;
    const second = isDoubtful ? "" : await this.#listen(wait, call).catch((thrown) => {
      step.refusedReply(text ?? "");
      throw thrown;
    });
    if (!isDoubtful && (second === "" || kindOfLine(second) === "prompt")) {
      step.isSuspect = took > quietTime / 2;
      return;
    }
    step.refusedReply(text ?? "");
    const what = isDoubtful ? "a reply came that may" : "two replies came, and one may";
    const cure =
      'Give slow queries a longer timeout, or name a harmless question with a fixed answer, as in sync: "*IDN?"';
    throw new IoError("VI_ERROR_IO", `${what} belong to an earlier query, so none is given. ${cure}`);
  }

  async #refuseStray({ text, isWhole, wasSlow }: Reply, call: Call): Promise<void> {
    const io = this.#io;
    const { step, reader, settings } = io;
    const kind = text === undefined ? "value" : kindOfLine(text);
    const refuse = (problem: string, cure: string): never => {
      step.isSuspect = true;
      if (step.isNew && !step.followsCommand) step.keepsConnectionState = true;
      step.failedRead(true, false);
      step.giveUp();
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", `${problem}. ${cure}`);
    };
    const shown = text === undefined ? "the reply" : quoted(text);
    if (!reader.finished) return;

    // A program that reads line by line expects more, so only what looks like a stray is held against it.
    const looksStray = ((kind === "acknowledgement" || kind === "prompt") && step.followsCommand) ||
      ((kind === "greeting" || kind === "acknowledgement") && step.isNew) ||
      (step.isOnProbation && /^\S{0,16}> ?\S/.test(text ?? "")) ||
      (step.answersCommands === true && step.unacknowledged > 0);
    if (!isWhole && !looksStray) return step.isNew || step.isSuspect ? this.#passUnheard() : undefined;
    // A reply of several lines tends to come in one packet, and a stray line in one of its own.
    const cameTogether = reader.input.view().some((byte) => byte > SPACE);
    const wait = this.#listenTime(text ?? "0", kind, call);
    const second = await this.#listen(wait, call, true);
    if (second === "" && looksStray && wait >= 0 && wait < io.brief) {
      refuse(`${shown} may not be the answer, and there was no time to listen for another`, this.#cure(text, ""));
    }
    const onlyPrompts = second.split(/[\r\n]+/).every((each) => ["prompt", "blank"].includes(kindOfLine(each)));
    // A greeting comes once, so a question that is followed like this again has an answer of several lines.
    const isAgain = this.#refused === step.latest && !step.followsCommand;
    const isOneReply = isAgain || kind === "value" && text !== step.latest &&
        (onlyPrompts
          ? !text?.startsWith(second.trim())
          : !step.followsCommand && cameTogether && step.traits.reset === "reconnect");
    if (second !== "" && !isOneReply) {
      if (step.followsCommand) step.answersCommands = true;
      else if (text !== step.latest) this.#refused = step.latest;
      if (step.unacknowledged > 0) step.unacknowledged--;
      refuse(`${shown} was followed by ${quoted(second)}, so it may not be the answer`, this.#cure(text, second));
    }
    const isBanner = step.isNew && step.awaited > 0 && second === "" && settings.openDelay === 0 &&
      !settings.greeting &&
      (wasSlow
        ? kind === "greeting" || (kind === "prose" && step.traits.reset === "none") || /^ready\W*$/i.test(text ?? "")
        : kind === "greeting" && /\s/.test(text!)) &&
      !asksForWords(step.latest);
    if (isBanner) {
      const cure =
        "If the instrument is deaf while it starts, pass openDelay or greeting; if this is its answer, openDelay: 1";
      refuse(`${shown} looks like a start-up message, and not the answer to ${quoted(step.latest)}`, cure);
    }
    step.passedProbation();
    if (kind !== "value") this.#trust(this.#trustKey(text!));
    if (this.#repeatsCommand(text)) this.#trust(this.#repeatKey(text!));
    if (second !== "" || kind === "blank") step.isSuspect = true;
  }

  /** The wait before the question found nothing, or has dropped it. */
  #passUnheard(): void {
    const { step } = this.#io;
    const { answersCommands } = step;
    step.passedProbation();
    step.answersCommands = answersCommands;
  }

  #cure(text: string | undefined, second: string): string {
    const { step, settings } = this.#io;
    const last = second.split(/[\r\n]+/).findLast((each) => each.trim() !== "") ?? "";
    const cures = [
      text === step.latest && "repeats each command, pass echo: true",
      settings.prompt === "" && kindOfLine(last) === "prompt" && `prompts, pass prompt: ${quoted(last)}`,
      step.isNew && "greets, pass greeting: true",
      step.followsCommand && `answers set commands, pass acknowledge: ${text === undefined ? "true" : quoted(text)}`,
      settings.sync === "" && "may owe an earlier program a reply, pass sync",
      "answers in several lines, use write and read, or pass recover: false",
    ];
    return `If the instrument ${cures.filter(Boolean).join("; if it ")}`;
  }

  #listenTime(text: string, kind: LineKind, call: Call): number {
    const { step, brief, settings: { quietTime } } = this.#io;
    const owesAcknowledgement = step.answersCommands === true && step.unacknowledged > 0;
    if (!owesAcknowledgement && this.#trusted.has(this.#trustKey(text))) {
      return step.isNew || (step.isSuspect && kind !== "blank") ? brief : -1;
    }
    const mayBeAcknowledgement = step.followsCommand && step.awaited > 0;
    const isLikelyStray = owesAcknowledgement || text === step.latest || (step.isNew && kind === "greeting") ||
      (mayBeAcknowledgement && step.answersCommands !== false &&
        ["acknowledgement", "blank", "prompt"].includes(kind)) ||
      (step.isSuspect && step.isMarkerAnswer(text) && step.latest !== step.marker?.question);
    // If this line is a stray, the true reply takes about as long again as the instrument has taken so far.
    const took = performance.now() - this.#io.activity.lastTransfer + (mayBeAcknowledgement ? brief : 0);
    const usual = Math.min(brief + 2 * took, 2 * quietTime);
    const wait = isLikelyStray ? LONG_LISTEN * quietTime : kind === "value" ? usual : Math.max(usual, quietTime);
    return Math.min(wait, call.remaining() * 0.75);
  }

  #trustKey(text: string): string {
    const { step } = this.#io;
    return step.followsCommand && step.awaited > 0 ? `${step.latest}\n${text}` : text;
  }

  #trust(key: string): void {
    if (this.#trusted.size === MOST_TRUSTED) this.#trusted.clear();
    this.#trusted.add(key);
  }

  /** What follows the awaited replies within `wait` ms, less padding. With `whole`, it listens on until that pauses. */
  async #listen(wait: number, call: Call, whole = false): Promise<string> {
    const io = this.#io;
    const { reader, step, link } = io;
    const { input } = reader;
    const termination = reader.termination();
    const following = Math.max(0, step.awaited - 1);
    if (following > 0 && termination === undefined) return "";
    const until = performance.now() + Math.min(wait, call.remaining() * 0.75);
    while (true) {
      if (reader.owedTermination !== "no") reader.settleOwedTermination();
      let [from, missing] = [0, following];
      for (let at: number; missing > 0 && (at = findTerminator(input.view(), termination!, from)) >= 0; missing--) {
        from = at + termination!.length;
      }
      const heard = missing > 0 ? "" : decode(input.view(from, Math.min(input.length, from + LONGEST_LINE)), "latin1");
      const second = /[^\0\s]/.test(heard) ? heard.replace(/^[\0\r\n]+/, "") : "";
      if (second === "" && /[\r\n]/.test(heard)) io.pads = true;
      const mayGoOn = second === "" || kindOfLine(second) === "prompt";
      if (wait < 0 || heard.length === LONGEST_LINE || (!mayGoOn && !whole)) return second;
      const left = Math.max(0, until - performance.now());
      const pause = mayGoOn ? left : Math.min(io.brief, call.remaining() / 4);
      const stopAt = link.hasEnd ? termination?.at(-1) : undefined;
      // The reply is in hand, so the deadline or a closed connection only ends the listening.
      const hears = await reader.fillWithin(pause, call, Infinity, stopAt).catch((error) => {
        if (call.reason !== undefined && call.reason.symbol !== "VI_ERROR_TMO") throw error;
        return false;
      });
      if (!hears) return second;
    }
  }
}
