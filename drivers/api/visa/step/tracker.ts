import type { Attributes } from "../attributes/table.ts";
import { isIdentity, isLogIn, isScpi, type LineKind } from "./stray_lines.ts";

/** docs/architecture.md draws these. */
export type StepState = "inStep" | "onProbation" | "awaitingReply" | "inDoubt" | "cutOff";

/** The ways to get back in step, from the least harmful to the most. */
export type Remedy = "drain" | "marker" | "reset" | "identity";

/** What the state machine must know of a link. */
export interface LinkTraits {
  /** A device clear, a new connection, or nothing on a serial line. */
  readonly reset: "clear" | "reconnect" | "none";
  /** The protocol was made for IEEE 488.2 instruments. */
  readonly isFor4882: boolean;
  /** Only a marker that the program names may be asked. */
  readonly learnsNoMarker?: boolean;
}

/** A harmless question, and the answer that it always gets. */
export interface Marker {
  readonly question: string;
  readonly answer: string;
}

/** No other line ends with a marker's answer of this many characters. */
export const LONG_ANSWER = 8;

type Recover = Attributes["recover"];

/**
 * Knows whether the next input will answer the next question, and what may be done if that is in doubt. It does no I/O
 * and has no clock. Sessions that read from one output queue share one.
 */
export class StepTracker {
  readonly traits: LinkTraits;
  /** Replies that the program may still read. */
  awaited = 0;
  /** Replies that were given up and may still come. An instrument ignores a typo, so this is an upper bound. */
  late = 0;
  /** The latest read failed. Another read goes on with it; a write gives it up. */
  readFailed = false;
  /** The instrument may hold part of a message, or a reset has not ended. */
  isCutOff = false;
  /** Whether line ends show where the late replies end. In binary data they do not. */
  canCount = true;
  marker: Marker | undefined;
  /** The latest question, or the latest command if one has followed it. */
  latest = "";
  /** No reply has been checked on this connection. */
  isNew: boolean;
  /** A command that asks nothing has been sent since the last reply. */
  followsCommand = false;
  /** How many of those commands have had no answer. */
  unacknowledged = 0;
  /** Undefined until a question has followed a command. */
  answersCommands: boolean | undefined;
  /** The latest exchange was untidy, so the next is checked too. */
  isSuspect = false;
  /** It has spoken first, or been given a log-in. A new connection would start again from there. */
  keepsConnectionState = false;
  /** There has been no answer since a reset. */
  isJustReset = false;

  /** The latest command that asks nothing. */
  latestCommand = "";
  /** How many replies in a row were refused as possibly late. */
  refusals = 0;

  /** Writes are numbered. A reply confirms those before its question, since an instrument works in order. */
  #written = 0;
  #confirmed = 0;
  #beforeOldest = 0;
  #beforeLatest = 0;
  /** Of the late replies, those to our own markers, and those to the program's asking the same question. */
  #ownMarkers = 0;
  #markerTwins = 0;
  #awaitedTwins = 0;
  /** The late replies to what was asked after our latest marker. */
  #behindMarker = 0;
  /** Why replies are late: nobody read them, a read of a command's possible answer failed, or a real one's did. */
  #cause: "unread" | "guess" | "failure" = "unread";
  #hasSpoken4882 = false;
  #takesQuestionMarks = false;
  /** Undefined until it has been sent SCPI, and false once it has ignored *IDN?. */
  #mayKnowIdentity: boolean | undefined;
  #mayResetAnyway = false;

  constructor(traits: LinkTraits) {
    this.traits = traits;
    this.isNew = traits.reset !== "clear";
  }

  get state(): StepState {
    if (this.isCutOff) return "cutOff";
    if (this.late > 0 || this.readFailed) return "inDoubt";
    if (this.awaited > 0) return "awaitingReply";
    return this.isOnProbation ? "onProbation" : "inStep";
  }

  /** Whether a line that nobody asked for is likely enough to listen for. A link with END carries none. */
  get isOnProbation(): boolean {
    return this.traits.reset !== "clear" &&
      (this.isNew || this.isSuspect || (this.followsCommand && this.answersCommands !== false));
  }

  /** Writes that reported success, and that no later reply has shown to be taken. */
  get unconfirmed(): number {
    return this.#written - this.#confirmed;
  }

  get owed(): number {
    return this.awaited + this.late;
  }

  /** Whether the instrument can be expected to drop a reply that is not read, and to take a clear without harm. */
  get looks4882(): boolean {
    return this.#hasSpoken4882 || (this.traits.isFor4882 && (this.latest.includes("?") || isScpi(this.latest)));
  }

  get awaitsMarker(): boolean {
    return this.#ownMarkers > 0;
  }

  /** A write has succeeded that does something, and so must not be lost. */
  wrote(): void {
    this.#written++;
  }

