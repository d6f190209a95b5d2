import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { findCorePort } from "../../../drivers/transports/vxi11/port_mapper.ts";
import { promises } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { rawServer } from "../../support/raw_rpc.ts";
import { scriptedSocket } from "../../support/scripted.ts";

const find = (port) => Call.run(8000, (call) => findCorePort("127.0.0.1", call, port));

/** RFC 5531: xid, REPLY, MSG_ACCEPTED, an empty verifier and SUCCESS; then the port. */
const answer = (question, port) =>
  Buffer.concat([question.subarray(0, 4), Buffer.from(`00000001${"0".repeat(36)}${port}`, "hex")]);

/** Loses the first question, as a network may. */
async function udpMapper(port) {
  const socket = createSocket("udp4");
  let asked = 0;
  socket.on(
    "message",
    (question, from) => ++asked > 1 && socket.send(answer(question, "1267"), from.port, from.address),
  );
  await new Promise((resolve) => socket.bind(port, "127.0.0.1", resolve));
  return socket;
}

test("a port mapper on UDP alone is found, whether TCP is refused or silent", async () => {
  const silent = await rawServer(() => {});
  const mapper = await udpMapper(silent.port);
  try {
    assert.is(await find(silent.port).finally(silent.close), 4711);
    assert.is(await find(silent.port), 4711);
  } finally {
    mapper.close();
  }
});

test("a port mapper's reply needs no last-fragment bit", async () => {
  const mapper = await rawServer(({ message, socket }) =>
    socket.write(Buffer.concat([Buffer.of(0, 0, 0, 28), answer(message, "1267")]))
  );
  assert.is(await find(mapper.port).finally(mapper.close), 4711);
});

test("a port that speaks something else is quoted in the error", async () => {
  for (const [sent, symbol] of [["HTTP/1.1 400 Bad Request\r\n", "VI_ERROR_IO"], ["ERR\n", "VI_ERROR_TMO"]]) {
    const other = await scriptedSocket(() => {}, { onConnect: ({ send }) => send(sent) });
    const opening = promises.open(`TCPIP::127.0.0.1,${other.port}::INSTR`, { openTimeout: 2000 });
    await failure(opening, symbol, sent.trim()).finally(other.close);
  }
});

test.run();
