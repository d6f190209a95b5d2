import { once } from "node:events";
import { createServer } from "node:net";
import * as assert from "uvu/assert";
import { bytes, text } from "./expect.ts";
import { withSettings } from "./gpib_bench.ts";
import { openPty } from "./pty.ts";
import { prologix } from "./stand_ins/prologix.ts";

function configured(model, resource, adapter, release) {
  const { api, close, forgetSettings } = withSettings(`[gpib.0]\nadapter = "${model}"\nresource = "${resource}"\n`);
  return {
    api,
    resource,
    forgetSettings,
    lines: adapter.lines,
    async close() {
      await close();
      await release();
      assert.equal(adapter.complaints, []);
    },
  };
}

export async function overTcp(model, devices, left) {
  const sockets = [];
  const adapter = prologix(model, devices, (data) => sockets.at(-1).write(data), left);
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.push(socket.on("data", adapter.receive).on("error", () => {}));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const drop = () => sockets.forEach((socket) => socket.destroy());
  const resource = `TCPIP::127.0.0.1::${server.address().port}::SOCKET`;
  return { ...configured(model, resource, adapter, () => (drop(), server.close())), drop, sockets };
}

export async function overPty(model, devices, deafFor = 0) {
  const pty = await openPty();
  const adapter = prologix(model, devices, pty.write);
  let awake;
  pty.onData((data) => (awake ??= performance.now() + deafFor) <= performance.now() && adapter.receive(data));
  return configured(model, `ASRL${pty.path}::INSTR`, adapter, pty.hangUp);
}

/** A device that keeps what it hears, and says what it is given. */
export function plainDevice() {
  const output = [];
  return {
    heard: [],
    say: (message, end = true) => output.push({ data: bytes(message), end }),
    receive(data, end) {
      this.heard.push([text(data), end]);
    },
    get hasOutput() {
      return output.length > 0;
    },
    send: (into) => (into.set(output[0].data), { count: output[0].data.length, end: output.shift().end }),
    clear() {},
  };
}

/** Gives the function that adds a test with a session to device 5. A second plain device is at 9. */
export function adapterTests(test) {
  return (name, model, body) =>
    test(name, async () => {
      const devices = { 5: plainDevice(), 9: plainDevice() };
      const bench = await overTcp(model, devices);
      const session = await bench.api.open("GPIB0::5::INSTR", { timeout: 20_000 });
      bench.lines.length = 0;
      await body({ ...bench, ...bench.api, session, devices }).finally(session.close).finally(bench.close);
    });
}
