import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { Acknowledgements } from "../step/acknowledgement.ts";
import { deliverWrites } from "../step/closing.ts";
import { Drain } from "../step/drain.ts";
import type { SessionLink } from "../step/session_link.ts";
import { KnownQuestions } from "../step/known_questions.ts";
import { noteAnswer } from "../step/marker.ts";
import { Recovery } from "../step/recovery.ts";
import { ReplyCheck } from "../step/reply_check.ts";
import { isScpi, kindOfLine } from "../step/stray_lines.ts";
import { countQueries } from "./command.ts";
import { explainRead } from "./read_errors.ts";
import { readText } from "./read_text.ts";
import type { Reader, ReadOptions } from "./reader.ts";
import { decode } from "./text.ts";

/** One kind of read. */
export interface Reading<A> {
  read(reader: Reader, call: Call): Promise<A>;
  /** "numbers" can take up a long list that was suspended. Nothing is dropped from before "bare" data or "bytes". */
  readonly of: "text" | "number" | "numbers" | "block" | "bare" | "bytes";
  readonly options: ReadOptions & { readonly raw?: boolean };
  /** Whether part of the reply has been passed on, so that no read can take it up after a failure. */
  hasLostStart?(): boolean;
}

/** What is sent in one write. */
export interface Message {
  readonly data: Uint8Array;
  /** The command, as far as it is text. */
  readonly text: string;
  /** How many replies it asks for. */
  readonly questions: number;
  /** Whether it ends with END; as `sendEndEnable` says if left out. */
  readonly end?: boolean;
  /** Sends a message of which `data` is only the start. */
  readonly transmit?: () => Promise<void>;
}

const SPACE = 0x20;

function onlyAsks(text: string, questions: number): boolean {
  return questions > 0 && text.split(/[;\n]/).every((part) => part.includes("?") || part.trim() === "");
}

/** Writes and reads on one link, and sees to it that no reply reaches the wrong query. The caller holds the turn. */
export class Exchange {
  readonly io: SessionLink;
  readonly recovery: Recovery;
  readonly #check: ReplyCheck;
  readonly #acknowledgements: Acknowledgements;
  readonly #knownQuestions: KnownQuestions = new KnownQuestions();
  /** The questions whose answers were seen to have further lines. */
  readonly #longAnswers: KnownQuestions = new KnownQuestions();
  /** Something has been sent since replies were last given up, so that there may be one to read. */
  #mayRead = true;
  #unconfirmedBytes = 0;
  #isLost = false;

  constructor(io: SessionLink) {
    this.io = io;
    this.recovery = new Recovery(io);
    this.#check = new ReplyCheck(io);
    this.#acknowledgements = new Acknowledgements(io);
  }

