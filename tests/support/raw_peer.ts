import { Buffer } from "node:buffer";
import { connect } from "node:net";
import * as assert from "uvu/assert";
import { bytes, eventually, text } from "./expect.ts";

/** One end of a TCP connection, with no benchwire code in it. Text is Latin-1. */
export function rawPeer(socket) {
  const peer = {
    socket,
    unread: "",
    packets: 0,
    closed: false,
    send: (data) => void socket.write(typeof data === "string" ? bytes(data) : data),
    /** The next `count` bytes. */
    async take(count) {
      await eventually(() => peer.unread.length >= count || peer.closed);
      assert.ok(peer.unread.length >= count, `the connection closed after ${JSON.stringify(peer.unread)}`);
      const taken = peer.unread.slice(0, count);
      peer.unread = peer.unread.slice(count);
      return taken;
    },
    async line() {
      await eventually(() => peer.unread.includes("\n") || peer.closed);
      return (await peer.take(peer.unread.indexOf("\n") + 1 || Infinity)).trimEnd();
    },
    query: (command) => (peer.send(`${command}\n`), peer.line()),
    untilClosed: () => eventually(() => peer.closed),
    close: () => void socket.destroy(),
  };
  socket.setNoDelay(true).on("error", () => {}).on("close", () => peer.closed = true);
  socket.on("data", (chunk) => (peer.packets++, peer.unread += text(chunk)));
  return peer;
}

export function rawClient(port) {
  return new Promise((resolve, reject) => {
    const socket = connect({ host: "127.0.0.1", port }, () => resolve(rawPeer(socket))).once("error", reject);
  });
}

const toHex = (latin1) => Buffer.from(latin1, "latin1").toString("hex");

/**
 * Adds HiSLIP messages, written as IVI-6.1 lays them out: `head` is the type, the control code and the 32-bit parameter
 * in hexadecimal. "HS" goes before it, and the 64-bit length of the payload after it.
 */
export function hislipPeer(peer) {
  const next = async () => {
    const header = toHex(await peer.take(16));
    assert.is(header.slice(0, 4), "4853");
    const head = `${header.slice(4, 6)} ${header.slice(6, 8)} ${header.slice(8, 16)}`;
    return [head, await peer.take(parseInt(header.slice(16), 16))];
  };
  return Object.assign(peer, {
    next,
    say: (head, payload) => peer.send(hislipBytes(head, payload)),
    /** `payload` may be a pattern. */
    async hear(head, payload = "") {
      const message = await next();
      if (payload instanceof RegExp) assert.match(message[1], payload);
      assert.equal(message, [head, payload instanceof RegExp ? message[1] : payload]);
    },
  });
}

export function hislipBytes(head, payload = "", length = payload.length) {
  return text(Buffer.from(`4853${head.replaceAll(" ", "")}${length.toString(16).padStart(16, "0")}`, "hex")) + payload;
}

export const size64 = (size) => text(Buffer.from(size.toString(16).padStart(16, "0"), "hex"));
