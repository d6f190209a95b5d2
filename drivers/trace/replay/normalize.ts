import { RQS, SPD, SPE } from "../../transports/bus/commands.ts";
import { endOf, kindOf, type Line, type NumberedLine, type Request } from "../format.ts";

/** Times are rounded, so two that are this close may be in either order. */
export const ROUNDING_MS = 0.002;
/** The bit of a status byte for which a wait for completion looks. */
const EVENT_SUMMARY = 0x20;
/** The lines of a wait, its poll, a time-out and the status after that. */
const LONGEST_TURN = 6;

/** The end of a serial poll. It has a time-out of its own, but belongs with what came before. */
export const closesPoll = ({ op, data }: Request): boolean => op === "command" && data![0] === SPD;

/** The lines of one session, bus or port in the order of cause and effect, less the polls that only filled time. */
export function normalized(lines: readonly NumberedLine[]): NumberedLine[] {
  return withoutIdleTurns(withoutBrokenTurns(withoutIdlePolls(inCausalOrder(lines))));
}

/** A line is written when its operation ends. What came in during an action may be its effect, and so goes after it. */
function inCausalOrder(lines: readonly NumberedLine[]): NumberedLine[] {
  const ordered: NumberedLine[] = [];
  for (const line of lines) {
    const cameDuring = (other: Line | undefined): boolean =>
      other !== undefined && kindOf(other) !== "action" && endOf(other) > line.t + ROUNDING_MS &&
      endOf(other) <= endOf(line) + ROUNDING_MS;
    let place = ordered.length;
    while (kindOf(line) === "action" && cameDuring(ordered[place - 1])) place--;
    ordered.splice(place, 0, line);
  }
  return ordered;
}

const firstOfEachCall = (lines: readonly Line[]): Set<Line> =>
  new Set(new Map(lines.toReversed().map((line) => [line.call ?? line, line])).values());

/** A session that waits for an event also polls now and then. In a replay the event comes before such a poll is due. */
function withoutIdlePolls(lines: readonly NumberedLine[]): NumberedLine[] {
  const firsts = firstOfEachCall(lines);
  let noticeFollows = false;
  return lines.toReversed().filter((line) => {
    const isIdle = noticeFollows && line.op === "poll" && line.primary === undefined && line.error === undefined &&
      (Number(line.result) & (RQS | EVENT_SUMMARY)) === 0 && !firsts.has(line);
    if (!isIdle) noticeFollows = kindOf(line) === "notice";
    return !isIdle;
  }).reverse();
}

/** While another device holds SRQ, a wait for one device's request goes round and round. One turn of that is enough. */
function withoutIdleTurns(lines: readonly NumberedLine[]): NumberedLine[] {
  const firsts = firstOfEachCall(lines);
  const kept: NumberedLine[] = [];
  for (let index = 0; index < lines.length;) {
    const line = lines[index++];
    let end = index;
    while (line.op === "wait" && !firsts.has(line) && vainPoll(lines, end) > 0) end += vainPoll(lines, end);
    const next: Line | undefined = lines[end];
    if (end > index && (next?.op === "expire" || (next?.op === "wait" && next.call === line.call))) index = end;
    else kept.push(line);
  }
  return kept;
}

/** The time may run out within such a turn, before its poll is begun or recorded. Then the turn does not count. */
function withoutBrokenTurns(lines: readonly NumberedLine[]): NumberedLine[] {
  const broken = new Set<Line>();
  return lines.map((line, index) => {
    if (line.op !== "wait" || !line.background || line.error !== undefined) return line;
    const after = lines.slice(index + 1, index + LONGEST_TURN).filter((each) => kindOf(each) !== "question");
    const poll = after.filter(({ op }) => op !== "expire");
    const isLast = index + LONGEST_TURN >= lines.length && poll.length < 3 && opensPoll(poll[0]);
    if (!(isLast ? poll.length < after.length : after[0]?.op === "expire" && !isPoll(poll[0]))) return line;
    if (isLast) poll.forEach((each) => broken.add(each));
    return { ...line, cancelled: true, error: { symbol: "VI_ERROR_ABORT", detail: "the call was cancelled" } };
  }).filter((line) => !broken.has(line));
}

const opensPoll = (line: Line | undefined): boolean => line?.op === "command" && line.data!.includes(SPE);
const isPoll = (line: Line | undefined): boolean => line?.op === "poll" || opensPoll(line);

/** How many lines from `index` on make a serial poll that found no request. */
function vainPoll(lines: readonly Line[], index: number): number {
  const [first, second, third]: (Line | undefined)[] = lines.slice(index, index + 3);
  if (first?.op === "poll") return first.error === undefined && (Number(first.result) & RQS) === 0 ? 1 : 0;
  const isWhole = opensPoll(first) && third !== undefined && closesPoll(third);
  return isWhole && second?.op === "read" && second.data?.length === 1 && (second.data[0] & RQS) === 0 ? 3 : 0;
}
