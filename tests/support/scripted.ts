import { createServer } from "node:net";
import { bytes, text } from "./expect.ts";

/** Calls `onLine(line)` for each LF-terminated line in the chunks that the returned function is given. */
export function lineSplitter(onLine) {
  let pending = "";
  return (chunk) => {
    const lines = (pending + text(chunk)).split("\n");
    pending = lines.pop();
    lines.forEach(onLine);
  };
}

/**
 * An instrument on a loopback socket that shares no code with benchwire. `answer(line, { send, socket })` gets each
 * command; what it returns, or resolves to, is sent if it is text or bytes.
 */
export async function scriptedSocket(answer, { host = "127.0.0.1", port: wanted = 0, onConnect } = {}) {
  const sockets = new Set();
  const seen = { lines: [], raw: "", connections: 0 };
  const server = createServer({ noDelay: true }, (socket) => {
    seen.connections++;
    sockets.add(socket);
    const send = (data) => void socket.write(typeof data === "string" ? bytes(data) : data);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    socket.on("data", (chunk) => seen.raw += text(chunk));
    socket.on(
      "data",
      lineSplitter(async (line) => {
        seen.lines.push(line);
        const reply = await answer(line, { send, socket });
        if (typeof reply === "string" || reply instanceof Uint8Array) send(reply);
      }),
    );
    onConnect?.({ send, socket });
  });
  await new Promise((resolve) => server.listen(wanted, host, resolve));
  const { port } = server.address();
  const close = () => (sockets.forEach((socket) => socket.destroy()), new Promise((resolve) => server.close(resolve)));
  return { name: `TCPIP::${host.includes(":") ? `[${host}]` : host}::${port}::SOCKET`, port, seen, sockets, close };
}
