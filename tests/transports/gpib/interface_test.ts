import { test } from "uvu";
import * as assert from "uvu/assert";
import { Gpib, promises, Sim } from "../../../mod.ts";
import { echoInstrument } from "../../support/echo_instrument.ts";
import { failure, sleep } from "../../support/expect.ts";
import { gpibBench } from "../../support/gpib_bench.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { useStandIn } from "../../support/stand_ins/visa.ts";
import { outcome, roundTrip, withSession } from "../../trace/support.ts";

const [SEND, RECEIVE, CLEAR] = ["MTA0 UNL MLA5", "UNL MLA0 MTA5", "MTA0 UNL MLA5 SDC"].map(Gpib.commandBytes);

function simulated(boards) {
  const bench = gpibBench(boards);
  const sim = Sim.make(bench.options);
  return { ...bench, sim, api: promises.withLayer(sim.layer) };
}

function boardTest(name, body, boards) {
  test(name, () => {
    const bench = simulated(boards);
    const use = (board) => body(board, { ...bench, ...bench.api });
    return withSession(bench.api, "GPIB0::INTFC", use, { timeout: 20_000 });
  });
}

/** Device 5 as a program reaches it through the board: it addresses each transfer, and clears after a failure. */
function deviceThrough(board) {
  let mustClear = false;
  const exchange = (write, read) => async (...given) => {
    const options = given.at(-1)?.constructor === Object ? given.pop() : {};
    const bus = await board.reserve(options);
    try {
      if (write) await bus.sendCommand(mustClear ? CLEAR : SEND, options);
      if (write) await bus[write](...given.splice(0), options);
      if (write) mustClear = false;
      if (read) await bus.sendCommand(RECEIVE, options);
      if (read) return await bus[read](...given, options);
    } catch (error) {
      mustClear = true;
      throw error;
    } finally {
      await bus.close();
    }
  };
  return {
    write: exchange("write"),
    writeBlock: exchange("writeBlock"),
    read: exchange(undefined, "read"),
    readBytes: exchange(undefined, "readBytes"),
    query: exchange("write", "read"),
    queryNumbers: exchange("write", "readNumbers"),
    queryBlock: exchange("write", "readBlock"),
    close: board.close,
  };
}

linkSuite("a session to the simulated board", () => {
  const { api, sim, tokens } = simulated();
  const faults = sim.faults("GPIB0::5::INSTR");
  return {
    name: "GPIB0::INTFC",
    api: { open: (...given) => api.open(...given).then(deviceThrough) },
    received: () => tokens,
    disturb: (random) => random() < 0.5 ? faults.truncate(1) : faults.delay(Math.floor(random() * 20)),
    close() {},
  };
});

boardTest("data goes to the device that the session addressed, whoever came between", async (board, bench) => {
  await board.sendCommand(SEND);
  await bench.Gpib.write("9", "SET NINE");
  bench.commands();
  await board.write("SET FIVE");
  assert.is(bench.commands(), "3F 25 40");
  await bench.Gpib.write("9", "GET?");
  await board.assertTrigger();
  assert.is((await bench.Gpib.read("9", 99)).text, "NINE\n");
  assert.is(await withSession(bench, "GPIB0::5::INSTR", (device) => device.query("GET?;EVENTS?")), "FIVE;1,0,0");
});

boardTest("a reservation keeps device sessions and functions off the bus", async (board, bench) => {
  const device = await bench.open("GPIB0::9::INSTR", { timeout: 20_000 });
  const bus = await board.reserve();
  await bus.sendCommand(SEND);
  const others = Promise.all([device.write("SET A"), bench.Ieee4882.trigger(12, { timeout: 20_000 })]);
  await (await bus.reserve()).close();
  await sleep(20);
  await bus.write("SET B");
  assert.is(bench.commands(), "40 3F 25");
  await bus.close();
  await others.finally(device.close);
  assert.match(bench.commands(), "40 3F 29");
});

boardTest("a time-out brings no clear or marker, and its part joins no other reply", async (board, bench) => {
  await bench.Gpib.write("9", "ECHO? NINE");
  await bench.Gpib.write("5", "ECHO? ABCDEFGH");
  bench.sim.faults("GPIB0::5::INSTR").truncate(1);
  await bench.Gpib.write("5", "ECHO? ABCDEFGH");
  bench.commands();
  await board.sendCommand(RECEIVE);
  assert.ok((await failure(board.read({ timeout: 300 }), "VI_ERROR_TMO")).partial.length > 0);
  await board.sendCommand([0x49]);
  assert.is(await board.read(), "NINE");
  assert.is(bench.commands(), "3F 20 45 49");
  await failure(board.setAttribute("recover", true), "VI_ERROR_NSUP_ATTR_STATE");
});

boardTest("SRQ is reported without a poll, and again if it outlasts one", async (board, { Gpib, commands }) => {
  for (const address of ["5", "9"]) await Gpib.write(address, "*ESE 1;*SRE 32;*OPC");
  commands();
  await board.enableEvent("serviceRequest");
  await board.waitOnEvent("serviceRequest");
  assert.equal([commands(), await board.getAttribute("VI_ATTR_GPIB_SRQ_STATE")], ["", 1]);
  await failure(board.waitOnEvent("serviceRequest", { timeout: 50 }), "VI_ERROR_TMO");
  await Gpib.serialPoll("5");
  await board.waitOnEvent("serviceRequest");
});

