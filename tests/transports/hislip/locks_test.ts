import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { openHislip } from "../../../drivers/transports/hislip/mod.ts";
import { parseName } from "../../../drivers/transports/names.ts";
import { promises } from "../../../mod.ts";
import { bytes, eventually, failure } from "../../support/expect.ts";
import { serveEcho } from "../../support/served.ts";

// VPP-4.3, rules 3.6.6 and 3.6.7. The other computer is a bare link, which takes none of this computer's locks.

const within = (work, timeout = 20_000) => Call.run(timeout, work);
const SHORT = { timeout: 400 };

function sharing(title, body) {
  test(title, async () => {
    const served = await serveEcho({ vxi11: undefined });
    const link = () => within((call) => openHislip(parseName(served.names.hislip), call));
    const other = await link();
    const session = await promises.open(served.names.hislip, { timeout: 20_000 });
    const lock = (key) => within((call) => other.lock(key, call));
    const unlock = () => within((call) => other.unlock(undefined, call));
    try {
      await body({ ...served, session, link, lock, unlock });
    } finally {
      await other.close();
      await session.close().catch(() => {});
      await served.close();
    }
  });
}

sharing("resourceLockState shows another computer's lock", async ({ session, lock, unlock }) => {
  const state = () => session.getAttribute("resourceLockState");
  assert.is(await state(), 0);
  await lock("bench");
  assert.is(await state(), 2);
  await session.lock({ key: "bench" });
  await lock();
  assert.is(await state(), 1);
  await unlock();
  await unlock();
  await session.unlock();
  assert.is(await state(), 0);
});

sharing("it shows the lock of a program on the server's computer", async ({ session, api }) => {
  const local = await api.open("GPIB0::3::INSTR");
  await local.lock();
  assert.is(await session.getAttribute("resourceLockState"), 1);
  await local.close();
});

for (const key of [undefined, "bench"]) {
  sharing(
    `queries fail by name under ${key ? "a shared" : "an exclusive"} lock, and are right after it`,
    async (bench) => {
      const { session, lock, unlock } = bench;
      await lock(key);
      await failure(session.query("ECHO? A", SHORT), "VI_ERROR_RSRC_LOCKED", /may still run/);
      await failure(session.query("ECHO? B", { timeout: 1500 }), "VI_ERROR_RSRC_LOCKED", /may still run/);
      await unlock();
      assert.is(await session.query("ECHO? C"), "C");
    },
  );
}

sharing("a write that succeeded under the lock runs once, after it", async ({ session, lock, unlock, tokens }) => {
  await lock();
  await session.write("SET A");
  await failure(session.query("GET?", SHORT), "VI_ERROR_RSRC_LOCKED");
  assert.equal(tokens, []);
  await unlock();
  assert.is(await session.query("GET?"), "A");
  assert.equal(tokens, ["A"]);
});

sharing("a time-out stays one under the session's own lock, until a sharer shuts it out", async ({ session, lock }) => {
  const silence = (symbol) => failure(session.query("MUTE? A", SHORT), symbol).then(() => session.clear());
  await silence("VI_ERROR_TMO");
  await session.lock();
  await silence("VI_ERROR_TMO");
  await session.unlock();
  await session.lock({ key: "bench" });
  await lock("bench");
  await silence("VI_ERROR_TMO");
  await lock();
  await silence("VI_ERROR_RSRC_LOCKED");
});

sharing("an error for a command that may still run has a count, so nothing sends it again", async (bench) => {
  const link = await bench.link();
  try {
    await bench.lock();
    await within((call) => link.write(bytes("SET A\n"), true, call));
    for (const wait of [(call) => link.read(new Uint8Array(9), call), (call) => link.shutdown(call)]) {
      assert.is((await failure(within(wait, 50), "VI_ERROR_RSRC_LOCKED")).count, 6);
    }
    await bench.unlock();
    await eventually(() => bench.tokens.includes("A"));
  } finally {
    await link.close();
  }
});

sharing("closing fails if a lock keeps its writes waiting", async ({ session, lock }) => {
  await lock();
  await session.write("SET A");
  await failure(session.close(), "VI_ERROR_RSRC_LOCKED", /may not have taken the last command/);
});

test.run();
