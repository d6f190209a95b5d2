import { bytes, sleep, text } from "./expect.ts";

// The instrument of the shared Link suite. A token is a capital letter, then letters and digits.
//   *IDN?            IDENTITY
//   ECHO? TOKEN      the token
//   LATE? MS,TOKEN   the token, after that many milliseconds, or when `holdReply` lets it go
//   MUTE? TOKEN      no reply
//   SET TOKEN        no reply; GET? gives the last one
//   BLOCK? N         a definite block of N bytes, in which byte i is i % 251
//   NUMBERS? N       0,1,2 and so on, N of them
//   STORE BLOCK      no reply; SUM? gives the block's length and the sum of its bytes

export const IDENTITY = "ACME,M1,SN1,1.0";
export const pattern = (length) => Uint8Array.from({ length }, (_, index) => index % 251);
const counting = (length) => Array.from({ length }, (_, index) => index);
const summary = (data) => `${data.length},${data.reduce((sum, byte) => sum + byte, 0)}`;

const held = new Map();

/** Makes the instruments of this file answer `LATE?` for `token` only once the returned function is called. */
export function holdReply(token) {
  let release;
  held.set(token, new Promise((resolve) => release = resolve));
  return release;
}

/** The instrument as a simulator definition. It adds each token that it gets to `received`. */
export function echoInstrument(received = []) {
  return {
    description: "Echo instrument",
    identity: IDENTITY,
    setUp(scpi) {
      let last = "NONE";
      let stored = new Uint8Array(0);
      const token = (args) => (received.push(args.word()), received.at(-1));
      scpi.commands({
        "ECHO?": token,
        "LATE?": (args) => {
          const [delay, reply] = [args.number(), token(args)];
          if (held.has(reply)) return held.get(reply).then(() => reply);
          let due = false;
          scpi.after(delay, () => due = true);
          return scpi.when(() => due, () => reply);
        },
        "MUTE?": (args) => void token(args),
        "SET": (args) => void (last = token(args)),
        "GET?": () => last,
        "BLOCK?": (args) => pattern(args.number()),
        "NUMBERS?": (args) => counting(args.number()),
        "STORE": (args) => void (stored = args.block().slice()),
        "SUM?": () => summary(stored),
      });
    },
  };
}

/**
 * The same instrument on a plain byte stream, sharing no code with benchwire. It works through its commands in order,
 * as a real one does. Gives the function that takes its input.
 */
export function echoOnStream(send, received = [], state = { last: "NONE", stored: new Uint8Array(0) }) {
  const token = (word) => (received.push(word), word);
  const commands = {
    "*IDN?": () => IDENTITY,
    "ECHO?": token,
    "LATE?": async (rest) => {
      const [delay, reply] = rest.split(",");
      token(reply);
      await (held.get(reply) ?? sleep(Number(delay)));
      return reply;
    },
    "MUTE?": (rest) => void token(rest),
    "SET": (rest) => void (state.last = token(rest)),
    "GET?": () => state.last,
    "BLOCK?": (rest) => `#${rest.length}${rest}${text(pattern(Number(rest)))}`,
    "NUMBERS?": (rest) => counting(Number(rest)).join(","),
    "STORE": (rest) => void (state.stored = bytes(rest.slice(2 + Number(rest[1])))),
    "SUM?": () => summary(state.stored),
  };
  let pending = "";
  let working = Promise.resolve();
  return (chunk) => {
    pending += text(chunk);
    while (true) {
      const digits = Number(/^STORE #(\d)/.exec(pending)?.[1] ?? 0);
      const end = pending.indexOf("\n", digits && 8 + digits + Number(pending.slice(8, 8 + digits)));
      if (end < 0) return;
      const [, header, rest] = /^(\S*) ?([^]*)$/.exec(pending.slice(0, end));
      pending = pending.slice(end + 1);
      working = working.then(() => commands[header]?.(rest)).then((reply) => {
        if (reply !== undefined) return send(bytes(`${reply}\n`));
      });
    }
  };
}
