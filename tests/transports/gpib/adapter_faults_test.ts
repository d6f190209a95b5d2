import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { openDeviceLink } from "../../../drivers/transports/bus/device_link.ts";
import { boardBus } from "../../../drivers/transports/gpib/boards.ts";
import { bytes, eventually, failure, text } from "../../support/expect.ts";
import { adapterTests, overTcp, plainDevice } from "../../support/gpib_adapter.ts";
import { withSettings, withShortTimeout } from "../../support/gpib_bench.ts";
import { openPty } from "../../support/pty.ts";

const adapterTest = adapterTests(test);

/** A meter that never asserts EOI, and has a new reading a few milliseconds after each one is taken. */
function freeRunningMeter() {
  let [taken, due] = [0, 0];
  return {
    ...plainDevice(),
    stop: () => due = Infinity,
    get hasOutput() {
      return performance.now() >= due;
    },
    send(into) {
      const reading = bytes(`+${++taken}.0E+00\r\n`);
      into.set(reading);
      due = performance.now() + 5;
      return { count: reading.length, end: false };
    },
  };
}

for (const model of ["ar488", "prologix"]) {
  adapterTest(`${model}: a read from a meter that never stops ends at its termination`, model, async (bench) => {
    const { session, devices, Gpib } = bench;
    const meter = devices[5] = freeRunningMeter();
    await session.setAttribute("readTermination", "\r\n");
    try {
      assert.is(await session.read(), "+1.0E+00");
      await Gpib.write("9", "OUTP OFF", { timeout: 8000 });
      assert.is((await Gpib.read("5", 100, { mode: 2 })).text, "+2.0E+00\r\n");
    } finally {
      meter.stop();
    }
  });

  adapterTest(`${model}: secondary address 31 is refused, and no other device gets the data`, model, async (bench) => {
    await bench.Gpib.write("9", "A");
    await Call.run(20_000, async (call) => {
      const link = await openDeviceLink(await boardBus(0, call), { primary: 5, secondary: 31 }, call);
      const refused = (pending) => failure(pending, "VI_ERROR_NSUP_OPER", /secondary address 31/);
      assert.is((await refused(link.write(bytes("B"), true, call))).count, 0);
      await refused(link.read(new Uint8Array(1), call));
      await refused(link.clear(call));
      await refused(link.readStatusByte(call));
    });
    assert.equal([bench.devices[5].heard, bench.devices[9].heard], [[], [["A", true]]]);
  });

  adapterTest(`${model}: text in place of silence is an error that shows it`, model, async (bench) => {
    const { Gpib, devices, sockets } = bench;
    devices[5].clear = devices[5].receive = () => sockets[0].write("Transmit failed!\r\n");
    await failure(Gpib.clear("5"), "EBUS", /\+\+clr with "Transmit failed!"/);
    assert.is((await failure(Gpib.write("5", "A"), "EBUS", /"Transmit failed!"/)).count, undefined);
    await Gpib.write("9", "B");
  });
}

adapterTest("an AR488 whose read never ends says so, and is then given up", "ar488", async ({ Gpib, devices }) => {
  const meter = devices[5] = freeRunningMeter();
  const cause = /still reading from device 5.*E\+00.*readTermination/;
  try {
    await Gpib.read("5", 4);
    assert.is((await withShortTimeout((options) => failure(Gpib.write("9", "A", options), "EABO", cause))).count, 0);
    await failure(Gpib.write("9", "A", { timeout: 60_000 }), "EBNP", cause);
  } finally {
    meter.stop();
  }
});

adapterTest("an AR488 that watches for a terminator gives no byte as EOI", "ar488", async ({ Gpib, devices }) => {
  await withShortTimeout(async (options) => {
    await Gpib.write("5", "ASK");
    devices[5].say("1\x9d");
    const error = await failure(Gpib.read("5", 100, { ...options, mode: 2 }), "EABO", /cannot see EOI/);
    assert.is(text(error.partial), "1\x9d");
  });
});

adapterTest("a write that an AR488 drops is no success", "ar488", async ({ Gpib, devices, lines }) => {
  assert.is((await failure(Gpib.write("7", "OUTP OFF"), "EABO", /device 7 did not take/)).count, undefined);
  devices[5].holdsOff = true;
  await Call.run(20_000, async (call) => {
    const link = await openDeviceLink(await boardBus(0, call), { primary: 5 }, call);
    const writing = failure(link.write(bytes("A"), true, call), "VI_ERROR_ABORT");
    await eventually(() => lines.includes("A\n"));
    call.abort();
    assert.is((await writing).count, undefined, "the device may yet take it, or not");
  });
});

adapterTest("an AR488's parallel poll, which is always 0, is refused", "ar488", async ({ Ieee4882 }) => {
  await failure(Ieee4882.pPoll(), "ECAP");
});

for (const [state, left] of [["verbose", { verbose: true }], ["polling by itself", { srqauto: "1" }]]) {
  test(`an AR488 that was left ${state} opens`, async () => {
    const devices = { 5: { ...plainDevice(), requestsService: true } };
    const { api, close } = await overTcp("ar488", devices, left);
    await api.Gpib.write("5", "A", { timeout: 10_000 }).finally(close);
    assert.equal(devices[5].heard, [["A", true]]);
  });
}

test("a port where something else answers is an error that shows what it sent", async () => {
  const pty = await openPty();
  pty.onData(() => pty.write(bytes("ERR 7\r\n")));
  const { api, close } = withSettings(`[gpib.0]\nadapter = "ar488"\nresource = "ASRL${pty.path}::INSTR"\n`);
  const message = /does not answer as an AR488.*It sent "ERR 7\\r\\n/;
  await withShortTimeout((options) => failure(api.Gpib.write("5", "X", options), "EABO", message))
    .finally(close).finally(pty.hangUp);
});

test.run();
