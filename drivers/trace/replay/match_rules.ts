import { Buffer } from "node:buffer";
import { countQueries } from "../../api/visa/messages/command.ts";
import { endOf, kindOf, type Line, type Request } from "../format.ts";
import { matches, type Step } from "./steps.ts";

// Where the same program may do something else than was recorded, only because it runs at another speed.

const LONGEST_QUERY = 1024;
/** The common status queries, and any query with a STATus node. */
const STATUS_QUERY = /^\s*(\*(ESR|STB|OPC)|:?(\w+:)*STAT(US)?(:\w+)*)\?\s*$/i;
const SLACK_MS = 250;

function commandOf({ op, data }: Request): string {
  return op === "write" && data!.length <= LONGEST_QUERY ? Buffer.from(data!).toString("latin1") : "";
}

export const onlyAsks = (request: Request): boolean =>
  request.op === "poll" || commandOf(request).split(";").every((part) => countQueries(part) > 0);

/** The primary addresses that a bus operation selects, apart from the board's own. */
function devicesOf(request: Request, own: unknown): unknown[] {
  if (request.op !== "command") return request.primary === undefined || request.op === "board" ? [] : [request.primary];
  const addresses = [...request.data!].filter((byte) => byte >= 0x20 && byte < 0x60).map((byte) => byte & 0x1f);
  return addresses.filter((primary) => primary !== 0x1f && primary !== own);
}

export function onOtherDevices(one: Request, other: Request, own: unknown): boolean {
  const [ones, others] = [devicesOf(one, own), devicesOf(other, own)];
  return ones.length > 0 && others.length > 0 && !ones.some((primary) => others.includes(primary));
}

/** One turn of a loop that asks for the instrument's status: the steps `from` up to `to`. */
export interface Poll {
  readonly from: number;
  readonly to: number;
  readonly line: Line;
  readonly answer: string;
}

export function pollFrom(steps: readonly Step[], from: number): Poll | undefined {
  const line = steps[from]?.line;
  if (line === undefined || line.error !== undefined) return undefined;
  if (line.op === "poll") return { from, to: from + 1, line, answer: `${line.result}` };
  if (!STATUS_QUERY.test(commandOf(line))) return undefined;
  let [to, answer] = [from + 1, ""];
  for (; steps[to]?.line.op === "read" && steps[to].line.data; to++) answer += steps[to].line.data!.join() + ",";
  return to > from + 1 ? { from, to, line, answer } : undefined;
}

export function pollBefore(steps: readonly Step[], to: number): Poll | undefined {
  let from = to - 1;
  while (from > 0 && kindOf(steps[from].line) === "input") from--;
  const poll = pollFrom(steps, from);
  return poll?.to === to ? poll : undefined;
}

export const samePoll = (one: Poll | undefined, other: Poll | undefined): boolean =>
  one !== undefined && other !== undefined && one.answer === other.answer && matches(one.line, other.line);

/** For how long a loop that ended with `last` may go on: about as long as it did. It is 0 if there was no loop. */
export function loopTime(steps: readonly Step[], last: Poll): number {
  let [first, turns] = [last, 0];
  for (let earlier; samePoll(earlier = pollBefore(steps, first.from), last); turns++) first = earlier!;
  return turns === 0 ? 0 : (endOf(last.line) - first.line.t) * (1 + 1 / turns) + SLACK_MS;
}