boardTest("control passes to another board, and IFC takes it back", async (board, bench) => {
  await board.passControl(21);
  assert.equal([bench.commands(), await board.getAttribute("gpibControllerInCharge")], ["55 09", false]);
  await failure(board.sendCommand(SEND), "VI_ERROR_NCIC");
  await withSession(bench, "GPIB1::INTFC", async (other) => {
    assert.is(await other.getAttribute("gpibSystemController"), false);
    await failure(other.sendIfc(), "VI_ERROR_NSYS_CNTLR");
    await other.groupExecuteTrigger([5, "GPIB1::12::3"]);
    assert.is(bench.commands(), "55 3F 25 2C 63 08");
  });
  await board.sendIfc();
  assert.is(await board.getAttribute("gpibControllerInCharge"), true);
}, { 1: { cableOf: 0, address: 21 } });

boardTest("wrong arguments send nothing", async (board, bench) => {
  for (const bytes of ["UNL", [], [256]]) await failure(board.sendCommand(bytes), "VI_ERROR_INV_PARAMETER");
  for (const devices of [[], [31], ["GPIB1::5"], [board], [null], 5]) {
    await failure(board.groupExecuteTrigger(devices), "VI_ERROR_INV_PARAMETER");
  }
  await failure(board.controlAtn("on"), "VI_ERROR_INV_PARAMETER");
  await failure(board.controlRen("goLocal"), "VI_ERROR_INV_MODE");
  await withSession(bench, "GPIB0::5::INSTR", (device) => failure(device.sendIfc(), "VI_ERROR_NSUP_OPER"));
  assert.is(bench.commands(), "");
});

boardTest("a device is readdressed and unaddressed as its attributes say", async (board, bench) => {
  const bytesWith = (options) =>
    withSession(bench, "GPIB0::5::INSTR", async (device) => {
      await device.write("SET A");
      assert.is(await device.query("GET?"), "A");
      return bench.commands();
    }, options);
  assert.is(await bytesWith({}), "40 3F 25 40 3F 25 3F 20 45");
  assert.is(await bytesWith({ gpibReaddressEnable: false }), "40 3F 25 3F 20 45");
  assert.is(await bytesWith({ gpibUnaddressEnable: true }), "40 3F 25 5F 3F 40 3F 25 5F 3F 3F 20 45 5F 3F");
  await withSession(bench, "GPIB0::5::INSTR", async (device) => {
    await device.write("SET A");
    await board.sendCommand([0x3f, 0x29]);
    await device.write("SET B");
    assert.is(bench.commands(), "40 3F 25 3F 29 40 3F 25");
    assert.is(await device.getAttribute("gpibRenState"), 1);
    await board.controlRen("disableRemote");
    assert.is(await device.getAttribute("gpibRenState"), 0);
  }, { gpibReaddressEnable: false });
});

test("a simulated instrument can sit at secondary address 31", async () => {
  const instruments = { "GPIB0::3::31::INSTR": echoInstrument([]), "GPIB0::3::30::INSTR": echoInstrument([]) };
  const api = promises.withLayer(Sim.make({ instruments }).layer);
  await withSession(api, "GPIB0::3::31::INSTR", async (device) => {
    await device.write("SET HIGH");
    await api.Gpib.write("3+30", "SET LOW");
    assert.is(await device.query("GET?"), "HIGH");
  });
});

test("a session to the board is traced and replayed", async () => {
  const { result } = await roundTrip((api) =>
    withSession(api, "GPIB0::INTFC", async (board) => {
      await board.sendIfc();
      const reply = await deviceThrough(board).query("ECHO? TRACED");
      await board.controlAtn("assert");
      await board.controlAtn("deassert");
      await board.groupExecuteTrigger([5, 9]);
      return [reply, await board.getAttribute("gpibAtnState"), (await outcome(board.passControl(0))).symbol];
    }), simulated().sim.layer);
  assert.equal(result.slice(0, 2), ["TRACED", 1]);
});

test("a vendor's VISA gets each order, with the numbers of visa.h", async () => {
  const standIn = await useStandIn();
  await withSession(promises, "GPIB15::INTFC", async (board) => {
    await board.sendIfc();
    await board.sendCommand([0x3f, 0x29]);
    for (const mode of ["deassert", "assert", "deassertHandshake", "assertImmediate"]) await board.controlAtn(mode);
    assert.is(await board.query("ECHO? RAW"), "RAW");
    await board.passControl(9);
    await board.passControl("GPIB15::9::3");
  }, { vendorVisa: true, timeout: 20_000 });
  const orders = "IFC:0,0 CMD:0,3F CMD:1,29 ATN:0,0 ATN:1,0 ATN:2,0 ATN:3,0 RAW PCT:9,FFFF PCT:9,3";
  assert.is(standIn.received().join(" "), orders);
  await failure(promises.open("PRLGX-TCPIP15::127.0.0.1::1::INTFC"), "VI_ERROR_RSRC_BUSY");
});

test.run();
