import { test } from "uvu";
import * as assert from "uvu/assert";
import { hardwareLayer, Visa } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { overPty, overTcp } from "../../support/gpib_adapter.ts";
import { standInLibrary } from "../../support/gpib_library.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { benchDevices } from "../../support/stand_ins/prologix.ts";
import { roundTrip, withSession } from "../../trace/support.ts";

const PATIENT = { timeout: 20_000 };
const DEVICE = "GPIB7::5::INSTR";

const nameOf = ({ resource }, board = 7) =>
  resource.replace(/^TCPIP(.*)SOCKET/, `PRLGX-TCPIP${board}$1INTFC`).replace(
    /^ASRL(.*)INSTR/,
    `PRLGX-ASRL${board}::$1INTFC`,
  );

/** An adapter that no settings file names. */
async function unconfigured(over, model) {
  const { devices, ...rest } = benchDevices();
  const bench = await over(model, devices);
  bench.forgetSettings();
  return { ...rest, ...bench };
}

for (const [over, model] of [[overTcp, "prologix"], [overPty, "ar488"]]) {
  linkSuite(`a device behind ${model}'s PRLGX name`, async () => {
    const bench = await unconfigured(over, model);
    const adapter = await bench.api.open(nameOf(bench), PATIENT);
    const { api, faults, tokens } = bench;
    const disturb = (random) => random() < 0.5 ? faults.truncate(1) : faults.delay(Math.floor(random() * 20));
    const close = () => adapter.close().finally(bench.close);
    return { api, name: DEVICE, received: () => tokens, blockSize: 5000, disturb, close };
  });
}

test("the names have PyVISA's defaults", () => {
  const canonical = (name) => Visa.parseName(name).canonical;
  assert.is(canonical("gpib::intfc"), "GPIB0::INTFC");
  assert.is(canonical("PRLGX-TCPIP::localhost::INTFC"), "PRLGX-TCPIP0::localhost::1234::INTFC");
  assert.is(canonical("PRLGX-TCPIP2::[::1]::99::INTFC"), "PRLGX-TCPIP2::[::1]::99::INTFC");
  assert.is(canonical("PRLGX-ASRL::/dev/ttyUSB0::INTFC"), "PRLGX-ASRL0::/dev/ttyUSB0::INTFC");
  assert.is(canonical("PRLGX-ASRL1::3::INTFC"), "PRLGX-ASRL1::3::INTFC");
  for (const name of ["GPIB0::5::INTFC", "PRLGX-TCPIP::localhost", "PRLGX-ASRL::INTFC"]) {
    assert.throws(() => canonical(name), /not a resource name/);
  }
});

test("the adapter serves its board until the last session to it has closed", async () => {
  const bench = await unconfigured(overTcp, "prologix");
  const { open, Gpib } = bench.api;
  const adapter = await open(nameOf(bench), PATIENT);
  const device = await open(DEVICE, PATIENT);
  await Gpib.write("7:5", "SET A");
  await failure(adapter.write("++auto 1"), "VI_ERROR_NSUP_OPER");
  await failure(device.setAttribute("gpibUnaddressEnable", true), "VI_ERROR_NSUP_ATTR_STATE");
  assert.is(await device.getAttribute("gpibRenState"), -1);
  await adapter.close();
  await failure(open(DEVICE, { vendorVisa: true }), "VI_ERROR_RSRC_BUSY");
  await failure(open("PRLGX-TCPIP7::127.0.0.1::1::INTFC"), "VI_ERROR_RSRC_BUSY");
  await failure(open(nameOf(bench, 8)), "VI_ERROR_RSRC_BUSY");
  assert.is(await device.query("GET?"), "A");
  assert.is(bench.sockets.length, 1);
  await device.close();
  await withSession(bench.api, nameOf(bench, 8), () => Gpib.write("8:5", "SET B"), PATIENT);
  assert.equal([bench.sockets.length, bench.tokens], [2, ["A", "B"]]);
  await bench.close();
});

test("a board that is configured or in use is a clash, and nothing is sent", async () => {
  const bench = await overTcp("prologix", benchDevices().devices);
  for (const [board, why] of [[0, "GPIB0 is set up in"], [7, "is GPIB0 already"]]) {
    assert.match((await failure(bench.api.open(nameOf(bench, board)), "VI_ERROR_RSRC_BUSY")).message, why);
  }
  const library = await standInLibrary();
  await library.api.Gpib.write("5", "SET A");
  const error = await failure(library.api.open(nameOf(bench, 0)), "VI_ERROR_RSRC_BUSY");
  assert.match(error.message, "using another board as GPIB0");
  assert.is(bench.sockets.length, 0);
  await library.close();
  bench.forgetSettings();
  await bench.close();
});

test("an adapter's session and its devices are traced and replayed", async () => {
  const bench = await unconfigured(overTcp, "ar488");
  const program = (api) =>
    withSession(api, nameOf(bench), async (adapter) => {
      await adapter.groupExecuteTrigger([5]);
      return await withSession(api, DEVICE, (device) => device.query("EVENTS?"), PATIENT);
    }, PATIENT);
  assert.is((await roundTrip(program, hardwareLayer).finally(bench.close)).result, "1,0,0");
});

test.run();
