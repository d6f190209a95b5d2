import { setImmediate } from "node:timers/promises";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import type { BusData } from "../../platform/seams/bus.ts";
import { Call } from "../../platform/seams/call.ts";
import { Listen } from "../../platform/seams/listen.ts";
import { Signal } from "../../platform/seams/signal.ts";
import { endOf, kindOf, type Medium, type NumberedLine, type Request } from "../format.ts";
import { Answers } from "./answers.ts";
import { Cursor } from "./cursor.ts";
import { isOptional, matches, type Step } from "./steps.ts";
import { type Mismatches, recordedError } from "./mismatches.ts";

/** How much longer than in the recording the rest of the program may take to do what a call is waiting for. */
const CATCH_UP_MS = 2000;
/** A question that is asked this often with nothing in between is a loop. */
const MOST_REPEATS = 20;

/** Plays the lines of one session, bus or port to the program. */
export class Playback {
  readonly cursor: Cursor;
  /** Gets the bus commands that were recorded with a step. */
  onCommands: ((names: string) => void) | undefined;
  readonly #name: string | undefined;
  readonly #mismatches: Mismatches;
  readonly #steps: readonly Step[];
  readonly #answers: Answers;
  readonly #moved = new Signal();
  /** After a mismatch the instrument's state is unknown, so every later call fails too. */
  #failure: IoError | undefined;
  /** The line whose bytes have not all been read. */
  #unread: { readonly line: NumberedLine; readonly from: number } | undefined;
  #repeats = { count: 0, since: 0 };
  #closings = 0;

  constructor(name: string | undefined, medium: Medium, steps: readonly Step[], mismatches: Mismatches) {
    this.cursor = new Cursor(steps, medium);
    this.#name = name;
    this.#mismatches = mismatches;
    this.#steps = steps;
    this.#answers = new Answers(steps);
  }

  /** The lines that the program should still have used. */
  unusedLines(): NumberedLine[] {
    return [...this.cursor.pending()].map(({ line }) => line).filter((line) => !isOptional(line));
  }

  /** Gives the line for a request, or fails as that did. */
  async play(request: Request, call: Call): Promise<NumberedLine> {
    if (this.#failure !== undefined) throw this.#failure;
    if (kindOf(request) === "question") return this.#ask(request, call);
    const step = this.cursor.isAside(request) ? await this.#awaitTurn(request, call) : this.cursor.find(request, call);
    if (step !== undefined) return this.#perform(step, call);
    // A look at the input that does not wait, or only listens, may find nothing.
    if (request.op === "read" && (call.timeout === 0 || call instanceof Listen)) call.expire();
    throw call.reason ?? this.#mismatch(request, call);
  }

  /** For what the trace need not have. */
  async playIfRecorded(request: Request, call?: Call): Promise<void> {
    const step = this.#failure === undefined ? this.cursor.find(request, call) : undefined;
    if (step !== undefined) await this.#perform(step, call);
  }

  /** The recorded bytes, up to `limit` and `termination`, however they were divided among reads. */
  async read(request: Request, limit: number, termination: number | undefined, call: Call): Promise<BusData> {
    const kept = this.#failure === undefined && this.#unread && matches(this.#unread.line, request) && this.#unread;
    const { line, from } = kept || { line: await this.play(request, call), from: 0 };
    const offered = line.data!.subarray(from, from + limit);
    const count = (termination === undefined ? 0 : offered.indexOf(termination) + 1) || offered.length;
    const isAll = from + count === line.data!.length;
    this.#unread = isAll ? undefined : { line, from: from + count };
    return { data: new Uint8Array(offered.buffer, offered.byteOffset, count), end: isAll && line.end === true };
  }

  dropUnread(): void {
    this.#unread = undefined;
  }

  /** A question's answer at once, if there is one. */
  answer(request: Request): NumberedLine | undefined {
    return this.#answers.to(request)?.line;
  }

  async close(): Promise<void> {
    await this.playIfRecorded({ op: "close" }).catch(() => {});
    this.#closings++;
    this.#moved.notify();
  }

  async #perform(step: Step, call: Call | undefined): Promise<NumberedLine> {
    const { line } = step;
    this.#answers.moveTo(step.index);
    this.#repeats.count = 0;
    this.cursor.take(step, call);
    this.#moved.notify();
    if (line.commands !== undefined) this.onCommands?.(line.commands);
    return await outcomeOf(line, call);
  }

