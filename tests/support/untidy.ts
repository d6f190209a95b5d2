import { createServer } from "node:net";
import { promises } from "../../mod.ts";
import { bytes, sleep, text } from "./expect.ts";
import { openPty } from "./pty.ts";

export const IDENTITY = "ACME,G1,7,1.0";

/**
 * An instrument that runs its commands in order and takes 3 ms for each. It shares no code with benchwire.
 *   *IDN?, *OPC?   the identity, and 1
 *   ECHO? X        X
 *   HOLD? X        X, once the test calls `release()`
 *   WAIT? MS,X     X, after that long
 *   anything else  no reply; `ran` lists every command that was run
 * `habits` may have: onConnect(send), run(command, connection) to override, afterCommand, afterReply, terminator,
 * oneClient, dropsUnrun and firstOfPacket.
 */
function instrument(habits) {
  const held = [];
  const record = { ran: [], raw: "", connections: 0, held, release: () => held.shift()() };
  const answer = async (command) => {
    const [, header, rest] = /^(\S*) ?(.*)$/s.exec(command);
    if (header === "HOLD?") await new Promise((resolve) => held.push(resolve));
    if (header === "WAIT?") return await sleep(parseInt(rest)).then(() => rest.split(",")[1]);
    return { "*IDN?": IDENTITY, "*OPC?": "1", "ECHO?": rest, "HOLD?": rest }[header];
  };
  record.connect = (write, hangUp) => {
    record.connections++;
    const send = (data) => write(typeof data === "string" ? bytes(data) : data);
    const connection = { send, hangUp, gone: false, idle: Promise.resolve() };
    let pending = "";
    const run = async (command) => {
      await sleep(3);
      if (connection.gone && habits.dropsUnrun) return;
      const own = await habits.run?.(command, connection);
      if (own === null) return;
      record.ran.push(command);
      const reply = own ?? await answer(command);
      if (reply !== undefined) send(reply + (habits.terminator ?? "\r\n") + (habits.afterReply ?? ""));
      else if (habits.afterCommand && !command.includes("?")) send(habits.afterCommand);
    };
    connection.take = (chunk) => {
      record.raw += text(chunk);
      const lines = (pending + text(chunk)).replace(/\xff[\xfb-\xfe][^]/g, "").split("\n");
      pending = lines.pop();
      for (const line of habits.firstOfPacket ? lines.slice(0, 1) : lines) {
        connection.idle = connection.idle.then(() => run(line));
      }
    };
    connection.idle = Promise.resolve(habits.onConnect?.(send));
    return connection;
  };
  return record;
}

export async function untidySocket(habits = {}) {
  const record = instrument(habits);
  const sockets = new Set();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    socket.on("error", () => {});
    if (habits.oneClient && sockets.size > 0) return socket.destroy();
    sockets.add(socket);
    const connection = record.connect((data) => socket.writable && socket.write(data), () => socket.destroy());
    socket.on("data", connection.take).on("close", () => (sockets.delete(socket), connection.gone = true));
    socket.on("end", async () => {
      connection.gone = true;
      if (!habits.dropsUnrun) await connection.idle;
      sockets.delete(socket);
      socket.end();
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const close = () => (sockets.forEach((socket) => socket.destroy()), new Promise((resolve) => server.close(resolve)));
  return Object.assign(record, { name: `TCPIP::127.0.0.1::${server.address().port}::SOCKET`, close });
}

export async function untidyPty(habits = {}) {
  const record = instrument(habits);
  const pty = await openPty();
  const connection = record.connect(pty.write, pty.hangUp);
  pty.onData(connection.take);
  return Object.assign(record, { name: `ASRL${pty.path}::INSTR`, send: connection.send, close: pty.hangUp });
}

/** Runs `body(session, instrument, notices)`. */
export async function withUntidy(start, habits, options, body) {
  const served = await start(habits);
  const notices = [];
  try {
    const session = await promises.open(served.name, {
      timeout: 20_000,
      onNotice: (each) => notices.push(each),
      ...options,
    });
    await body(session, served, notices).finally(() => session.close().catch(() => {}));
  } finally {
    await served.close();
  }
}

/** The right value, or an error that names the option. Gives whether it was the value. */
export async function safe(pending, expected, option) {
  const outcome = await pending.then((value) => ({ value }), (error) => ({ error }));
  if (outcome.error ? outcome.error.message.includes(option) : outcome.value === expected) return !outcome.error;
  throw new Error(`expected ${expected} or an error that names ${option}, but got ${outcome.error ?? outcome.value}`);
}
