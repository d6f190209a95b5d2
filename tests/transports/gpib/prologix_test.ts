import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { listGpib } from "../../../drivers/transports/gpib/mod.ts";
import { promises } from "../../../mod.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { adapterTests, overPty, overTcp } from "../../support/gpib_adapter.ts";
import { withShortTimeout } from "../../support/gpib_bench.ts";
import { gpibSuite } from "../../support/gpib_suite.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { playScene, scene } from "../../support/scene.ts";
import { benchDevices } from "../../support/stand_ins/prologix.ts";

const NEITHER_HAS = ["anyCommand", "severalListeners"];

const adapterTest = adapterTests(test);

if (scene) {
  const session = await promises.open("GPIB0::5::INSTR", { timeout: 20_000 });
  await session.enableEvent("serviceRequest");
  console.log(await session.query("ECHO? ALONE"));
} else {
  gpibSuite("a Prologix over TCP", () => overTcp("prologix", benchDevices().devices), [
    ...NEITHER_HAS,
    "universal",
    "releaseRen",
    "parallelPoll",
  ]);
  gpibSuite("an AR488 on a pseudo-terminal", () => overPty("ar488", benchDevices().devices), [
    ...NEITHER_HAS,
    "groupTrigger",
    "parallelPoll",
  ]);
  linkSuite("a Prologix on a pseudo-terminal", async () => {
    const { devices, tokens, faults } = benchDevices();
    const disturb = (random) => random() < 0.5 ? faults.truncate(1) : faults.delay(Math.floor(random() * 20));
    return { ...await overPty("prologix", devices), name: "GPIB0::5::INSTR", received: () => tokens, disturb };
  });

  adapterTest("special bytes are escaped on the way out, and not on the way in", "prologix", async (bench) => {
    await bench.session.writeBytes(Uint8Array.of(0x57, 0x0a, 0x0d, 0x1b, 0x2b));
    assert.ok(bench.lines.includes("\x57\x1b\x0a\x1b\x0d\x1b\x1b\x1b\x2b\n"));
    await bench.session.write("++rst");
    assert.equal(bench.devices[5].heard, [["W\n\r\x1b+", true], ["++rst\n", true]]);
    bench.devices[5].say("\x1b\n");
    assert.equal([...(await bench.session.readBytes(10)).data], [0x1b, 0x0a]);
  });

  adapterTest("each change of device has its ++addr, and a read its ++read", "prologix", async (bench) => {
    await bench.Gpib.write("5", "A");
    await bench.Gpib.write("9", "B");
    bench.devices[5].say("C\n");
    assert.is((await bench.Gpib.read("5", 9)).text, "C\n");
    const essential = bench.lines.filter((line) => /^(\+\+(addr|read) |[^+])/.test(line));
    assert.equal(essential, ["++addr 5\n", "A\n", "++addr 9\n", "B\n", "++addr 5\n", "++read eoi\n"]);
  });

  adapterTest("a reply that outlasts the adapter's own time-out is asked for again", "prologix", async (bench) => {
    const reading = bench.session.read();
    await eventually(() => bench.lines.filter((line) => line === "++read eoi\n").length === 2);
    bench.devices[5].say("SLOW\n");
    assert.is(await reading, "SLOW");
    const waits = bench.lines.filter((line) => line.startsWith("++read_tmo_ms"));
    assert.equal(waits, ["++read_tmo_ms 1000\n", "++read_tmo_ms 3000\n"]);
  });

  for (const [model, request] of [["prologix", "++read 10\n"], ["ar488", "++read\n"]]) {
    adapterTest(`${model}: a reply without EOI ends at its terminator`, model, async ({ session, devices, lines }) => {
      await session.setAttribute("readTermination", "\n");
      devices[5].say("+1.0E+00\r\n", false);
      assert.is(await session.read(), "+1.0E+00");
      assert.ok(lines.includes(request));
    });
  }

  adapterTest("data that looks like the mark for EOI is data", "ar488", async ({ Gpib, devices }) => {
    devices[5].say("\x01\x9d", false);
    const reading = Gpib.read("5", 100);
    await sleep(120);
    devices[5].say("\x02\x9d");
    assert.is((await reading).text, "\x01\x9d\x02\x9d");
  });

  adapterTest("a write longer than an AR488's buffer has EOI at its end alone", "ar488", async ({ Gpib, devices }) => {
    await Gpib.write("5", "x".repeat(300));
    assert.is(devices[5].heard.map(([data]) => data).join(""), "x".repeat(300));
    assert.equal(devices[5].heard.map(([, end]) => end), [false, false, true]);
    await failure(Gpib.serialPoll("5+1"), "ECAP", /secondary/);
  });

  adapterTest("a time-out carries the bytes that did come", "prologix", async ({ Gpib, devices }) => {
    await withShortTimeout(async (options) => {
      await Gpib.write("5", "ASK");
      devices[5].say("HALF", false);
      assert.is(text((await failure(Gpib.read("5", 100, options), "EABO")).partial), "HALF");
    });
  });

  adapterTest("a lost adapter fails the call under way, and is opened again by the next", "prologix", async (bench) => {
    const reading = failure(bench.session.read(), "VI_ERROR_CONN_LOST");
    await eventually(() => bench.lines.includes("++read eoi\n"));
    bench.drop();
    await reading;
    await bench.Gpib.write("9", "ONCE");
    assert.equal([bench.devices[9].heard, bench.sockets.length], [[["ONCE", true]], 2]);
  });

  test("an AR488 that was left as a device becomes the controller", async () => {
    const { api, lines, close } = await overTcp("ar488", benchDevices().devices, { mode: "0" });
    await api.Gpib.write("5", "*RST").finally(close);
    assert.ok(lines.includes("++mode 1\n") && lines.includes("*RST\n"));
  });

  test("an adapter that is still starting is waited for", async () => {
    const { api, lines, close } = await overPty("ar488", benchDevices().devices, 300);
    await api.Gpib.write("5", "*RST").finally(close);
    assert.ok(lines.includes("*RST\n") && !lines.includes("++eot_char 127\n"));
  });

  test("a port that does not answer is named, and a listing opens no adapter", async () => {
    const silent = await overPty("prologix", {}, Infinity);
    const message = /ASRL.* does not answer as a Prologix/;
    await withShortTimeout((options) => failure(silent.api.Gpib.write("5", "X", options), "EABO", message)).finally(
      silent.close,
    );
    const { sockets, close } = await overTcp("prologix", {});
    assert.equal([await Call.run(20_000, listGpib), sockets.length], [[], 0]);
    await close();
  });

  test("a program ends by itself with the adapter open and events enabled", async () => {
    const { close } = await overTcp("prologix", benchDevices().devices);
    assert.equal(await playScene(["alone"]).finally(close), { code: 0, output: "ALONE\n" });
  });

  test.run();
}
