// Runs on Windows Node. It carries out the test's requests on real ports: one JSON line each way, over loopback.
import { Buffer } from "node:buffer";
import { connect } from "node:net";
import process from "node:process";
import { createInterface } from "node:readline";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { listPorts, openPort } from "../../../drivers/transports/serial/mod.ts";

const ports = [];
const requests = {
  platform: () => process.platform,
  cpu: () => process.cpuUsage().user + process.cpuUsage().system,
  list: async () => (await listPorts()).map(({ name, description }) => ({ name, description })),
  open: async (port, call) => ports.push(await openPort(port, call)) - 1,
  write: (id, data, call) => ports[id].write(Buffer.from(data, "base64"), call),
  read: async (id, limit, call) => Buffer.from(await ports[id].read(limit, call)).toString("base64"),
};

const socket = connect(Number(process.argv[2]), "127.0.0.1").setNoDelay(true);
createInterface({ input: socket }).on("line", async (line) => {
  const { serial, method, args, timeout } = JSON.parse(line);
  const perform = requests[method] ?? ((id, ...rest) => ports[id][method](...rest));
  const outcome = await Call.run(timeout, async (call) => await perform(...args, call)).then(
    (value) => ({ value }),
    ({ symbol, message, count }) => ({ error: { symbol, message, count } }),
  );
  socket.write(`${JSON.stringify({ serial, ...outcome })}\n`);
});
