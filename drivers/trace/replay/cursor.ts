import { setImmediate } from "node:timers";
import { Call } from "../../platform/seams/call.ts";
import { kindOf, type Medium, type NumberedLine, type Request } from "../format.ts";
import { loopTime, onlyAsks, onOtherDevices, pollBefore, pollFrom, samePoll } from "./match_rules.ts";
import { type Group, isOptional, matches, nextIn, type Step } from "./steps.ts";
import { closesPoll } from "./normalize.ts";

/** Keeps the place in the steps of one session, bus or port, and finds the step for each request. */
export class Cursor {
  /** Gets each event once all before it has happened. */
  onEvent: ((line: NumberedLine) => void) | undefined;
  /** The step that was taken last. */
  last: Step | undefined;
  readonly #steps: readonly Step[];
  readonly #medium: Medium;
  readonly #ownAddress: unknown;
  readonly #groups: WeakMap<Call, Group> = new WeakMap();
  /** The waits for an event whose steps are still to come. */
  readonly #awaiting: Call[] = [];
  /** The GPIB functions under way that have had no step, as one that waits for a service request never has. */
  readonly #stepless: Set<Call> = new Set();
  #lastAction: Step | undefined;
  /** No step before this one is still to come. */
  #head = 0;
  /** The polling loop that has outlasted its recording. */
  #overrun: { readonly from: number; readonly until: number } | undefined;

  constructor(steps: readonly Step[], medium: Medium) {
    this.#steps = steps;
    this.#medium = medium;
    const own = steps.find(({ line }) => line.op === "address")?.line.result;
    this.#ownAddress = (own as { primary?: number } | undefined)?.primary;
  }

