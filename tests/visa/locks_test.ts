import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../mod.ts";
import { eventually, failure, sleep } from "../support/expect.ts";
import { start } from "../support/run.ts";
import { scene } from "../support/scene.ts";
import { scriptedSocket } from "../support/scripted.ts";

const LOCKED = "VI_ERROR_RSRC_LOCKED";

function sessions(count) {
  const api = promises.withLayer(Sim.layer);
  return Promise.all(
    Array.from({ length: count }, (_, index) => api.open(index % 2 ? "gpib::22" : "GPIB0::22::INSTR")),
  );
}

test("an exclusive lock keeps other sessions out until each nested lock is undone", async () => {
  const [holder, other] = await sessions(2);
  assert.equal([(await holder.lock()).depth, (await holder.lock()).depth], [1, 2]);
  assert.is(await other.getAttribute("resourceLockState"), 1);
  for (const call of [() => other.write("*RST"), other.read, other.clear, other.readStb, other.assertTrigger]) {
    await failure(call(), LOCKED);
  }
  await failure(other.lock({ timeout: 0 }), LOCKED);
  await failure(other.lock({ timeout: 30 }), "VI_ERROR_TMO", /held the lock/);
  assert.is(await holder.query("*OPC?"), "1");
  await holder.unlock();
  await failure(other.write("*RST"), LOCKED);
  await holder.unlock();
  assert.is(await other.query("*OPC?"), "1");
  await failure(holder.unlock(), "VI_ERROR_SESN_NLOCKED");
});

test("a waiting lock is granted when the holder closes", async () => {
  const [holder, other] = await sessions(2);
  await holder.lock();
  await Promise.all([other.lock(), sleep(30).then(holder.close)]);
  assert.is(await other.query("*OPC?"), "1");
});

test("a shared lock admits those with its key, and one of them can go exclusive", async () => {
  const [first, second, stranger] = await sessions(3);
  const { key } = await first.lock({ type: "shared" });
  await second.lock({ key });
  assert.is(await stranger.getAttribute("resourceLockState"), 2);
  await failure(stranger.write("*RST"), LOCKED);
  await failure(stranger.lock({ key: "other", timeout: 0 }), LOCKED);
  await failure(first.lock({ key: "other" }), "VI_ERROR_INV_ACCESS_KEY");
  await first.lock();
  await failure(second.write("*RST"), LOCKED);
  await first.unlock();
  assert.equal([await first.query("*OPC?"), await second.query("*OPC?")], ["1", "1"]);
});

test("a lock can be taken on opening", async () => {
  const api = promises.withLayer(Sim.layer);
  await api.open("GPIB0::22", { lock: true });
  await failure((await api.open("GPIB0::22")).write("*RST"), LOCKED);
  await failure(api.open("GPIB0::22", { accessMode: 1, openTimeout: 30 }), "VI_ERROR_TMO");
});

async function withHolder(key, body) {
  const server = await scriptedSocket(() => "1\n");
  const session = await promises.open(server.name, { timeout: 20_000 });
  await session.query("*OPC?");
  const runtime = "Deno" in globalThis ? ["run", "-A"] : [];
  const holder = start(process.execPath, [...runtime, process.argv[1], "--scene", server.name, key]);
  try {
    await holder.printed(/locked/);
    await body(session, holder);
  } finally {
    holder.child.kill("SIGKILL");
    await Promise.all([holder.finished, session.close(), server.close()]);
  }
}

test("a lock holds between processes, and a killed process loses it", () =>
  withHolder("", async (session, holder) => {
    await failure(session.query("*OPC?"), LOCKED, /another process/);
    await failure(session.lock({ timeout: 0 }), LOCKED);
    assert.is(await session.getAttribute("resourceLockState"), 1);
    const waiting = session.lock();
    holder.child.kill("SIGKILL");
    await waiting;
    assert.is(await session.query("*OPC?"), "1");
  }));

test("a shared lock's key works between processes", () =>
  withHolder("bench", async (session, holder) => {
    await failure(session.query("*OPC?"), LOCKED);
    await session.lock({ key: "bench" });
    assert.is(await session.query("*OPC?"), "1");
    await session.unlock();
    await failure(session.query("*OPC?"), LOCKED);
    holder.child.kill("SIGKILL");
    await eventually(async () => await session.getAttribute("resourceLockState") === 0);
  }));

if (scene === undefined) test.run();
else {
  const session = await promises.open(scene[0], { timeout: 60_000 });
  await session.lock({ key: scene[1] || undefined });
  console.log("locked");
  await session.read();
}
