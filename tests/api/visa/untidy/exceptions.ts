// What no client could detect with no options. With the right options, no value is wrong and no write lost.
import { IDENTITY } from "./instrument.ts";

/** How long a client listens for a second line, less half for the time that bytes spend on the way. */
const [BRIEF_LISTEN_MS, LISTEN_MS] = [250 / 8 / 2, 250 / 2];

const hadMarker = ({ calls, call }, before) =>
  calls.some(({ session, value, command, endedAt }) =>
    session === call.session && command === "*IDN?" && value === IDENTITY && endedAt <= before
  );

/** What the instrument really meant by the value that a call gave: the last such thing that it sent in time. */
function sourceOf({ call, instrument }) {
  return instrument.said.findLast(({ what, text, command, at }) =>
    at <= call.endedAt && (what === "answer" ? command.answer : text.trim()) === call.value
  );
}

/** Nothing but line ends and padding followed `source` for so long that the instrument seemed to have finished. */
function stoodAlone(source, { said }, milliseconds) {
  const next = said.slice(said.indexOf(source) + 1).find(({ text, command, port }) =>
    port === source.port && /[!-~]/.test(text) && (command === undefined || command !== source.command)
  );
  return next === undefined || next.at - source.at > milliseconds;
}

export const WITH_OPTIONS = {
  "a call that no fault struck failed": {
    "refused unsent, since clearing up a write that was cut off could do harm": ({ call }) =>
      call.error.symbol === "VI_ERROR_RAW_WR_PROT_VIOL" && /nothing was sent/.test(call.error.message),

    "a command with no question mark went at once behind a late reply, and its read was refused": (
      { call, instrument },
    ) =>
      instrument.habits.dialect === "plain" && call.error.source.startsWith("read") &&
      /\bsync\b/.test(call.error.message),
  },
};

export const EXCEPTIONS = {
  "a successful write was lost": {
    "it, or the log-in before it, came while the instrument was deaf after the program opened it": (facts) => {
      const { call, command, instrument } = facts;
      const first = instrument.commands.find(({ receivedAt }) => receivedAt >= call.session.openedAt);
      const lostLogin = command?.fate === "not logged in" && first.kind === "login" && first.fate === "deaf";
      return (command?.fate === "deaf" || lostLogin) && command.port === first.port;
    },

    "dropped at the program's close by an instrument that closes as if it had finished, with no marker known": (
      facts,
    ) =>
      facts.command?.fate === "closed" && facts.command.lostAt >= facts.call.session.closing.startedAt &&
      !hadMarker(facts, Infinity),

    "undone by a clear of an instrument that looks like IEEE 488.2": ({ command, instrument }) =>
      command?.fate === "reset" && instrument.habits.dialect === "scpi",
  },

  "a value was wrong": {
    "a greeting or acknowledgement, after which the real answer came late or never": (facts) => {
      const source = sourceOf(facts);
      return ["greeting", "acknowledgement"].includes(source?.what) &&
        stoodAlone(source, facts.instrument, BRIEF_LISTEN_MS);
    },

    "a late answer, after which the real one came late or never, with no marker, clear or new connection": (facts) => {
      const { call, calls, instrument } = facts;
      const { cable, greeting, dialect } = instrument.habits;
      const source = sourceOf(facts);
      const hasNoCure = { serial: true, socket: greeting !== undefined, vxi11: dialect === "plain" }[cable];
      return hasNoCure && source?.what === "answer" &&
        // Where replies wait in the instrument, only a question can fetch a late one first.
        (source.at >= call.startedAt || (cable === "vxi11" && !call.command.includes("?"))) &&
        calls[source.command.number - 1]?.value === undefined && !hadMarker(facts, call.startedAt) &&
        stoodAlone(source, instrument, LISTEN_MS);
    },

    "the answer that one of these left behind": (facts) => {
      const source = sourceOf(facts);
      return source?.what === "answer" && source.at >= facts.call.startedAt - BRIEF_LISTEN_MS &&
        facts.findings.some(({ call, exception }) =>
          exception && call.value !== undefined && call.command === source.command.line
        );
    },
  },
};
