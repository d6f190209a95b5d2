import { Buffer } from "node:buffer";
import type { Call } from "../../platform/seams/call.ts";
import { endOf, kindOf, type Line, type NumberedLine, OPERATIONS, type Request } from "../format.ts";
import { closesPoll, normalized, ROUNDING_MS } from "./normalize.ts";

/** The steps on one session, bus or port that were made under one time-out. */
export interface Group {
  readonly steps: Step[];
  /** No step before this one is still to come. */
  next: number;
  /** Another call was under way at the same time, or it has overtaken one in the replay. */
  concurrent: boolean;
  /** The call that has taken its place in the replay. */
  live?: Call;
}

export interface Step {
  readonly line: NumberedLine;
  readonly index: number;
  readonly group: Group;
  done: boolean;
}

/** A step that a correct program may leave out, because it depends on timing or on benchwire's own housekeeping. */
export function isOptional(line: Line): boolean {
  if (line.cancelled || ["close", "shutdown", "recover", "await"].includes(line.op)) return true;
  return kindOf(line) !== "action" && (kindOf(line) !== "input" || line.error !== undefined);
}

/** Whether the program asks for what the line has. A setting that the line does not know is not compared. */
export function matches(line: Line, request: Request): boolean {
  if (line.op !== request.op) return false;
  const { fields = {}, bytes } = OPERATIONS[line.op];
  const same = (recorded: unknown, given: unknown): boolean =>
    typeof recorded === "object" && recorded !== null
      ? Object.entries(recorded).every(([key, value]) => value === (given as Record<string, unknown>)[key])
      : recorded === given;
  const sameField = (name: string): boolean =>
    name === "end" ? !line.end === !request.end : same(line[name], request[name]);
  return Object.keys(fields).every(sameField) && (bytes !== "sent" || Buffer.compare(line.data!, request.data!) === 0);
}

/** The numbers of the calls that were under way together with another. */
export function concurrentCalls(lines: readonly Line[]): Set<number> {
  const spans = new Map<number, { readonly start: number; end: number }>();
  for (const line of lines) {
    if (line.call === undefined || kindOf(line) === "question") continue;
    spans.set(line.call, { start: spans.get(line.call)?.start ?? line.t, end: endOf(line) });
  }
  const concurrent = new Set<number>();
  let longest = { call: 0, end: -Infinity };
  for (const [call, { start, end }] of [...spans].sort(([, a], [, b]) => a.start - b.start)) {
    if (start < longest.end - ROUNDING_MS) concurrent.add(call).add(longest.call);
    if (end > longest.end) longest = { call, end };
  }
  return concurrent;
}

/** The lines of one session, bus or port, ready to be played. */
export function stepsOf(lines: readonly NumberedLine[], concurrent: ReadonlySet<number>): Step[] {
  const groups = new Map<number, Group>();
  let lastAction: number | undefined;
  return normalized(lines).map((line, index) => {
    const isQuestion = kindOf(line) === "question";
    const own = line.call === undefined || isQuestion ? -line.number : line.call;
    const key = closesPoll(line) ? lastAction ?? own : own;
    if (kindOf(line) === "action") lastAction = key;
    if (!groups.has(key)) groups.set(key, { steps: [], next: 0, concurrent: concurrent.has(key) });
    const step = { line, index, group: groups.get(key)!, done: isQuestion };
    step.group.steps.push(step);
    return step;
  });
}

export function nextIn(group: Group | undefined): Step | undefined {
  while (group?.steps[group.next]?.done) group.next++;
  return group?.steps[group.next];
}