  async write(text: string, call: Call): Promise<void> {
    const data = this.io.encode(text);
    const questions = countQueries(text) ||
      Number(this.#knownQuestions.has(text) && !this.#acknowledgements.areExpected);
    await this.send({ data, text, questions }, call);
    if (this.io.settings.echo) await this.#readEcho(text, call);
    if (questions === 0) await this.awaitAcknowledgement(text, call, text.trimEnd().split("\n").length);
  }

  /** Waits for the prompt or the acknowledgement of a command, if the options name one. */
  awaitAcknowledgement(command: string, call: Call, lines = 1): Promise<void> | undefined {
    return this.#acknowledgements.areExpected ? this.#acknowledgements.read(command, lines, call) : undefined;
  }

  async query<A>(text: string, reading: Reading<A>, call: Call): Promise<A> {
    const { io } = this;
    const { queryDelay, echo } = io.settings;
    const data = io.encode(text);
    if (!text.includes("?")) this.#noteUnmarked(text);
    await this.send({ data, text, questions: text.includes("\n") ? Math.max(countQueries(text), 1) : 1 }, call, true);
    if (echo) await this.#readEcho(text, call);
    if (queryDelay > 0) await call.sleep(queryDelay).catch((thrown) => this.#failRead(thrown, reading));
    return await this.read(reading, call, true);
  }

  /** Sends a message: a question once the session is in step, and a command at once. */
  async send({ data, text, questions, end, transmit }: Message, call: Call, isQuery = false): Promise<void> {
    const { io } = this;
    const { step, reader, settings } = io;
    try {
      const preparing = this.#prepare(text, questions, isQuery, call);
      if (preparing !== undefined) await preparing;
      if (settings.commandGap > 0) await io.keepGap(call);
      if (call.reason !== undefined) throw call.reason;
    } catch (thrown) {
      if (step.late > 0 && step.awaited === 0) this.#mayRead = false;
      throw this.#unsent(thrown);
    }
    if (reader.owedTermination !== "no") reader.owedTermination = "afterWrite";
    this.#mayRead = true;
    try {
      await (transmit?.() ?? io.link.write(data, end ?? settings.sendEndEnable, call));
    } catch (thrown) {
      if (io.failedWrite(thrown, data.length)) this.#noteSent(text, questions);
      const mayAsk = questions > 0
        ? step.awaited > 0
        : (io.link.hasEnd || !this.#knownQuestions.isEmpty) && step.latest === text;
      if (mayAsk) step.failedRead(false, false);
      const error = toIoError(thrown);
      this.#isLost ||= error.symbol === "VI_ERROR_CONN_LOST";
      io.noteTransfer();
      throw error.count === 0 && io.link.hasEnd && !/nothing was sent/.test(error.detail) ? this.#unsent(error) : error;
    }
    // The read of a query notes the time, which is not free.
    if (!isQuery || step.late > 0 || step.isNew || step.followsCommand || step.isSuspect) io.noteTransfer();
    // A mere question with nothing before it is under way at once, so that nothing can lose it.
    if (!isQuery && (step.owed + step.unconfirmed > 0 || !onlyAsks(text, questions))) {
      this.#unconfirmedBytes = (step.unconfirmed > 0 ? this.#unconfirmedBytes : 0) + data.length;
      step.wrote();
    }
    this.#noteSent(text, questions);
    if (questions === 0 && this.recovery.start.mayBeDeafFor > 0) {
      const detail =
        `${quoted(text)} was sent, but on a new connection that has not answered yet, so it may be lost. ` +
        'If the instrument is deaf after connecting, pass openDelay; if it is not, recover: "reconnect"';
      throw new IoError("VI_ERROR_IO", detail, { count: data.length });
    }
  }

  /** Before a trigger, which leaves a reply that is being waited for as it is. */
  async prepareToSignal(call: Call): Promise<void> {
    const { io, recovery } = this;
    try {
      if (io.link.isScripted) await recovery.beforeCommand(call);
      else await recovery.makeUsable(call);
      await io.keepGap(call);
      call.check();
    } catch (thrown) {
      throw this.#unsent(thrown);
    }
  }

  /** `isWhole` says that the program takes what this gives for all of the answer. */
  async read<A>(reading: Reading<A>, call: Call, isWhole = false): Promise<A> {
    const { io } = this;
    const { reader, step, settings, link } = io;
    const isGuarded = settings.recover !== false && !link.isScripted;
    if (settings.recover !== false && (step.isCutOff || !this.#mayRead) && !this.#isLost) {
      throw new IoError("VI_ERROR_IO", "the reply was given up, and part of it may have been dropped; ask again");
    }
    const { of, options } = reading;
    const isText = of === "text" || of === "number" || of === "numbers";
    const isExact = of === "bare" || of === "bytes" || (of === "text" && options.raw === true);
    const isUnmarked = isWhole ? !step.latest.includes("?") : step.awaited === 0 && step.followsCommand;
    const command = isUnmarked ? step.latest : undefined;
    if (command !== undefined) this.#noteUnmarked(command);
    let wasSlow = false;
    let result: A | undefined;
    const wasNew = step.isNew;
    reader.finished = false;
    try {
      if (!this.recovery.start.isReady) await this.recovery.start.run(call);
      if (this.#acknowledgements.echoOwed !== undefined) await this.#acknowledgements.readEcho(call);
      if (reader.suspended !== undefined && of !== "numbers") {
        throw new IoError("VI_ERROR_IO", "a long number list is half read; only readNumbers can go on with it");
      }
      if (isGuarded && step.awaitsMarker) await this.#check.skipMarkerAnswers(call);
      if (isGuarded && !link.hasEnd && (step.late > 0 || (step.isNew && step.awaited > 0 && of === "text"))) {
        wasSlow = await this.#check.isSlow(call);
      }
      if (reader.owedTermination !== "no" && reader.input.length > 0) await reader.skipOwedTermination(call);
      if (isText && !isExact && io.maySpeakTelnet) {
        reader.filter = (from) => io.filterTelnet(from, reader.termination(), call);
        await reader.filter(0);
      }
      if (!link.hasEnd && !link.isScripted && !isExact && reader.suspended === undefined) {
        const isBare = reader.filter === undefined && reader.owedTermination === "no" &&
          options.onProgress === undefined;
        if (reader.input.length === 0) {
          await (isBare ? reader.input.fill(call, Infinity, undefined) : reader.more(call, isText ? options : {}));
        }
        const mayBePadding = reader.input.length === 0 || reader.input.at(0) <= SPACE;
        if (mayBePadding && (isGuarded || settings.prompt !== "")) {
          await this.#check.skipPadding(isText ? options : {}, call);
        }
      }
      result = await reading.read(reader, call);
      if (settings.prompt !== "" && !isText && of !== "bytes") await this.#readPrompt(call);
    } catch (thrown) {
      this.#failRead(thrown, reading);
    } finally {
      reader.filter = undefined;
    }
    const text = of === "text" || of === "number" ? String(result) : undefined;
    const checking = isGuarded
      ? this.#check.check({ text, isWhole: isWhole && isText && !isExact, wasSlow }, call)
      : undefined;
    if (checking !== undefined) await checking.catch((thrown) => this.#refuse(thrown));
    if (wasNew && step.awaited > 0) this.recovery.start.heard(io.activity.lastTransfer);
    io.noteTransfer();
    if (reader.finished || (step.awaited === 0 && of === "bytes")) this.#noteAnswer(command, text, isWhole);
    // What follows a block in the same reply is still to come.
    else if (step.awaited === 0 && reader.input.length > 0 && !link.hasEnd) step.sentQuestions(step.latest, 1);
    if (text === "" && isWhole && settings.prompt !== "" && step.latest.includes("?")) {
      step.isSuspect = true;
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", `${quoted(step.latest)} got only the prompt; check the command`);
    }
    return result as A;
  }

  /** The program's own device clear. */
  async clearWith(clear: () => Promise<void>, call: Call): Promise<void> {
    await this.recovery.resetBy(clear, call);
    this.io.step.isJustReset = false;
    this.#forget();
  }

  /** The program's own clear, on a link that has none. */
  async discard(call: Call): Promise<void> {
    await this.recovery.discard(call);
    this.#forget();
  }

  /** Drops the input that has come, and sends nothing. Replies that are still owed count as late. */
  async dropInput(call: Call): Promise<void> {
    const { io } = this;
    const { step, link } = io;
    if (link.isScripted) return await this.discard(call);
    step.giveUp();
    const drain = new Drain(io);
    try {
      await drain.dropArrived(call);
      for (let data: Uint8Array | undefined; (data = await link.takeInput?.(call, true))?.length; call.check()) {
        await drain.dropArrived(call, Promise.resolve(data));
      }
    } finally {
      // The rest of a line must not pass for a whole one.
      step.isSuspect ||= drain.isMidLine;
      if (step.late > 0 || drain.isMidLine) this.#mayRead = false;
    }
  }

  /** Before closing. It fails if what was written may not arrive, unless the loss of the link has been reported. */
  async deliver(): Promise<void> {
    if (!this.#isLost) await deliverWrites(this.io, this.recovery, this.#unconfirmedBytes);
  }

  #prepare(text: string, questions: number, isQuery: boolean, call: Call): Promise<void> | undefined {
    const { recovery, io: { step, settings } } = this;
    if (settings.recover === false) {
      if (isQuery || step.readFailed) step.giveUp();
      return recovery.start.isReady ? undefined : recovery.start.run(call);
    }
    if (this.#acknowledgements.echoOwed !== undefined) {
      this.#acknowledgements.echoOwed = undefined;
      step.late++;
    }
    const asks = questions > 0 || (step.state === "inDoubt" && this.#knownQuestions.has(text));
    return asks
      ? recovery.beforeQuestion(text, isQuery, call)
      : recovery.beforeCommand(call, this.#acknowledgements.areExpected);
  }

  /** In SCPI, only a question mark asks. */
  #noteUnmarked(question: string): void {
    if (!isScpi(question)) this.#knownQuestions.add(question);
  }

  #noteSent(text: string, questions: number): void {
    if (questions > 0) this.io.step.sentQuestions(text, questions);
    else this.io.step.sentCommand(text);
  }

  /** `command` is what the reply answers, if that had no question mark. */
  #noteAnswer(command: string | undefined, text: string | undefined, isWhole: boolean): void {
    const { io } = this;
    if (text !== undefined && io.step.awaited <= 1) noteAnswer(io, text, isWhole);
    const { step } = io;
    if (!isWhole && step.owed === 0 && !step.followsCommand && step.latest !== "") this.#longAnswers.add(step.latest);
    step.answered();
    // The program may not read the further lines this time.
    if (isWhole && this.#longAnswers.has(step.latest)) step.isSuspect = true;
    if (command !== undefined) this.#knownQuestions.wasAnswered(command, text);
  }

  async #readEcho(text: string, call: Call): Promise<void> {
    this.#acknowledgements.echoOwed = text;
    await this.#acknowledgements.readEcho(call).catch((thrown) => {
      this.io.reader.finished = false;
      this.#failRead(thrown, { of: "text" });
    });
  }

  async #readPrompt(call: Call): Promise<void> {
    const { reader } = this.io;
    if (!reader.finished || reader.tookPrompt) return;
    reader.owedTermination = "no";
    reader.finished = false;
    await readText(reader, call, {});
  }

  /** Notes what a failed read leaves behind, and throws its error. */
  #failRead(thrown: unknown, { of, hasLostStart }: Pick<Reading<unknown>, "of" | "hasLostStart">): never {
    const { io } = this;
    const { reader, step, link } = io;
    const error = explainRead(toIoError(thrown), io);
    this.#isLost ||= error.symbol === "VI_ERROR_CONN_LOST";
    io.noteTransfer();
    const isBinary = of === "block" || of === "bare" || of === "bytes";
    const hasBegun = (error.partial?.length ?? 0) > 0;
    if (!reader.finished && hasLostStart?.()) {
      step.failedRead(true, true);
      this.#refuse(error);
    }
    if (!reader.finished) {
      const isRefused = error.symbol === "INSTR_ERROR_BAD_RESPONSE" && hasBegun &&
        reader.input.length !== error.partial!.length;
      step.failedRead(hasBegun, isRefused || (isBinary && (of !== "block" || hasBegun)));
      // Its start is gone, so a further read could only give a part.
      if (isRefused && !link.isScripted) this.#refuse(error);
      throw error;
    }
    // The reply ended and did not parse. If it was a stray or a late one, the true one is still to come.
    const kind = error.partial === undefined ? "value" : kindOfLine(decode(error.partial.subarray(0, 200), "latin1"));
    const mayBeStray = link.hasEnd ? !step.looks4882 : (step.awaited > 0 || step.followsCommand) && kind !== "value";
    if (link.isScripted || (step.late === 0 && !mayBeStray)) step.answered();
    else if (step.late > 0 && (link.hasEnd || !mayBeStray)) step.refusedReply("");
    else step.failedRead(true, false);
    step.isSuspect = true;
    throw error;
  }

  /** Gives up the reply, so that no later read gets what is left of it. */
  #refuse(thrown: unknown): never {
    this.io.noteTransfer();
    this.io.step.giveUp();
    this.#mayRead = false;
    throw thrown;
  }

  #unsent(thrown: unknown): IoError {
    const error = toIoError(thrown);
    this.#isLost ||= error.symbol === "VI_ERROR_CONN_LOST";
    return error.symbol === "VI_ERROR_CONN_LOST" ? error : error.with({ detail: `${error.detail} (nothing was sent)` });
  }

  #forget(): void {
    this.#acknowledgements.echoOwed = undefined;
    this.#mayRead = true;
  }
}
