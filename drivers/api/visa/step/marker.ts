import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { type Drain, LONGEST_LINE } from "./drain.ts";
import type { SessionLink } from "./session_link.ts";
import { isIdentity, kindOfLine } from "./stray_lines.ts";

const MOST_TRIES = 5;

/** Whether there is a question whose answer is known, or can be learnt. */
export function hasMarker({ step, settings }: SessionLink): boolean {
  return settings.sync !== "" || step.marker !== undefined;
}

export function markerQuestion({ step }: SessionLink): string {
  return step.marker?.question ?? "*IDN?";
}

/** Whether the option `sync` names a question that has not been answered yet. */
export function mustLearnMarker({ step, settings }: SessionLink): boolean {
  return settings.sync !== "" && settings.sync !== step.marker?.question;
}

/** Keeps a reply of the program's own as the marker's answer, if it is to `sync` or to *IDN?. */
export function noteAnswer({ step, settings: { sync } }: SessionLink, reply: string, isWhole: boolean): void {
  const question = step.latest;
  if (reply === step.marker?.answer && question === step.marker.question) return;
  if (sync === "" && step.traits.learnsNoMarker) return;
  const isMarker = sync === "" ? question.length < 8 && /^\s*\*IDN\?\s*$/i.test(question) : question === sync;
  const answer = isMarker ? reply.trim() : "";
  // Line by line, a program may also be reading an echo or a prompt.
  const fits = answer !== "" && answer.length <= LONGEST_LINE && /^[ -~]*$/.test(answer);
  if (fits && (isWhole || isIdentity(answer))) step.marker = { question, answer };
}

/** Asks `sync` until it has had the same answer twice running, which no greeting or late reply imitates. */
export async function learnMarker(io: SessionLink, drain: Drain, call: Call): Promise<void> {
  const { step, settings: { sync: question, quietTime } } = io;
  const heard: string[] = [];
  const answers: string[] = [];
  drain.expects = (text) => {
    const isAnswer = !["blank", "prompt"].includes(kindOfLine(text)) && text !== question;
    if (isAnswer) heard.push(text);
    return isAnswer || text === question;
  };
  try {
    while (answers.length < 2 || answers.at(-1) !== answers.at(-2)) {
      if (answers.length === MOST_TRIES) {
        const got = quoted(answers.join(" | "));
        throw new IoError(
          "INSTR_ERROR_BAD_RESPONSE",
          `sync needs a question with a fixed answer, but ${quoted(question)} got ${got}`,
        );
      }
      const before = heard.length;
      await io.sendOwn(question, call, () => step.sentMarker(question));
      await drain.readAway({ isDone: () => heard.length > before, quiet: () => Infinity }, call);
      answers.push(heard.at(-1) ?? "");
    }
    step.marker = { question, answer: answers.at(-1)! };
  } finally {
    drain.expects = () => false;
    for (const text of heard) step.dropped(text, io.link.hasEnd ? "value" : kindOfLine(text));
  }
  // Behind a stray line or an earlier try, the last answer is still on its way.
  await drain.readAway({ isDone: () => step.late === 0, quiet: () => Math.min(quietTime, call.remaining() / 4) }, call);
}

/** Asks the marker question and drops all before its answer, until `until`. Gives whether an answer came. */
export async function askMarker(io: SessionLink, drain: Drain, until: number, call: Call): Promise<boolean> {
  const { step, settings } = io;
  const question = markerQuestion(io);
  let wasAnswered = false;
  drain.expects = (text) => {
    wasAnswered ||= step.isMarkerAnswer(text);
    return false;
  };
  try {
    await io.sendOwn(question, call, () => step.sentMarker(question));
    // An earlier marker may have been lost, so its answer is not awaited for long.
    const quiet = (): number => wasAnswered ? Math.min(settings.quietTime, call.remaining() / 4) : Infinity;
    await drain.readAway({ isDone: () => wasAnswered && step.late === 0, quiet, until }, call);
    return wasAnswered;
  } finally {
    drain.expects = () => false;
  }
}
