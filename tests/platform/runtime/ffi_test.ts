import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  addressOf,
  LAST_ERROR,
  lastError,
  NativeThread,
  peek,
  readCString,
  readMemory,
  readValue,
  SYSTEM_LIBRARY,
} from "../../../drivers/platform/runtime/ffi.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { compileLibrary } from "../../support/compile_c.ts";
import { repoPath } from "../../support/paths.ts";
import { eventually, failure } from "../../support/expect.ts";
import { run } from "../../support/run.ts";
import { playScene, scene } from "../../support/scene.ts";
import { openSample } from "./sample.ts";

const path = compileLibrary(repoPath("tests", "platform", "runtime", "sample.c"));
const library = await openSample([path]);
const c = library.functions;
const thread = new NativeThread();

test("numbers of every width cross unchanged, on this thread and on another", async () => {
  const expected = [-5, 0xfffe, 0xffff_fffe, 0xffff_ffff_ffff_fffen, 1n, -(2 ** 40), 0.75];
  assert.equal([
    c.negate8(5),
    c.invert16(1),
    c.invert32(1),
    c.invert64(1),
    c.invert64(0xffff_ffff_ffff_fffen),
    c.subtract(0, 2 ** 40),
    c.scale(1.5, 0.5),
  ], expected);
  assert.equal(
    await thread.run([
      c.negate8.step(5),
      c.invert16.step(1),
      c.invert32.step(1),
      c.invert64.step(1),
      c.invert64.step(0xffff_ffff_ffff_fffen),
      c.subtract.step(0, 2 ** 40),
      c.scale.step(1.5, 0.5),
    ]),
    expected,
  );
});

test("strings go in as UTF-8 and are read back from a pointer", async () => {
  assert.equal([c.text_length("µs"), c.text_length(""), c.text_length(null)], [3, 0, 999]);
  assert.is(readCString(c.greeting()), "50 µs");
  assert.is(readCString(Uint8Array.of(65, 0, 66)), "A");
  assert.equal(readMemory(c.greeting(), 2), Uint8Array.of(0x35, 0x30));
  assert.is(c.nothing(), 0n);
  assert.equal(await thread.run([c.text_length.step("abc"), c.greeting.step()]), [3, c.greeting()]);
  assert.throws(() => c.text_length("a\0b"), /NUL/);
});

test("an array is changed in place, from its own offset", async () => {
  const bytes = Uint8Array.of(1, 2, 3, 4);
  c.increment(bytes.subarray(1), 1);
  await thread.run([c.increment.step(bytes.subarray(2), 2)]);
  c.increment(addressOf(bytes), 1);
  assert.equal(bytes, Uint8Array.of(2, 3, 4, 5));
  const out = new Uint8Array(8);
  c.store_long(out);
  assert.is(readValue(out, "long"), -5);
});

test("optional functions and variables are found or undefined", async () => {
  assert.is(c.absent, undefined);
  assert.is(library.variable("absent"), undefined);
  const counter = library.variable("counter")!;
  assert.is(readValue(counter, "i32"), 41);
  assert.equal(await thread.run([c.count_up.step(), peek(counter, "i32")]), [undefined, 42]);
});

test("errno and thread-local state belong to the call before them", async () => {
  c.fail_with(11);
  const elsewhere = thread.run([c.fail_with.step(22), LAST_ERROR, c.get_thread_status.step()]);
  assert.equal(await elsewhere, [-1, 22, 22]);
  assert.is(lastError(), 11);
  assert.is(c.get_thread_status(), 11);
});

test("the search passes over bad candidates, and names the cause of each when none loads", async () => {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  const bad = [join(folder, "missing.so"), join(folder, "text.so"), SYSTEM_LIBRARY[0], "libbenchwire-none.so"];
  writeFileSync(bad[1], "not a library, though long enough to have a header ".repeat(4));
  try {
    assert.is((await openSample([...bad, path])).path, path);
    const { message } = await failure(openSample(bad), "VI_ERROR_LIBRARY_NFOUND");
    assert.match(message, /: tried \S+text\.so \([^)]*ELF.*\(it lacks negate8, /);
    assert.ok(message.endsWith(`); not found: ${bad[0]}, ${bad[3]}`), message);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test("more threads than Node's pool has can block at once, and this thread can release them", async () => {
  const threads = Array.from({ length: 5 }, () => new NativeThread());
  const blocked = threads.map((each) => each.run([c.block.step()]));
  await eventually(() => c.waiting_count() === threads.length);
  assert.equal(await thread.run([c.negate8.step(1)]), [-1]);
  c.set_released(1);
  assert.equal((await Promise.all(blocked)).flat(), [7, 7, 7, 7, 7]);
  for (const each of threads) each.close();
  await failure(threads[0].run([c.block.step()]), "VI_ERROR_ABORT");
});

test("steps whose call ends while they wait for the thread never run", async () => {
  c.set_released(0);
  const bytes = Uint8Array.of(0);
  const blocked = thread.run([c.block.step()]);
  await failure(Call.run(10, (call) => thread.run([c.increment.step(bytes, 1)], { call })), "VI_ERROR_TMO");
  c.set_released(1);
  await blocked;
  await thread.run([]);
  assert.is(bytes[0], 0);
});

test("a program with a blocked thread ends with its own code, exit listeners and crash report", async () => {
  const [ended, crashed] = await Promise.all([playScene(["end"]), playScene(["crash"])]);
  assert.equal(ended, { code: 3, output: "goodbye\n" });
  assert.is(crashed.code, 1);
  assert.match(crashed.output, "the script's own mistake");
});

// On Node this suite is one bundled file, so a copy elsewhere has no koffi, or one of the test's making.
if (!("Deno" in globalThis)) {
  test("the advice to install again is given only when koffi is what is missing", async () => {
    const complaint = async (koffi) => {
      const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
      copyFileSync(process.argv[1], join(folder, "program.mjs"));
      if (koffi !== undefined) {
        mkdirSync(join(folder, "node_modules/koffi"), { recursive: true });
        writeFileSync(join(folder, "node_modules/koffi/index.js"), koffi);
      }
      const { stderr } = await run(process.execPath, [join(folder, "program.mjs"), "--scene", "end"]);
      rmSync(folder, { recursive: true });
      return /IoError: (cannot call native code: .*)/.exec(stderr)?.[1] ?? stderr;
    };
    const [missing, broken] = await Promise.all([complaint(), complaint('throw new Error("the disk is full");')]);
    assert.match(missing, /'koffi'.*; install the package again, with its optional dependencies$/);
    assert.is(broken, "cannot call native code: the disk is full");
  });
}

if (scene === undefined) test.run();
else {
  await thread.run([]);
  void new NativeThread().run([c.block.step()], { background: true });
  await eventually(() => c.waiting_count() === 1);
  process.on("exit", () => console.log("goodbye"));
  if (scene[0] === "crash") throw new Error("the script's own mistake");
  process.exitCode = 3;
}
