// A VXI-11 instrument laid out from appendix B of the standard, sharing no code with benchwire.
import { echoOnStream } from "./echo_instrument.ts";
import { bytes, text } from "./expect.ts";
import { ABORT, rawServer, record, replyMessage, textAt, xdr } from "./raw_rpc.ts";

const NAMES = {
  10: "create_link",
  11: "device_write",
  12: "device_read",
  13: "device_readstb",
  14: "device_trigger",
  15: "device_clear",
  16: "device_remote",
  17: "device_local",
  18: "device_lock",
  19: "device_unlock",
  20: "device_enable_srq",
  22: "device_docmd",
  23: "destroy_link",
  25: "create_intr_chan",
  26: "destroy_intr_chan",
};
/** Which word of the arguments is the length of their counted bytes. */
const DATA_AT = { create_link: 3, device_write: 4, device_enable_srq: 2, device_docmd: 7 };

/**
 * The echo instrument behind a core channel that takes each connection's calls one by one. `script[procedure](call,
 * usual)` replaces a procedure: it gives the results as a list, or nothing to send no reply. With `aborts` false, the
 * server announces an abort port that refuses the program.
 */
export async function scriptedVxi11(script = {}, options = {}) {
  const { maxRecvSize = 4096, aborts = true, mostLinks = 16, firstLink = 1, host = "127.0.0.1" } = options;
  const calls = [];
  const received = [];
  const links = new Set();
  const reads = new Set();
  const state = { last: "NONE", stored: new Uint8Array(0) };
  const turns = new WeakMap();
  let nextLink = firstLink;
  let output = [];
  let input;

  function clear() {
    const own = output = [];
    const queue = (data) => (own.push(text(data)), reads.forEach((read) => read.wake()));
    input = echoOnStream(queue, received, state);
  }
  clear();

  async function read({ words: [link, size, timeout, , flags, termination], socket }) {
    if (output.length === 0) {
      const error = await new Promise((resolve) => {
        const finish = (code) => (clearTimeout(timer), reads.delete(waiting), socket.off("close", stop), resolve(code));
        const stop = () => finish(23);
        const waiting = { link, stop, wake: () => output.length > 0 && finish(0) };
        const timer = setTimeout(finish, Math.min(timeout, 2 ** 31 - 1), 15);
        reads.add(waiting);
        socket.on("close", stop);
      });
      if (error !== 0 || output.length === 0) return [error || 15, 0, ""];
    }
    const stopAt = flags & 0x80 ? output[0].indexOf(String.fromCharCode(termination)) + 1 : 0;
    const data = output[0].slice(0, Math.min(size, stopAt || size));
    output[0] = output[0].slice(data.length);
    const reason = Number(data.length === size) + 2 * Number(data.length === stopAt) + 4 * Number(output[0] === "");
    if (output[0] === "") output.shift();
    return [0, reason, data];
  }

  const usual = {
    create_link: () =>
      links.size >= mostLinks ? [9, 0, 0, 0] : (links.add(nextLink), [0, nextLink++, side.port, maxRecvSize]),
    device_write: ({ data }) => (input(bytes(data)), [0, data.length]),
    device_read: read,
    device_readstb: () => [0, 0],
    device_clear: () => (clear(), [0]),
    destroy_link: ({ words }) => [links.delete(words[0]) ? 0 : 4],
  };

  const refuse = ({ socket, xid }) => void socket.write(record(xdr(xid, 1, 0, 0, "", 1)));
  const side = await rawServer((call) => {
    if (!aborts) return refuse(call);
    calls.push({ ...call, name: "device_abort" });
    reads.forEach((waiting) => waiting.link === call.words[0] && waiting.stop());
    call.reply(0);
  }, { host });

  const core = await rawServer((raw) => {
    if (raw.program === ABORT) return refuse(raw);
    const name = NAMES[raw.procedure];
    const call = { ...raw, name, data: name in DATA_AT ? textAt(raw.body, DATA_AT[name]) : undefined };
    calls.push(call);
    const answer = async () => {
      const ordinary = () => usual[name]?.(call) ?? [0];
      const results = await (script[name] ? script[name](call, ordinary) : ordinary());
      if (results === undefined) return;
      await (served.send ?? ((socket, message) => socket.write(record(message))))(
        raw.socket,
        replyMessage(raw.xid, ...results),
      );
    };
    turns.set(raw.socket, (turns.get(raw.socket) ?? Promise.resolve()).then(answer));
  }, { host });

  const served = {
    name: `TCPIP::${host.includes(":") ? `[${host}]` : host},${core.port}::INSTR`,
    port: core.port,
    sockets: core.sockets,
    calls,
    links,
    /** Set to `(socket, message)` to change how replies go out. */
    send: undefined,
    received: () => received,
    named: (name) => calls.filter((call) => call.name === name),
    close: () => Promise.all([core.close(), side.close()]),
  };
  return served;
}
