import { traitsOf } from "../../transports/names.ts";
import { Effect } from "../../platform/deps/effect.ts";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { isQuery } from "../../api/visa/messages/command.ts";
import * as Driver from "../kit/mod.ts";

const DONE = "=>";
const REFUSALS: Readonly<Record<string, Driver.InstrumentError>> = {
  "?>": { code: 32, message: "Command error" },
  "!>": { code: 16, message: "Execution error" },
};
const IDENTIFY = "*IDN?";
/** A prompt follows its reply at once: 130 ms at 300 baud. */
const PROMPT_MS = 400;
const MOST_STRAY_LINES = 100;

/** What has been learnt of the line. `inStep` is false while old replies or prompts may still come. */
const LINE = Driver.state<{ inStep: boolean; echo?: boolean; prompts?: boolean }>({ inStep: false });

const isPrompt = (line: string): boolean => line === DONE || Object.hasOwn(REFUSALS, line);
const isIdentity = (line: string): boolean => line.split(",").length >= 4 && /^[A-Za-z]/.test(line);

/** The next line, or undefined if none comes in time. */
function lineWithin(io: Driver.Io, timeout: number): Driver.IoEffect<string | undefined> {
  const line = Effect.map(io.session.read({ timeout }), (text) => text.trim());
  return Effect.catch(line, (error) => isIoError(error, "VI_ERROR_TMO") ? Effect.undefined : Effect.fail(error));
}

function* nextLine(io: Driver.Io): Driver.Routine<string> {
  const line = (yield* io.session.read({ timeout: io.timeout })).trim();
  // An echo of CR LF can leave an empty line.
  return line === "" ? (yield* io.session.read({ timeout: io.timeout })).trim() : line;
}

/** Asks for the identity and drops all that comes before it. The first time, this also shows the meter's habits. */
function* getInStep(io: Driver.Io): Driver.Routine<string> {
  const line = io.state(LINE).value;
  // The session knows one prompt, and would wait in vain after the two that refuse a command.
  yield* io.session.setAttributes({ prompt: "" });
  yield* io.session.write(IDENTIFY, { timeout: io.timeout });
  let reply = yield* nextLine(io);
  for (let count = 0; !isIdentity(reply); count++) {
    line.echo ||= reply === IDENTIFY;
    const next = count < MOST_STRAY_LINES ? yield* lineWithin(io, io.timeout) : undefined;
    if (next === undefined) {
      return yield* new IoError(
        "INSTR_ERROR_ID_QUERY",
        `the reply to ${IDENTIFY} was ${quoted(reply)}, not an identity`,
      );
    }
    reply = next;
  }
  const prompt = line.prompts === false ? undefined : yield* lineWithin(io, line.prompts ? io.timeout : PROMPT_MS);
  line.prompts ??= prompt !== undefined;
  if (line.prompts && prompt !== DONE) yield* io.badReply(IDENTIFY, prompt ?? "", "a prompt");
  return reply;
}

/** One exchange with a Fluke 45. On RS-232 it may echo the command, and ends each answer with a prompt. */
export function* converse(io: Driver.Io, command: string, hasReply: boolean): Driver.Routine<string> {
  const { session, timeout } = io;
  if (traitsOf(session.name).isOnBus) {
    return yield* hasReply ? session.query(command, { timeout }) : Effect.as(session.write(command, { timeout }), "");
  }
  const line = io.state(LINE).value;
  if (!line.inStep || command === IDENTIFY) {
    line.inStep = false;
    const identity = yield* getInStep(io);
    line.inStep = true;
    if (command === IDENTIFY && hasReply) return identity;
  }

  line.inStep = false;
  yield* session.write(command, { timeout });
  const echoed = line.echo ? yield* nextLine(io) : command.trim();
  if (echoed !== command.trim()) yield* io.badReply(command, echoed, "its echo");
  // The caller will read this reply itself.
  if (!hasReply && isQuery(command)) return "";

  const first = hasReply || line.prompts ? yield* nextLine(io) : DONE;
  const reply = hasReply && !isPrompt(first) ? first : undefined;
  const prompt = reply === undefined ? first : line.prompts ? yield* nextLine(io) : DONE;
  if (!isPrompt(prompt)) yield* io.badReply(command, prompt, "a prompt");
  if (prompt === DONE && hasReply && (reply === undefined || isIdentity(reply))) {
    yield* io.badReply(command, first, "an answer to it");
  }
  line.inStep = true;
  if (prompt === DONE) return reply ?? "";

  // The same error waits in the event register, where the next command would be blamed for it.
  if (command !== "*ESR?") yield* io.query("*ESR?");
  const detail = `after ${quoted(command)} the instrument reports ${prompt} "${REFUSALS[prompt].message}"`;
  return yield* new IoError("INSTR_ERROR_DEVICE", detail, { cause: [REFUSALS[prompt]] });
}
