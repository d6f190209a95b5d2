// ONC RPC laid out from RFC 5531 and RFC 4506 alone, sharing no code with benchwire.
import { Buffer } from "node:buffer";
import { connect, createServer } from "node:net";

export const [CORE, ABORT, INTERRUPT, MAPPER] = [395183, 395184, 395185, 100000];

/** Numbers become words, and text or bytes become counted, padded bytes. */
export function xdr(...values) {
  return Buffer.concat(values.map((value) => {
    if (typeof value === "number") return Buffer.from((value >>> 0).toString(16).padStart(8, "0"), "hex");
    const data = Buffer.from(value, "latin1");
    return Buffer.concat([xdr(data.length), data, Buffer.alloc((4 - data.length % 4) % 4)]);
  }));
}

/** A message as a record, in fragments of at most `size` bytes. */
export function record(message, size = Infinity) {
  if (message.length <= size) return Buffer.concat([xdr(2 ** 31 + message.length), message]);
  const parts = [];
  for (let at = 0; at < message.length; at += size) {
    const part = message.subarray(at, at + size);
    parts.push(xdr((at + size >= message.length ? 2 ** 31 : 0) + part.length), part);
  }
  return Buffer.concat(parts);
}

export const callMessage = (xid, program, procedure, ...args) =>
  xdr(xid, 0, 2, program, program === MAPPER ? 2 : 1, procedure, 0, "", 0, "", ...args);

export const replyMessage = (xid, ...results) => xdr(xid, 1, 0, 0, "", 0, ...results);

export const wordsOf = (data) => Array.from({ length: data.length >> 2 }, (_, index) => data.readUInt32BE(4 * index));

/** The counted bytes whose length is word number `index`, as text. */
export const textAt = (data, index) =>
  data.subarray(4 * index + 4, 4 * index + 4 + data.readUInt32BE(4 * index)).toString("latin1");

/** Calls `onMessage` with each record, which must be a single fragment. */
function onRecords(socket, onMessage) {
  let pending = Buffer.alloc(0);
  socket.on("data", (chunk) => {
    pending = Buffer.concat([pending, chunk]);
    for (let end; pending.length >= 4 && pending.length >= (end = 4 + pending.readUInt32BE(0) - 2 ** 31);) {
      const message = pending.subarray(4, end);
      pending = pending.subarray(end);
      onMessage(message);
    }
  });
}

/** Listens for calls: `onCall({ xid, program, procedure, body, words, message, socket, reply })`. */
export async function rawServer(onCall, { host = "127.0.0.1", port = 0 } = {}) {
  const sockets = new Set();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    onRecords(socket, (message) => {
      const [xid, , , program, , procedure] = wordsOf(message.subarray(0, 24));
      const body = message.subarray(40);
      const reply = (...results) => void socket.write(record(replyMessage(xid, ...results)));
      onCall({ xid, program, procedure, body, words: wordsOf(body.subarray(0, 32)), message, socket, reply });
    });
  });
  await new Promise((resolve) => server.listen(port, host, resolve));
  const close = () => (sockets.forEach((socket) => socket.destroy()), new Promise((resolve) => server.close(resolve)));
  return { port: server.address().port, sockets, close };
}

/** A client whose `call` gives `{ state, words, body, message }`. `closed` resolves when the connection ends. */
export async function rawClient(port, { host = "127.0.0.1", localAddress } = {}) {
  const socket = connect({ host, port, localAddress, noDelay: true });
  const closed = new Promise((resolve) => socket.on("close", resolve));
  await new Promise((resolve, reject) => socket.on("error", reject).on("connect", resolve));
  const waiting = new Map();
  onRecords(socket, (message) => {
    const body = message.subarray(24);
    const state = message.readUInt32BE(20);
    waiting.get(message.readUInt32BE(0))?.({ state, words: wordsOf(body.subarray(0, 128)), body, message });
  });
  const replyTo = (xid) =>
    new Promise((resolve, reject) => {
      waiting.set(xid, resolve);
      closed.then(() => reject(new Error("the connection closed")));
    });
  let xid = 0;
  const call = (program, procedure, ...args) => {
    socket.write(record(callMessage(++xid, program, procedure, ...args)));
    return replyTo(xid);
  };
  return { socket, closed, call, replyTo, close: () => (socket.destroy(), closed) };
}