  /** The steps that are still to come. */
  *pending(): Generator<Step> {
    for (let index = this.#head; index < this.#steps.length; index++) {
      if (!this.#steps[index].done) yield this.#steps[index];
    }
  }

  knows(call: Call): boolean {
    return this.#groups.has(call);
  }

  /** The next step that was recorded for the same call. */
  nextFor(call: Call): Step | undefined {
    return nextIn(this.#groups.get(call));
  }

  /** The step that the program cannot leave out. */
  expected(call: Call | undefined): Step | undefined {
    const own = call && this.nextFor(call);
    if (own && !isOptional(own.line)) return own;
    let closing: Step | undefined;
    for (const step of this.pending()) {
      if (!isOptional(step.line) && !this.#isOthers(step, call)) return step;
      if (step.line.op === "close") closing = step;
    }
    return closing;
  }

  /** Input that is waited for beside the other calls, without holding them up. */
  isAside({ op }: Request): boolean {
    return op === "wait" || (op === "read" && this.#medium === "port");
  }

  find(request: Request, call: Call | undefined): Step | undefined {
    const own = closesPoll(request) ? nextIn(this.#lastAction?.group) : call && this.nextFor(call);
    if (own?.line.op === "expire") this.#deliver(own);
    else if (own?.group.concurrent && matches(own.line, request)) return own;
    return this.#search(request, call) ?? (call?.reason === undefined ? this.#inLoop(request, call) : undefined);
  }

  take(step: Step, call: Call | undefined): void {
    step.done = true;
    this.last = step;
    if (kindOf(step.line) === "action") this.#lastAction = step;
    if (call !== undefined) this.#bind(step.group, call);
    this.#advance();
  }

  /** An event is held back until the program has made the waits that came before it, which may have timed out. */
  awaitEvent(call: Call): void {
    this.#awaiting.push(call);
    this.#advance();
  }

  /** A GPIB function has begun. */
  attend(call: Call): void {
    this.#stepless.add(call);
    call.finish = () => {
      this.#stepless.delete(call);
      Call.prototype.finish.call(call);
    };
    this.#advance();
  }

  /** Leaves out the polls that a loop which ended on time had no time for. */
  skipSparePolls(): boolean {
    const last = this.last && pollBefore(this.#steps, this.last.index + 1);
    let skipped = false;
    for (let to = last?.to ?? 0, next; samePoll(next = pollFrom(this.#steps, to), last); to = next!.to) {
      for (const step of this.#steps.slice(to, next!.to)) [skipped, step.done] = [skipped || !step.done, true];
    }
    return skipped;
  }

  #bind(group: Group, call: Call): void {
    this.#groups.set(call, group);
    this.#stepless.delete(call);
    group.live = call;
    // The pauses of a polling loop were for the instrument's sake.
    call.sleep = (milliseconds) => Call.prototype.sleep.call(call, Math.min(milliseconds, 1));
  }

  /** The step belongs to a call that another caller has under way. */
  #isOthers({ group }: Step, call: Call | undefined): boolean {
    return group.concurrent && group.live !== undefined && group.live !== call;
  }

  #search(request: Request, call: Call | undefined): Step | undefined {
    const overtaken = new Set<Group>();
    const leftOut: Step[] = [];
    for (const step of this.pending()) {
      const { line, group } = step;
      if (line.op === "expire" && group.live && nextIn(group) === step && overtaken.size === 0) this.#deliver(step);
      if (step.done || overtaken.has(group) || this.#isOthers(step, call) || this.isAside(line)) continue;
      if (matches(line, request)) {
        leftOut.forEach((each) => this.#leaveOut(each));
        group.concurrent ||= overtaken.size > 0;
        return step;
      }
      if (isOptional(line)) {
        if (overtaken.size === 0) leftOut.push(step);
      } else if (this.#mayOvertake(request, step)) overtaken.add(group);
      else return undefined;
    }
  }

  #mayOvertake(request: Request, { line, group }: Step): boolean {
    if (this.#medium === "bus") return onOtherDevices(request, line, this.#ownAddress);
    return this.#medium === "session" && group.concurrent && onlyAsks(line) && onlyAsks(request);
  }

  /** A loop that ends on time, and not on an answer, makes more or fewer turns than were recorded. */
  #inLoop(request: Request, call: Call | undefined): Step | undefined {
    const last = this.last && pollBefore(this.#steps, this.last.index + 1);
    if (last === undefined || kindOf(request) !== "action") return undefined;
    if (!matches(last.line, request)) return this.skipSparePolls() ? this.#search(request, call) : undefined;
    if (this.#overrun?.from !== last.from) {
      this.#overrun = { from: last.from, until: performance.now() + loopTime(this.#steps, last) };
    }
    if (performance.now() >= this.#overrun.until) return undefined;
    for (const step of this.#steps.slice(last.from, last.to)) [step.done, step.group.next] = [false, 0];
    this.#head = Math.min(this.#head, last.from);
    return this.#steps[last.from];
  }

  #advance(): void {
    for (let step: Step; (step = this.#steps[this.#head]) !== undefined; this.#head++) {
      if (step.done) continue;
      if (step.line.op === "await" && this.#awaiting.length > 0) this.#bind(step.group, this.#awaiting.shift()!);
      else if (kindOf(step.line) !== "notice") return;
      // The call that is to expire first gets the time to use what it has just been given.
      if (step.line.op === "expire") return void setImmediate(() => this.#expire(step));
      this.#deliver(step);
    }
  }

  #expire(step: Step): void {
    if (step.done || (this.#medium === "bus" && this.#callOf(step) === undefined)) return;
    this.#deliver(step);
    this.#advance();
  }

  /** Of the calls that have had no step, the first to run out of time is the one whose time ran out. */
  #callOf({ group }: Step): Call | undefined {
    return group.live ?? [...this.#stepless].filter(({ reason }) => !reason).sort((a, b) => a.deadline - b.deadline)[0];
  }

  #leaveOut(step: Step): void {
    if (step.line.op === "await" && !step.done) this.#awaiting.shift();
    this.#deliver(step);
  }

  #deliver(step: Step): void {
    if (step.done) return;
    step.done = true;
    if (step.line.op === "expire") this.#callOf(step)?.expire();
    if (step.line.op === "event") this.onEvent?.(step.line);
  }
}