  sentCommand(text: string): void {
    this.latest = this.latestCommand = text;
    this.#mayKnowIdentity ??= isScpi(text) || undefined;
    this.followsCommand = true;
    this.unacknowledged++;
    if (this.isNew && isLogIn(text)) this.keepsConnectionState = true;
  }

  sentQuestions(text: string, count: number): void {
    this.#noteQuestion();
    this.latest = text;
    this.awaited += count;
    this.#takesQuestionMarks ||= text.includes("?");
    if (text === this.marker?.question) this.#awaitedTwins++;
    if (this.isNew && isLogIn(text)) this.keepsConnectionState = true;
  }

  sentMarker(question: string): void {
    this.#hasSpoken4882 ||= this.traits.isFor4882 && isScpi(question);
    this.#noteQuestion();
    this.late++;
    this.#ownMarkers++;
    this.#behindMarker = 0;
  }

  /** A read failed before its reply ended. `hasBegun` says that part of one had come. */
  failedRead(hasBegun: boolean, isBinary: boolean): void {
    this.readFailed = true;
    if (isBinary && this.traits.reset !== "clear") this.canCount = false;
    this.#mayKnowIdentity ??= isScpi(this.latest) || undefined;
    if (this.awaited > 0 || hasBegun) this.#cause = "failure";
    if (this.awaited > 0) return;
    // No question is known to be open, but a command such as "T3" is one too.
    const mayBeAnswered = this.followsCommand
      ? !isScpi(this.latest)
      : this.latest !== "" && this.traits.reset !== "clear";
    if (!hasBegun && !mayBeAnswered) return;
    if (this.#cause === "unread") this.#cause = "guess";
    if (this.unacknowledged > 0) this.unacknowledged--;
    if (this.late === 0) this.#beforeOldest = this.#confirmed;
    this.#beforeLatest = this.#written;
    this.awaited = 1;
  }

  /** Nobody will read the awaited replies. */
  giveUp(): void {
    this.late += this.awaited;
    this.#behindMarker += this.awaited;
    this.#markerTwins += this.#awaitedTwins;
    this.awaited = this.#awaitedTwins = 0;
    this.readFailed = false;
  }

  /** A reply was read to its end, and has passed its checks. */
  answered(): void {
    this.readFailed = this.isJustReset = false;
    if (this.awaited === 0 && this.late === 0) {
      // The program reads what it knows the instrument to say: an acknowledgement, a further line, or a greeting.
      if (this.unconfirmed > 0 && this.unacknowledged > 0) this.#confirmed++;
      if (this.unacknowledged > 0 && --this.unacknowledged === 0) this.followsCommand = false;
      if (this.latest === "") this.keepsConnectionState = true;
    } else if (this.awaited > 1) {
      this.awaited--;
      this.#confirm(this.#beforeOldest);
    } else {
      this.awaited = this.#awaitedTwins = 0;
      if (!this.#hasSpoken4882) this.#hasSpoken4882 = isScpi(this.latest);
      if (this.awaitsMarker && this.marker === undefined) this.#mayKnowIdentity = false;
      this.#noneLate();
      if (this.unconfirmed > 0) return;
      this.followsCommand = false;
      this.unacknowledged = 0;
    }
  }

  /** The instrument has answered the latest command, and so has nothing left to say to earlier ones. */
  acknowledged(): void {
    this.#beforeLatest = this.#written;
    this.#noneLate();
    this.followsCommand = this.isJustReset = false;
    this.unacknowledged = 0;
  }

  /** No second line followed a reply. */
  passedProbation(): void {
    if (this.followsCommand && this.answersCommands === undefined) this.answersCommands = false;
    this.isNew = this.isSuspect = false;
  }

  /** A line was dropped. */
  dropped(line: string, kind: LineKind): void {
    const isAnswer = kind !== "blank" && kind !== "prompt" && !(kind === "acknowledgement" && this.answersCommands);
    if (kind !== "blank") this.isSuspect = true;
    if (this.isMarkerAnswer(line) && this.#ownMarkers + this.#markerTwins > 0) return this.#markerCame();
    const greets = this.isNew && kind !== "blank" &&
      (this.late === 0 || (kind !== "value" && kind !== "acknowledgement"));
    if (greets) this.keepsConnectionState = true;
    const mayAcknowledge = this.late === 0 || this.answersCommands || !isAnswer || kind === "acknowledgement";
    if (this.unacknowledged > 0 && mayAcknowledge && this.traits.reset !== "clear") {
      this.unacknowledged--;
      this.answersCommands = true;
    } else if (isAnswer && !greets && this.canCount && (this.late > 1 || !this.awaitsMarker || !this.marker)) {
      this.lateReplyCame();
    }
  }

  /** A reply came that may be a late one, so it goes to nobody, and the latest question's is late too. */
  refusedReply(line: string): void {
    if (this.awaited === 0 && this.followsCommand) this.sentQuestions(this.latest, 1);
    this.giveUp();
    this.refusals++;
    this.dropped(line, "value");
  }

  lateReplyCame(): void {
    if (this.late === 0) return;
    this.isJustReset = false;
    this.#confirm(this.#beforeOldest);
    // Of two questions, the first is behind the instrument now, whichever was answered.
    if (this.owed === 2) this.#beforeOldest = this.#beforeLatest;
    if (this.late > 1) this.late--;
    else if (this.awaited === 0) this.#noneLate();
    else this.late = 0;
  }

  /** A line that was cut off may run into the answer, and only a long answer is still known then. */
  isMarkerAnswer(line: string): boolean {
    const answer = this.marker?.answer;
    if (answer === undefined) return this.awaitsMarker && /^[a-z]{2}/i.test(line) && isIdentity(line);
    return line === answer || (answer.length >= LONG_ANSWER && line.endsWith(answer));
  }

  /** What to try next while replies are late, after `tried`. Undefined leaves it to the check of the next reply. */
  nextRemedy(tried: Remedy | undefined, recover: Recover, marker: "named" | "learnt" | undefined): Remedy | undefined {
    if (this.late === 0 || tried === "reset" || tried === "identity") return undefined;
    const mayReset = this.whyNoReset(recover) === undefined;
    if (tried === undefined) return mayReset && recover !== true && this.unconfirmed === 0 ? "reset" : "drain";
    // A meter that waits for its trigger would not answer a marker, and most likely owes nothing.
    const isGuess = this.#cause === "guess" && this.traits.reset === "clear";
    if (tried === "drain" && marker !== undefined && (marker === "named" || !isGuess)) return "marker";
    if (mayReset) return "reset";
    // Every SCPI instrument knows *IDN?, and its quick answer shows up a late reply that would pass for the next one.
    const mayAsk = marker === undefined && this.traits.reset === "reconnect" && !this.awaitsMarker;
    return mayAsk && this.#mayKnowIdentity ? "identity" : undefined;
  }

  /** Why a clear or a new connection could do harm now, if it could. */
  whyNoReset(recover: Recover): string | undefined {
    const { reset } = this.traits;
    if (reset === "none") return "a serial line has none";
    if (recover === reset || (this.isCutOff && this.#mayResetAnyway)) return undefined;
    if (recover !== true) return `recover is ${JSON.stringify(recover)}`;
    if (this.unconfirmed > 0) return "it could lose commands that the instrument has not run yet";
    if (reset === "reconnect" && this.keepsConnectionState) return "the instrument greets or wants a log-in";
    if (reset === "clear" && !this.looks4882 && !(this.isCutOff && this.#takesQuestionMarks)) {
      return "it may change the settings of an instrument older than IEEE 488.2";
    }
    if (this.isCutOff) return undefined;
    if (reset === "clear" && this.#cause !== "failure") return "the instrument may be measuring";
    return this.isJustReset ? "the last one brought no answer" : undefined;
  }

  /** Until a reset has ended, the link is in no state to be used. */
  beganReset(): void {
    this.isCutOff = this.#mayResetAnyway = true;
  }

  /** The instrument was cleared or connected anew, and holds nothing. */
  wasReset(): void {
    this.giveUp();
    this.acknowledged();
    this.isCutOff = this.#mayResetAnyway = this.isSuspect = false;
    this.isJustReset = true;
    if (this.traits.reset === "reconnect") [this.isNew, this.latest] = [true, ""];
  }

  /** The last session has closed, and a new one opens. Only what the instrument may still hold is carried over. */
  reopened(): void {
    this.giveUp();
    if (this.isCutOff) this.#confirmed = this.#written;
    // Where no clear may remove a fragment, opening again is the program's word that it has seen to it.
    if (this.whyNoReset(true) !== undefined) this.isCutOff = false;
    // Another instrument may be on the port by now.
    if (this.traits.reset === "none") [this.isNew, this.marker, this.answersCommands] = [true, undefined, undefined];
  }

  #noteQuestion(): void {
    if (this.owed === 0) this.#beforeOldest = this.#written;
    this.#beforeLatest = this.#written;
  }

  #markerCame(): void {
    if (this.#markerTwins > 0) this.#markerTwins--;
    else if (--this.#ownMarkers === 0) this.late = 1 + this.#behindMarker;
    this.lateReplyCame();
  }

  #noneLate(): void {
    this.late =
      this.#ownMarkers =
      this.#markerTwins =
      this.refusals =
        0;
    this.canCount = true;
    this.#cause = "unread";
    this.#confirm(this.#beforeLatest);
  }

  #confirm(written: number): void {
    if (written > this.#confirmed) this.#confirmed = written;
  }
}
