import { promises } from "../../mod.ts";
import { CurrentBackend } from "../../drivers/api/backend/current.ts";
import { Layer } from "effect";
import { bytes, text } from "./expect.ts";
import { openPty } from "./pty.ts";
import { lineSplitter, scriptedSocket } from "./scripted.ts";

/** `scriptedSocket` on a pseudo-terminal. Commands are answered in order, as on a real serial instrument. */
export async function scriptedPty(answer) {
  const pty = await openPty();
  const seen = { lines: [], raw: "" };
  let working = Promise.resolve();
  const split = lineSplitter((line) => {
    seen.lines.push(line);
    working = working.then(() => answer(line, { send: pty.write, socket: { destroy: pty.hangUp } })).then((reply) => {
      if (typeof reply === "string" || reply instanceof Uint8Array) pty.write(reply);
    });
  });
  pty.onData((chunk) => (seen.raw += text(chunk), split(chunk)));
  return { name: `ASRL${pty.path}::INSTR`, path: pty.path, seen, close: pty.hangUp };
}

/** Runs `body(session, instrument)` against a scripted instrument. `script` is a function, or replies by command. */
export async function withInstrument(wire, script, options, body) {
  const instrument = await wire(typeof script === "function" ? script : (line) => script[line]);
  try {
    const session = await promises.open(instrument.name, { timeout: 20_000, ...options });
    await body(session, instrument).finally(session.close);
  } finally {
    await instrument.close();
  }
}

export const WIRES = { socket: scriptedSocket, "pseudo-terminal": scriptedPty };

/** The promise API on links that a test makes up. */
export function apiWithLink(makeLink) {
  const backend = { shared: false, aliases: () => Promise.resolve(new Map()), open: () => Promise.resolve(makeLink()) };
  return promises.withLayer(Layer.succeed(CurrentBackend, backend));
}

/** A link that gives out `packets` one to a read, and then stays silent. A packet is text, or [text, END]. */
export function packetLink(packets, hasEnd = false, more = {}) {
  const waiting = packets.map((packet) =>
    typeof packet === "string" ? [bytes(packet), false] : [bytes(packet[0]), packet[1]]
  );
  const link = {
    hasEnd,
    written: [],
    requests: [],
    write: (data, end) => Promise.resolve(void link.written.push([text(data), end])),
    read(into, call, termination) {
      link.requests.push({ room: into.length, termination });
      if (waiting.length === 0) return call.race(new Promise(() => {}));
      const [data, end] = waiting[0];
      const count = Math.min(data.length, into.length);
      into.set(data.subarray(0, count));
      if (count === data.length) waiting.shift();
      else waiting[0][0] = data.subarray(count);
      return Promise.resolve({ count, end: end && count === data.length });
    },
    recover: () => Promise.resolve(),
    close: () => Promise.resolve(),
    ...more,
  };
  return link;
}
