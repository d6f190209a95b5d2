import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { openDeviceLink } from "../../../drivers/transports/bus/device_link.ts";
import { boardBus } from "../../../drivers/transports/gpib/boards.ts";
import { listGpib } from "../../../drivers/transports/gpib/mod.ts";
import { bytes, failure, text } from "../../support/expect.ts";
import { withShortTimeout } from "../../support/gpib_bench.ts";
import { libraryTests } from "../../support/gpib_library.ts";

const libraryTest = libraryTests(test);
const [NI, BOTH] = [["-DNI"], [[], ["-DNI"]]];
const [CIC, REN_OPTION, ONE_SECOND] = [0x20, 0x0b, 11];
const PATIENT = { timeout: 20_000 };

for (const [code, symbol] of [[28, "EPWR"], [23, "EHDL"]]) {
  libraryTest(`NI-488.2: ${symbol} keeps its name, and the board is opened again`, async (bench) => {
    const { Gpib, c, open, received } = bench;
    await Gpib.write("5", "SET A");
    c.stand_in_fail(code);
    assert.is((await failure(Gpib.write("5", "SET B"), symbol)).code, code);
    const session = await open("GPIB0::5::INSTR", PATIENT);
    await session.write("SET C");
    c.stand_in_fail(code);
    await failure(session.write("SET D"), "VI_ERROR_CONN_LOST").finally(session.close);
    assert.equal(received(), ["A", "C"]);
  }, NI);
}

libraryTest("NI-488.2: a board that another program has locked is ELCK", async ({ Gpib, c, open }) => {
  const session = await open("GPIB0::5::INSTR", PATIENT);
  c.stand_in_fail(21);
  await failure(Gpib.write("5", "SET A"), "ELCK");
  await failure(session.write("SET A"), "VI_ERROR_RSRC_LOCKED");
  c.stand_in_fail(0);
  assert.is(await session.query("ECHO? FREE").finally(session.close), "FREE");
}, NI);

libraryTest("NI-488.2: a board that is not there is ENEB", ({ Gpib }) => failure(Gpib.write("1:5", "X"), "ENEB"), NI);

libraryTest("linux-gpib with only board 1: a listing does not spoil it", async ({ Gpib, received }) => {
  await Call.run(20_000, listGpib).catch(() => {});
  await Gpib.write("1:5", "SET B");
  await Gpib.misc("1:off");
  await failure(Gpib.write("0:5", "SET A"), "ENEB", /gpib\.conf/);
  assert.equal(received(), ["B"]);
}, ["-DMINOR=1"]);

libraryTest("linux-gpib's memory of a first board that was missing is explained", async ({ Gpib }) => {
  await failure(Gpib.write("3:5", "X"), "ENEB", /board 3/);
  await failure(Gpib.write("1:5", "X"), "ENEB", /start the program again/);
}, ["-DMINOR=1"]);

for (const moved of [0, 3, 6]) {
  libraryTest(`linux-gpib: unplugged after ${moved} bytes of a transfer`, async ({ Gpib, c, open }) => {
    const session = await open("GPIB0::5::INSTR", PATIENT);
    await session.write("*IDN?");
    c.stand_in_unplug_after(moved);
    await failure(session.read(), "VI_ERROR_CONN_LOST", /ENODEV/).finally(session.close);
    c.stand_in_unplug(0);
    c.stand_in_unplug_after(moved);
    const { count } = await failure(Gpib.write("5", "SET LONGER"), "EBNP", /ENODEV/);
    assert.is(count, moved === 0 ? 0 : undefined, "a count that may be an errno says nothing");
  });
}

libraryTest("linux-gpib: an unplugged adapter does not seem to have SRQ", async ({ Gpib, Ieee4882, c }) => {
  await Gpib.write("5", "SET A");
  c.stand_in_unplug(1);
  await failure(Ieee4882.waitSRQ(), "EBNP");
});

for (const flags of BOTH) {
  libraryTest(`a serial poll holds the board no longer than its time-out ${flags}`, async ({ Gpib, c }) => {
    await Gpib.serialPoll("5");
    await withShortTimeout(async (options) => {
      await failure(Gpib.serialPoll("7", options), "EABO");
      await Gpib.write("5", "SET A");
      assert.ok(c.stand_in_poll_time() < ONE_SECOND, "the last poll has only the time that is left");
    });
    assert.is(c.stand_in_open_devices(), 0);
    await Gpib.misc("pct 9");
    await failure(Gpib.serialPoll("5"), "ECIC");
    assert.is(c.stand_in_open_devices(), 0);
  }, flags);

  libraryTest(`a board that is not to be system controller leaves the bus alone ${flags}`, async ({ Gpib, c }) => {
    await Gpib.initialization("", { systemController: false });
    await failure(Gpib.write("5", "SET A"), "ECIC");
    c.stand_in_unplug(1);
    await failure(Gpib.write("5", "SET A"), "EBNP");
    c.stand_in_reset();
    await failure(Gpib.write("5", "SET A"), "ECIC");
    assert.equal([c.stand_in_pulses(), c.stand_in_remote_enables()], [0, 0]);
  }, flags);

  libraryTest(`without assertRenWithIfc, REN is never asserted ${flags}`, async ({ Gpib, c }) => {
    await Gpib.initialization("", { assertRenWithIfc: false });
    await Gpib.write("5", "SET A");
    assert.equal([c.stand_in_pulses(), c.stand_in_remote_enables()], [1, 0]);
  }, flags);

  libraryTest(`a program that begins with IFC gets one pulse, and REN ${flags}`, async ({ Ieee4882, c }) => {
    await Ieee4882.sendIFC();
    await Ieee4882.send(5, "SET A");
    assert.equal([c.stand_in_pulses(), c.stand_in_option(REN_OPTION)], [1, 1]);
  }, flags);

  libraryTest(`the status of a board that is offline is only reported ${flags}`, async ({ Gpib, c }) => {
    for (const command of ["pct 5", "off"]) await Gpib.misc(command);
    assert.is((await Gpib.status()).status & CIC, 0);
    await failure(Gpib.wait("", CIC, { timeout: 50 }), "EABO");
    assert.is(c.stand_in_pulses(), 1);
    assert.is((await Gpib.write("5", "SET A")).status & CIC, CIC);
  }, flags);

  libraryTest(`secondary address 31 is the byte 7F ${flags}`, ({ commands }) =>
    Call.run(20_000, async (call) => {
      const link = await openDeviceLink(await boardBus(0, call), { primary: 14, secondary: 31 }, call);
      const into = new Uint8Array(9);
      await link.write(bytes("ECHO? LAST\n"), true, call);
      assert.is(await link.readStatusByte(call), 0x10);
      assert.is(text(into.subarray(0, (await link.read(into, call)).count)), "LAST\n");
      assert.is(commands(), "40 3F 2E 7F 3F 20 18 4E 7F 19 5F 3F 20 4E 7F");
    }), flags);
}

test.run();
