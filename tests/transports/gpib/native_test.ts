import { writeFileSync } from "node:fs";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { announceClaim } from "../../../drivers/platform/runtime/lock_files.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { diagnoseGpib } from "../../../drivers/transports/gpib/diagnose.ts";
import { listGpib } from "../../../drivers/transports/gpib/mod.ts";
import { stepCovering, stepWithin } from "../../../drivers/transports/gpib/native/timeouts.ts";
import { promises } from "../../../mod.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { withSettings, withShortTimeout } from "../../support/gpib_bench.ts";
import { libraryTests, standInLibrary } from "../../support/gpib_library.ts";
import { gpibSuite } from "../../support/gpib_suite.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { playScene, scene } from "../../support/scene.ts";

const libraryTest = libraryTests(test);

/** Cancels a call once the library has addressed its talker, and leaves the library in it. */
async function cancelWhileHeld({ c, commands }, start) {
  const stop = new AbortController();
  c.stand_in_hold(1);
  commands();
  const failing = failure(start({ signal: stop.signal }), "VI_ERROR_ABORT");
  await eventually(() => commands().includes("3F 20"));
  stop.abort();
  await failing;
}

if (scene) {
  const session = await promises.open("GPIB0::5::INSTR", { timeout: 20_000 });
  await session.enableEvent("serviceRequest");
  console.log(await session.query("ECHO? ALONE"));
} else {
  gpibSuite("a library like linux-gpib", () => standInLibrary());
  linkSuite("a library like linux-gpib", async () => {
    const bench = await standInLibrary();
    const [disturb, repair] = [1, 0].map((unplugged) => () => bench.c.stand_in_unplug(unplugged));
    return { ...bench, name: "GPIB0::5::INSTR", disturb, repair };
  });

  test("a time-out becomes one of the 18 steps", () => {
    const times = [0, 10, 11, 1000, 2000, 25_000, 1e6, 1e6 + 1, Infinity];
    assert.equal(times.map(stepCovering), [7, 7, 8, 11, 12, 14, 17, 0, 0]);
    assert.equal(times.map(stepWithin), [7, 7, 7, 11, 11, 13, 17, 17, 17]);
  });

  libraryTest("the terminator is handed down, for a device without EOI", async ({ open, Gpib }) => {
    const session = await open("GPIB0::5::INSTR", { readTermination: "\n", timeout: 20_000 });
    assert.is(await session.query("NOEOI?").finally(session.close), "+1.0E+00");
    await withShortTimeout(async (options) => {
      await Gpib.write("5", "NOEOI?");
      assert.is(text((await failure(Gpib.read("5", 100, options), "EABO")).partial), "+1.0E+00\r\n");
    });
  });

  libraryTest("a waiting read leaves the event loop free", async ({ Gpib }) => {
    await Gpib.write("5", "LATE? 300,SLOW");
    const reading = Gpib.read("5", 100);
    assert.is(await Promise.race([reading, sleep(20).then(() => "timer")]), "timer");
    assert.is((await reading).text, "SLOW\n");
  });

  libraryTest("a cancelled read ends before the library does, and loses nothing", async (bench) => {
    const { Gpib, c } = bench;
    await Gpib.write("5", "ECHO? ONE;TWO");
    await cancelWhileHeld(bench, (options) => Gpib.read("5", 100, options));
    c.stand_in_hold(0);
    await Gpib.write("9", "ECHO? OTHER");
    assert.is((await Gpib.read("9", 100)).text, "OTHER\n");
    assert.is((await Gpib.read("5", 2)).text, "ON");
    assert.is((await Gpib.read("5", 100, { mode: 59 })).text, "E;");
    const { text, status } = await Gpib.read("5", 100);
    assert.equal([text, status & 0x2000], ["TWO\n", 0x2000]);

    await Gpib.write("5", "ECHO? STALE");
    await cancelWhileHeld(bench, (options) => Gpib.read("5", 100, options));
    c.stand_in_hold(0);
    await Gpib.write("5", "ECHO? FRESH");
    assert.is((await Gpib.read("5", 100)).text, "FRESH\n");
  });

  libraryTest("a read keeps its deadline when the library does not", async ({ Gpib, c }) => {
    await Gpib.write("5", "ECHO? LATE");
    c.stand_in_hold(1);
    assert.is((await failure(Gpib.read("5", 100, { timeout: 50 }), "EABO")).status & 0x4020, 0x4020);
    c.stand_in_hold(0);
    assert.is((await Gpib.read("5", 100)).text, "LATE\n");
  });

  libraryTest("a request for service outlasts the poll that was given up", async (bench) => {
    const { Gpib, c } = bench;
    await Gpib.write("5", "*SRE 16");
    await Gpib.write("5", "ECHO? READY");
    await cancelWhileHeld(bench, (options) => Gpib.serialPoll("5", options));
    c.stand_in_hold(0);
    assert.is((await Gpib.waitForRqs("5")).statusByte, 0x50);
    assert.is((await Gpib.serialPoll("5")).statusByte, 0x10);
  });

  libraryTest("a board that is opened again waits for the call that is still running", async (bench) => {
    const { Gpib, c } = bench;
    await Gpib.write("5", "ECHO? HELD");
    await cancelWhileHeld(bench, (options) => Gpib.read("5", 100, options));
    await Gpib.misc("off");
    await failure(Gpib.write("9", "SET A", { timeout: 300 }), "EABO");
    c.stand_in_hold(0);
    assert.is(c.stand_in_overlaps(), 0);
  });

  libraryTest("without re-addressing, a long wait addresses its talker once", async ({ Gpib, open, commands }) => {
    await Gpib.initialization("", { requireReaddressing: false });
    const session = await open("GPIB0::5::INSTR", { timeout: 20_000 });
    assert.is(await session.query("LATE? 1100,SLOW").finally(session.close), "SLOW");
    assert.is(commands(), "40 3F 25 3F 20 45");
  });

  libraryTest("opening pulses IFC only on a board that is not in charge yet", async ({ Gpib, c }) => {
    await Gpib.misc("off");
    await Gpib.write("5", "SET A");
    assert.is(c.stand_in_pulses(), 1);
  });

  libraryTest(
    "another program's lock stops the functions, and this program's does not",
    async ({ Gpib, Ieee4882, open, received }) => {
      const session = await open("GPIB2::9::INSTR", { lock: true, timeout: 20_000 });
      await Gpib.write("2:9", "SET OWN").finally(session.close);
      const claim = await announceClaim("GPIB2::9::INSTR", undefined);
      try {
        await failure(Gpib.write("2:9", "SET LOCKED"), "EOWN", /another process/);
        await failure(Ieee4882.triggerList([5, 9], { bus: 2 }), "EOWN");
        await Gpib.write("2:5", "SET FREE");
      } finally {
        claim.withdraw();
      }
      assert.equal(received(), ["OWN", "FREE"]);
    },
  );

  for (const flags of [[], ["-DNI"]]) {
    libraryTest(`the board's settings reach the library ${flags}`, async ({ Gpib, Ieee4882, c, commands }) => {
      await Ieee4882.send(5, "*IDN?");
      assert.is((await Ieee4882.receive(5, 4)).text, "ACME", "a second line feed would have ended the query");
      await Ieee4882.sendList([5, 9], "ECHO? WIDE");
      assert.is((await Ieee4882.receive(9, 100)).text, "WIDE\n");
      await Ieee4882.receiveSetup(5);
      assert.is((await Ieee4882.rcvRespMsg(100, { mode: 68 })).text, "WID");
      commands();
      await Gpib.initialization("21+2", { istBitSense: true });
      for (const command of ["rsv A", "ppc 0x6A"]) await Gpib.misc(command);
      assert.equal([0x01, 0x02, 0x05, 0x0b, 0x20, 0x21].map(c.stand_in_option), [21, 0x62, 0x6a, 1, 1, 0x41]);
      await Gpib.trigger("2:5");
      assert.is(commands(), "55 62 3F 25 08");
      await (flags.length > 0 ? Gpib.misc("gts 1") : failure(Gpib.misc("gts 1"), "ECAP"));
      assert.equal([(await Gpib.misc("pct 9")).status & 0x20, commands()], [0, "49 09"]);
    }, flags);
  }

  libraryTest("an unplugged adapter is EBNP, and works again once it is back", async ({ Gpib, c, received }) => {
    await Gpib.write("5", "SET A");
    c.stand_in_unplug(1);
    await failure(Gpib.write("5", "SET B"), "EBNP");
    c.stand_in_unplug(0);
    await Gpib.write("5", "SET C");
    assert.equal(received(), ["A", "C"]);
  });

  libraryTest("a board that the library lacks is ENEB", async ({ Gpib, open }) => {
    await failure(Gpib.write("1:5", "X"), "ENEB", /cannot open its board 1/);
    await failure(Gpib.write("16:5", "X"), "ENEB", /boards 0 to 15/);
    await failure(open("GPIB1::5::INSTR", { timeout: 20_000 }), "VI_ERROR_INTF_NUM_NCONFIG");
  });

  libraryTest("the listing has each listener, and the doctor each board", async ({ path }) => {
    const names = (await Call.run(20_000, listGpib)).map(({ name }) => name).filter((name) => name.startsWith("GPIB0"));
    assert.equal(names, ["GPIB0::5::INSTR", "GPIB0::9::INSTR", "GPIB0::12::0::INSTR", "GPIB0::12::3::INSTR"]);
    const findings = await Call.run(20_000, diagnoseGpib);
    assert.equal(findings.map(({ subject, ok }) => [subject, ok]), [["GPIB library", true], ["GPIB0", true], [
      "GPIB2",
      true,
    ]]);
    assert.is(findings[0].detail, path);
  });

  libraryTest("a program ends by itself with the board open and events enabled", async () => {
    assert.equal(await playScene(["alone"]), { code: 0, output: "ALONE\n" });
  });

  test("a library that does not load is named with its cause, and no other is tried", async () => {
    const { api, close } = withSettings("[libraries]\ngpib = './other_cpu.so'\n");
    writeFileSync(process.env.BENCHWIRE_CONFIG.replace("benchwire.toml", "other_cpu.so"), "not for this processor");
    const tried = /tried \S+other_cpu\.so \([^()]+\)\. Install linux-gpib or NI-488\.2/;
    try {
      assert.is((await failure(api.Ieee4882.send(22, "*IDN?"), "EDVR", tried)).status & 0x8000, 0x8000);
      await failure(api.open("GPIB0::22::INSTR", { timeout: 20_000 }), "VI_ERROR_LIBRARY_NFOUND", tried);
      const [{ ok, advice }] = await Call.run(20_000, diagnoseGpib);
      assert.equal([ok, advice.startsWith("Install")], [false, true]);
    } finally {
      await close();
    }
  });

  test.run();
}
