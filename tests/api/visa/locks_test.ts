import { chmodSync, mkdtempSync, readdirSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../../mod.ts";
import { eventually, failure, sleep } from "../../support/expect.ts";
import { start } from "../../support/run.ts";
import { scene } from "../../support/scene.ts";
import { scriptedSocket } from "../../support/scripted.ts";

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

/** Gives `body` a lock folder of its own, and a way to start processes that make the session calls that they are told. */
async function withFolder(body) {
  const server = await scriptedSocket(() => "1\n");
  const folder = mkdtempSync(join(tmpdir(), "benchwire-locks-"));
  const started = [];
  const program = (...traits) => {
    const runtime = "Deno" in globalThis ? ["run", "-A"] : [];
    const args = [...runtime, process.argv[1], "--scene", server.name, "--told", ...traits];
    const { child, printed, finished } = start(process.execPath, args, {
      env: { BENCHWIRE_LOCKS: folder },
      input: null,
    });
    started.push({ child, finished });
    for (const output of [child.stdout, child.stderr]) output.setMaxListeners(0);
    let count = 0;
    const ask = async (...call) => {
      child.stdin.write(`${JSON.stringify([++count, ...call])}\n`);
      return (await printed(new RegExp(`^${count}: (.*)\n`, "m")))[1];
    };
    return { ask, signal: child.kill };
  };
  try {
    await body(folder, program);
  } finally {
    for (const { child } of started) child.kill("SIGKILL");
    await Promise.all([...started.map(({ finished }) => finished), server.close()]);
    rmSync(folder, { recursive: true, force: true });
  }
}

test("another process joins a shared lock while a sharer holds the exclusive one, and no other lock", () =>
  withFolder(async (_folder, program) => {
    const [holder, other] = [program(), program()];
    const join = (key) => other.ask("lock", { key, timeout: 0 });
    await holder.ask("lock");
    assert.match(await join("bench"), "VI_ERROR_RSRC_LOCKED");
    await holder.ask("unlock");
    await holder.ask("lock", { key: "bench" });
    await holder.ask("lock");
    assert.match(await join("other"), "VI_ERROR_RSRC_LOCKED");
    assert.not.match(await join("bench"), "VI_ERROR");
    assert.match(await other.ask("query", "N?"), "VI_ERROR_RSRC_LOCKED");
    await holder.ask("unlock");
    assert.is(await other.ask("query", "N?"), "1");
  }));

const removeFrom = (folder, pattern) =>
  readdirSync(folder).filter((file) => pattern.test(file)).forEach((file) => rmSync(join(folder, file)));

if (process.platform === "linux") {
  test("a lock holds when its files are deleted, even while the holder is too busy to notice", () =>
    withFolder(async (folder, program) => {
      const [holder, other] = [program(), program()];
      const deletions = [/socket/, /exclusive/, /./].map((pattern) => () => removeFrom(folder, pattern));
      const removeFolder = () => rmSync(folder, { recursive: true });
      for (const remove of [...deletions, removeFolder]) {
        // A folder that has long been idle is looked at less closely.
        utimesSync(folder, 1, 1);
        assert.is(await other.ask("query", "N?"), "1");
        await holder.ask("lock");
        holder.signal("SIGSTOP");
        remove();
        assert.match(await other.ask("query", "N?"), LOCKED);
        assert.match(await other.ask("lock", { timeout: 0 }), LOCKED);
        assert.is(await other.ask("getAttribute", "resourceLockState"), "1");
        holder.signal("SIGCONT");
        assert.is(await holder.ask("query", "N?"), "1");
        await holder.ask("unlock");
      }
    }));

  test("a lock holds against a user who cannot read the folder", () =>
    withFolder(async (folder, program) => {
      const [holder, other] = [program(), program()];
      await holder.ask("lock", { key: "bench" });
      assert.match(await other.ask("query", "N?"), LOCKED);
      await other.ask("becomeUnprivileged");
      chmodSync(folder, 0o300);
      assert.match(await other.ask("query", "N?"), LOCKED);
      await holder.ask("unlock");
      assert.is(await other.ask("query", "N?"), "1");
      chmodSync(folder, 0o700);
    }));
}

test("where the system lists no sockets, an unreadable folder is an error that names the cure", () =>
  withFolder(async (folder, program) => {
    const other = program("noSocketTable");
    await other.ask("becomeUnprivileged");
    chmodSync(folder, 0o300);
    const outcome = await other.ask("query", "N?").finally(() => chmodSync(folder, 0o700));
    assert.match(outcome, /SYSTEM_ERROR.*cannot tell whether.*BENCHWIRE_LOCKS/);
  }));

test("a holder puts its deleted files back, and is told if another process took the lock first", () =>
  withFolder(async (folder, program) => {
    const [holder, other] = [program(), program("noSocketTable")];
    await holder.ask("lock");
    removeFrom(folder, /./);
    await eventually(() => readdirSync(folder).length === 2);
    assert.match(await other.ask("query", "N?"), LOCKED);
    holder.signal("SIGSTOP");
    removeFrom(folder, /./);
    await other.ask("lock");
    holder.signal("SIGCONT");
    assert.match(await holder.ask("query", "N?"), /RSRC_LOCKED.*lock was deleted.*another process has locked it since/);
    await Promise.all([holder.ask("unlock"), other.ask("unlock")]);
    assert.is(await holder.ask("query", "N?"), "1");
  }));

async function doAsTold(name, traits) {
  if (traits.includes("noSocketTable")) {
    const { matchAll } = String.prototype;
    // The table cannot be hidden from a process without privileges, so looking through it fails instead.
    String.prototype.matchAll = function (pattern) {
      if (this.startsWith("Num ")) throw new Error("no socket table");
      return matchAll.call(this, pattern);
    };
  }
  const session = await promises.open(name, { timeout: 20_000 });
  // Root can read any folder.
  const becomeUnprivileged = async () => process.getuid() === 0 && await dropRoot();
  for await (const line of createInterface({ input: process.stdin })) {
    const [count, method, ...args] = JSON.parse(line);
    const outcome = await ({ ...session, becomeUnprivileged })[method](...args)
      .then(String, (error) => `${error.symbol} ${error.message}`);
    console.log(`${count}: ${outcome}`);
  }
}

async function dropRoot() {
  const NOBODY = 65534;
  await import("../../../drivers/platform/runtime/lock_files.ts");
  if (!("Deno" in globalThis)) return process.setuid(NOBODY);
  const libc = process.platform === "darwin" ? "libSystem.dylib" : "libc.so.6";
  Deno.dlopen(libc, { setuid: { parameters: ["u32"], result: "i32" } }).symbols.setuid(NOBODY);
}

if (scene === undefined) test.run();
else if (scene[1] === "--told") await doAsTold(scene[0], scene.slice(2));
else {
  const session = await promises.open(scene[0], { timeout: 60_000 });
  await session.lock({ key: scene[1] || undefined });
  console.log("locked");
  await session.read();
}
