import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { openSocket } from "../../../drivers/transports/socket/link.ts";

test("a short time-out does not shorten the wait for a hang-up on a new connection", async () => {
  const server = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const link = await Call.run(10_000, (call) => openSocket({ host: "127.0.0.1", port: server.address().port }, call));
  try {
    for (let round = 0; round < 10; round++) {
      const start = performance.now();
      const error = await Call.run(15, (call) => link.recover(call)).catch((error) => error);
      if (error === undefined) assert.ok(performance.now() - start >= 18, "the connection was trusted too soon");
      else assert.is(error.symbol, "VI_ERROR_TMO");
    }
    await Call.run(10_000, (call) => link.recover(call));
  } finally {
    await link.close();
    server.close();
  }
});

test.run();
