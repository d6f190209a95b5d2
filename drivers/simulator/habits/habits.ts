import { badArgument } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import type { ResourceName } from "../../transports/names.ts";
import { LONGEST_TIMER } from "../faults.ts";

/** What an untidy instrument does all the time. Text is sent as it is given, one byte for each character. */
export interface Habits {
  /** What it says first on each connection, line ends included. A `prompt` follows it. */
  readonly greeting?: string;
  /** It begins each connection with telnet negotiation. */
  readonly telnet?: boolean;
  /** What it sends at the end of every exchange, set commands included. */
  readonly prompt?: string;
  /** The line that answers a set command, without its line end. A command that fails is answered `ERROR`. */
  readonly acknowledge?: string;
  /** The command that must come first on each connection. It hangs up on any other. */
  readonly login?: string;
  /** It refuses a connection while it has one, or has not finished the commands of the last. */
  readonly oneClient?: boolean;
  /** Milliseconds after opening in which all input is lost. The `greeting` comes after them. */
  readonly deafFor?: number;
  /** Commands that have not begun are lost when the client closes the connection, or its half of it. */
  readonly dropsInputOnClose?: boolean;
  /** A device clear also resets its settings. */
  readonly resetsOnClear?: boolean;
  /** What follows the termination of each reply, such as NUL bytes or another line end. */
  readonly padding?: string;
  /**
   * A command that it does not know gets no answer, no prompt and no entry in the error queue. For a line instrument,
   * give the text that its complaints begin with.
   */
  readonly ignoresTypos?: boolean | string;
  /** Milliseconds that each command takes before it has any effect. */
  readonly commandTime?: number;
  /** Milliseconds by which each reply is late. It is busy until then. */
  readonly replyDelay?: number;
  /** Its replies have no termination. */
  readonly noTermination?: boolean;
  /** Every so many milliseconds it sends, unasked, a fixed `text` or its answer to a `query`. */
  readonly talks?:
    | { readonly every: number; readonly text: string; readonly query?: undefined }
    | { readonly every: number; readonly query: string; readonly text?: undefined };
  /** It runs only the first command of a packet, which is all that comes within this many milliseconds; true is 10. */
  readonly firstCommandOnly?: boolean | number;
}

/** What a habit's value, or the kind of its instrument's cable, may be. */
interface Domain {
  readonly expected: string;
  accepts(value: unknown): boolean;
}

const isText = (value: unknown): value is string => typeof value === "string" && !/[\u0100-\uffff]/.test(value);
const isLine = (value: unknown): value is string => isText(value) && !/[\r\n]/.test(value);
const isTime = (value: unknown): value is number => typeof value === "number" && value >= 0 && value <= LONGEST_TIMER;

const FLAG: Domain = { expected: "true or false", accepts: (value) => typeof value === "boolean" };
const TIME: Domain = { expected: `0 to ${LONGEST_TIMER} milliseconds`, accepts: isTime };
const TEXT: Domain = { expected: "Latin-1 text that is not empty", accepts: (value) => isText(value) && value !== "" };
const LINE: Domain = { expected: "Latin-1 text with no line end", accepts: isLine };
const COMMAND: Domain = {
  expected: "a command with no line end",
  accepts: (value) => isLine(value) && value.trim() !== "",
};
const TALK: Domain = {
  expected: "{ every, text } or { every, query }, with every of 1 ms or more",
  accepts(value) {
    const { every, text, query, ...rest } = Object(value);
    const says = text === undefined ? COMMAND.accepts(query) : TEXT.accepts(text) && query === undefined;
    return says && isTime(every) && every >= 1 && Object.keys(rest).length === 0;
  },
};
const flagOr = ({ expected, accepts }: Domain): Domain => ({
  expected: `true, false or ${expected}`,
  accepts: (value) => FLAG.accepts(value) || accepts(value),
});

const isStream = (kind: unknown): boolean => kind === "socket" || kind === "serial";
const ANY: Domain = { expected: "a cable", accepts: () => true };
const SOCKET: Domain = { expected: "a raw socket", accepts: (kind) => kind === "socket" };
const STREAM: Domain = { expected: "a raw socket or a serial port", accepts: isStream };
const CLEARING: Domain = { expected: "a cable with device clear, such as GPIB", accepts: (kind) => !isStream(kind) };

const RULES: Readonly<Record<keyof Habits, readonly [value: Domain, cable: Domain]>> = {
  greeting: [TEXT, STREAM],
  telnet: [FLAG, SOCKET],
  prompt: [TEXT, STREAM],
  acknowledge: [LINE, ANY],
  login: [COMMAND, SOCKET],
  oneClient: [FLAG, SOCKET],
  deafFor: [TIME, STREAM],
  dropsInputOnClose: [FLAG, SOCKET],
  resetsOnClear: [FLAG, CLEARING],
  padding: [TEXT, ANY],
  ignoresTypos: [flagOr(COMMAND), ANY],
  commandTime: [TIME, ANY],
  replyDelay: [TIME, ANY],
  noTermination: [FLAG, ANY],
  talks: [TALK, STREAM],
  firstCommandOnly: [flagOr(TIME), STREAM],
};

/** A copy of a caller's habits, if the instrument at `name` can have them all. */
export function checkedHabits(name: ResourceName, habits: Habits, isLineInstrument: boolean): Habits {
  const refusal = (detail: string): IoError =>
    new IoError("VI_ERROR_INV_PARAMETER", detail, { resource: name.canonical });
  if (typeof habits !== "object" || habits === null || Array.isArray(habits)) {
    throw badArgument("the habits", "an object", habits);
  }
  for (const [habit, value] of Object.entries(habits)) {
    if (!Object.hasOwn(RULES, habit)) {
      throw refusal(`there is no habit ${quoted(habit)}; there are ${Object.keys(RULES).join(", ")}`);
    }
    if (value === undefined) continue;
    const [domain, cables] = RULES[habit as keyof Habits];
    if (!domain.accepts(value)) throw badArgument(`the habit ${habit}`, domain.expected, value);
    if (value !== false && !cables.accepts(name.kind)) {
      throw refusal(
        `the habit ${habit} needs ${cables.expected}; the option move of Sim.make puts an instrument on one`,
      );
    }
  }
  if (isLineInstrument && habits.ignoresTypos === true) {
    throw refusal("for a line instrument, ignoresTypos must be the text that its complaints begin with");
  }
  return { ...habits, talks: habits.talks && { ...habits.talks } };
}
