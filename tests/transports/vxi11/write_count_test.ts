import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { Vxi11Link } from "../../../drivers/transports/vxi11/link.ts";
import { bytes, failure } from "../../support/expect.ts";
import { scriptedVxi11 } from "../../support/scripted_vxi11.ts";

const COMMAND = "OUTP OFF\n";

/** Writes to a server whose device_write is `answer(request, call)`, and gives the error's count and what was offered. */
async function failedWrite(symbol, answer, message = COMMAND) {
  const call = new Call(20_000);
  const served = await scriptedVxi11({ device_write: (request) => answer(request, call) });
  const link = await Vxi11Link.open({ host: "127.0.0.1", port: served.port }, "inst0", call);
  try {
    if (answer === undefined) call.abort();
    const { count } = await failure(link.write(bytes(message), true, call), symbol);
    return { count, parts: served.named("device_write").map(({ data }) => data) };
  } finally {
    call.finish();
    await link.close();
    await served.close();
  }
}

const cancelAndTake = (most) => ({ data }, call) => {
  call.abort();
  return [0, Math.min(most, data.length)];
};

test("a write that is cancelled before it begins counts nothing", async () => {
  assert.equal(await failedWrite("VI_ERROR_ABORT"), { count: 0, parts: [] });
});

test("a short write that is cancelled in flight is finished, and counted whole", async () => {
  assert.equal(await failedWrite("VI_ERROR_ABORT", cancelAndTake(99)), { count: 9, parts: [COMMAND] });
  assert.equal(await failedWrite("VI_ERROR_ABORT", cancelAndTake(5)), { count: 9, parts: [COMMAND, "OFF\n"] });
});

test("a long write that is cancelled stops, and counts the part in flight", async () => {
  const { count, parts } = await failedWrite("VI_ERROR_ABORT", cancelAndTake(Infinity), "x".repeat(100_000));
  assert.equal([count, parts.length], [4096, 1]);
});

test("the server's size is the count, after an error too", async () => {
  assert.is((await failedWrite("VI_ERROR_TMO", () => [15, 4])).count, 4);
  assert.is((await failedWrite("VI_ERROR_RSRC_LOCKED", () => [11])).count, 0);
});

test("there is no count if the server does not say how much it took", async () => {
  assert.is((await failedWrite("VI_ERROR_ABORT", (_, call) => void call.abort())).count, undefined);
  assert.is((await failedWrite("VI_ERROR_CONN_LOST", ({ socket }) => void socket.destroy())).count, undefined);
  assert.is((await failedWrite("VI_ERROR_TMO", () => [15])).count, undefined);
});

test.run();