  async #ask(request: Request, call: Call): Promise<NumberedLine> {
    const answer = this.#answers.to(request);
    if (answer === undefined) throw this.#mismatch(request, call);
    if (answer.fresh) this.#repeats.count = 0;
    else if (this.#repeats.count++ === 0) this.#repeats.since = performance.now();
    else if (this.#repeats.count > MOST_REPEATS) {
      const longestWait = this.#longestWait(this.cursor.expected(undefined) ?? this.#steps.at(-1)!);
      if (performance.now() - this.#repeats.since > longestWait) throw this.#mismatch(request, call);
      // The loop may be waiting for another part of the program.
      await setImmediate();
    }
    return outcomeOf(answer.line, call);
  }

  /** Input comes only after the actions that were recorded before it, which other callers may have yet to make. */
  async #awaitTurn(request: Request, call: Call): Promise<Step | undefined> {
    const closings = this.#closings;
    // Its idle turns have been left out, so a wait that goes round again has nothing to do until it is ended.
    const isRepeat = request.op === "wait" && this.cursor.knows(call);
    if (isRepeat && this.cursor.nextFor(call) === undefined) return await this.#outlast(call);
    for (;;) {
      let obstacle: Step | undefined;
      let target: Step | undefined;
      for (const step of this.cursor.pending()) {
        if (matches(step.line, request) && (!isRepeat || step.group.live === call) && (target = step)) break;
        if (kindOf(step.line) === "action" && !step.line.cancelled) obstacle ??= step;
      }
      if (target === undefined || obstacle === undefined) return target;
      if (closings !== this.#closings) throw new IoError("VI_ERROR_CONN_LOST", "it was closed");
      const changed = (): boolean => obstacle.done || target.done || closings !== this.#closings || !!this.#failure;
      try {
        await Call.run(this.#longestWait(obstacle), (waiting) => this.#moved.until(changed, waiting), call);
      } catch {
        if (target.line.cancelled && call.reason !== undefined) return target;
        throw call.reason ?? (this.#failure ??= this.#mismatches.mismatch(this.#name, request, obstacle.line));
      }
      if (this.#failure !== undefined) throw this.#failure;
    }
  }

  async #outlast(call: Call): Promise<undefined> {
    await untilAborted(call, this.#longestWait(this.#steps.at(-1)!));
  }

  #longestWait({ line }: Step): number {
    return Math.max(0, endOf(line) - (this.cursor.last ?? this.#steps[0]).line.t) + CATCH_UP_MS;
  }

  #mismatch(request: Request, call: Call): IoError {
    this.#failure = this.#mismatches.mismatch(this.#name, request, this.cursor.expected(call)?.line);
    this.#moved.notify();
    return this.#failure;
  }
}

function untilAborted(call: Call, longest: number): Promise<void> {
  return Call.run(longest, (waiting) => waiting.race(new Promise<void>(() => {})), call).catch(() => {});
}

/** Ends a call as its line did: a time-out comes at once, and a cancellation is left to the program to repeat. */
export async function outcomeOf(line: NumberedLine, call: Call | undefined): Promise<NumberedLine> {
  if (line.callerExpired && call instanceof Listen) call.parent.expire();
  if (line.expired) call?.expire();
  if (line.cancelled && call !== undefined) {
    await untilAborted(call, (line.ms ?? 0) + CATCH_UP_MS);
    if (call.reason !== undefined && !isIoError(call.reason, "VI_ERROR_TMO")) throw call.reason;
  }
  if (line.error !== undefined) throw recordedError(line.error);
  return line;
}
