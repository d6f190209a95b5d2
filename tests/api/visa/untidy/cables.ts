// Three ways to reach an UntidyInstrument, with no benchwire code in them. Each gives
//   name       the resource name
//   opened()   to be called when the resource has been opened
//   settled()  waits until all that the client sent before it closed has arrived
//   close()
import { once } from "node:events";
import { open } from "node:fs/promises";
import { constants } from "node:fs";
import { createServer } from "node:net";
import { bytes, eventually, text } from "../../../support/expect.ts";
import { openPty } from "../../../support/pty.ts";
import { ABORT, rawServer, textAt } from "../../../support/raw_rpc.ts";

async function socket(instrument) {
  const { oneClient, dropsInput } = instrument.habits;
  const [sockets, clients] = [new Set(), new Set()];
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on("error", () => {}).on("close", () => sockets.delete(socket)));
    if (oneClient && clients.size > 0) {
      instrument.log("turns a second client away");
      return void socket.destroy();
    }
    instrument.log("accepts a connection");
    const send = (data) => socket.writable && void socket.write(bytes(data));
    const port = instrument.connect(send, () => socket.end());
    clients.add(port);
    async function leave(how) {
      if (dropsInput === how || dropsInput === "closed") instrument.dropInput(port, how);
      await instrument.finished(port);
      clients.delete(port);
      socket.end();
    }
    socket.on("data", (chunk) => instrument.receive(port, text(chunk)));
    socket.on("end", () => instrument.log("sees the end of its input")).on("end", () => leave("closed"));
    socket.on("error", () => instrument.log("sees the connection break")).on("close", () => leave("broken"));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  let openings = 0;
  let accepted = 0;
  server.on("connection", () => accepted++);
  return {
    name: `TCPIP::127.0.0.1::${server.address().port}::SOCKET`,
    opened: () => void (openings = Math.max(openings + 1, accepted)),
    settled: () => eventually(() => accepted >= openings && clients.size === 0, 60_000),
    close() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
}

/** No command holds this byte. */
const END_MARK = "\x1e";

async function serial(instrument) {
  const pty = await openPty();
  let reachedMark;
  const port = { send: pty.write, input: "", start: {} };
  pty.onData((chunk) => {
    instrument.receive(port, text(chunk).replace(END_MARK, ""));
    if (text(chunk).includes(END_MARK)) reachedMark();
  });
  return {
    name: `ASRL${pty.path}::INSTR`,
    opened: () => void instrument.restart(port),
    // The line keeps its order, so a byte sent after closing comes after all that the client sent.
    async settled() {
      const reached = new Promise((resolve) => reachedMark = resolve);
      const device = await open(pty.path, constants.O_WRONLY | constants.O_NOCTTY);
      await device.write(END_MARK).finally(() => device.close());
      await reached;
    },
    close: pty.hangUp,
  };
}

const PROCEDURE = { createLink: 10, write: 11, read: 12, readStb: 13, clear: 15 };
const [IO_TIMEOUT, ABORTED] = [15, 23];
const [REASON_COUNT, REASON_END] = [1, 4];

/** VXI-11, appendix B: a link with END and device clear, as GPIB has. */
async function vxi11(instrument) {
  let output = [];
  let waiting;
  const port = instrument.connect((reply) => {
    output.push(reply);
    waiting?.finish(0);
  });

  function read({ words: [, size, timeout], socket }) {
    return new Promise((resolve) => {
      const finish = (error) => {
        clearTimeout(timer);
        waiting = undefined;
        if (error) return resolve([error, 0, ""]);
        const data = output[0].slice(0, size);
        output[0] = output[0].slice(size);
        const isLast = output[0] === "";
        if (isLast) output.shift();
        resolve([0, isLast ? REASON_END : REASON_COUNT, data]);
      };
      waiting?.finish(ABORTED);
      const timer = setTimeout(finish, Math.min(timeout, 2 ** 31 - 1), IO_TIMEOUT);
      waiting = { finish, socket };
      if (output.length > 0) finish(0);
    });
  }

  function answer(call) {
    if (call.procedure === PROCEDURE.createLink) {
      call.socket.on("close", () => waiting?.socket === call.socket && waiting.finish(ABORTED));
      return [0, 1, server.port, 4096];
    }
    if (call.procedure === PROCEDURE.read) return read(call);
    if (call.procedure === PROCEDURE.readStb) return [0, output.length > 0 ? 0x10 : 0];
    if (call.procedure === PROCEDURE.write) {
      if (instrument.habits.discardsUnread) output = [];
      const data = textAt(call.body, 4);
      instrument.receive(port, data);
      return [0, data.length];
    }
    if (call.procedure === PROCEDURE.clear) {
      output = [];
      instrument.deviceClear(port);
    }
    return [0];
  }

  const turns = new WeakMap();
  const server = await rawServer((call) => {
    if (call.program === ABORT) {
      waiting?.finish(ABORTED);
      return call.reply(0);
    }
    const turn = turns.get(call.socket) ?? Promise.resolve();
    turns.set(call.socket, turn.then(() => answer(call)).then((results) => call.reply(...results)));
  });
  return {
    name: `TCPIP::127.0.0.1,${server.port}::INSTR`,
    opened() {},
    settled: () => eventually(() => server.sockets.size === 0, 60_000),
    close: server.close,
  };
}

export const CABLES = { socket, serial, vxi11 };
