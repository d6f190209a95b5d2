import { Buffer } from "node:buffer";
import { createServer } from "node:net";
import { echoOnStream } from "./echo_instrument.ts";
import { streamFaults } from "./fault_run.ts";

/**
 * The echo instrument behind VICP, as LeCroy's client library describes the scope's side. It sends a reply's last byte
 * in a block of its own. With `numbered` false it is firmware from before June 2003.
 */
export async function vicpScope({ numbered = true, port = 0 } = {}) {
  const [received, headers, sockets] = [[], [], new Set()];
  const state = { last: "NONE", stored: new Uint8Array(0) };
  const faults = streamFaults(["split", "split", "drop"]);
  function block(operation, sequence, data) {
    const header = Buffer.from([operation, 1, numbered ? sequence : 0, 0, 0, 0, 0, 0]);
    header.writeUInt32BE(data.length, 4);
    return Buffer.concat([header, Buffer.from(data)]);
  }
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on("error", () => {}).on("close", () => sockets.delete(socket));
    let [input, message, working, clears] = [Buffer.alloc(0), [], Promise.resolve(), 0];
    const send = (data) => socket.writable && socket.write(data);
    const run = (command, sequence, clearsBefore) =>
      new Promise((done) => {
        const answer = (reply) => {
          if (clears !== clearsBefore) return done();
          const blocks = [block(0x80, sequence, reply.subarray(0, -1)), block(0x81, sequence, reply.subarray(-1))];
          faults.reply(Buffer.concat(blocks), send, () => socket.destroy()).then(done);
        };
        echoOnStream(answer, received, state)(command);
        if (!/^(?!MUTE)\S+\?/.test(command.toString("latin1", 0, 20))) done();
      });
    socket.on("data", (chunk) => {
      input = Buffer.concat([input, chunk]);
      while (input.length >= 8 && input.length >= 8 + input.readUInt32BE(4)) {
        const [operation, , sequence] = input;
        const end = 8 + input.readUInt32BE(4);
        headers.push([...input.subarray(0, 8)]);
        if (operation & 0x10) [message, working, clears] = [[], Promise.resolve(), clears + 1];
        if (operation & 0x04) send(block(0x81, sequence, [0x41]));
        message.push(input.subarray(8, end));
        input = input.subarray(end);
        if ((operation & 1) === 0) continue;
        const [command, clearsBefore] = [Buffer.concat(message.splice(0)), clears];
        working = working.then(() => clears === clearsBefore && run(command, sequence, clearsBefore));
      }
    });
  });
  await new Promise((resolve) => server.listen(port, "127.0.0.1", resolve));
  return {
    name: `VICP::127.0.0.1,${server.address().port}::INSTR`,
    port: server.address().port,
    headers,
    received: () => received,
    disturb: faults.disturb,
    send: (...parts) => sockets.forEach((socket) => socket.write(block(...parts))),
    close() {
      sockets.forEach((socket) => socket.destroy());
      return new Promise((resolve) => server.close(resolve));
    },
  };
}
