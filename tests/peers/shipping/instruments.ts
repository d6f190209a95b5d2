import { once } from "node:events";
import { createServer } from "node:net";
import { echoOnStream } from "../../support/echo_instrument.ts";
import { openPty } from "../../support/pty.ts";

// Each is the echo instrument, unless `behaviour` gives another function that takes its input.

export async function socketInstrument(behaviour = echoOnStream) {
  const sockets = new Set();
  const server = createServer((socket) => {
    sockets.add(socket.on("error", () => {}).on("data", behaviour((reply) => socket.write(reply))));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const close = () => (sockets.forEach((socket) => socket.destroy()), server.close());
  return { name: `TCPIP::127.0.0.1::${server.address().port}::SOCKET`, [Symbol.dispose]: close };
}

export async function serialInstrument(behaviour = echoOnStream) {
  const pty = await openPty();
  pty.onData(behaviour(pty.write));
  return { name: pty.path, [Symbol.asyncDispose]: pty.hangUp };
}
