import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../mod.ts";
import { echoInstrument } from "../support/echo_instrument.ts";
import { eventually, failure } from "../support/expect.ts";
import { simulatedFaults } from "../support/fault_run.ts";
import { linkSuite } from "../support/link_suite.ts";
import { A24, A32, MESSAGES, SWITCH, vxiSuite, withSessions } from "../support/vxi_suite.ts";

function start() {
  const received = [];
  const echo = echoInstrument(received);
  const setUp = (scpi) => {
    let triggers = 0;
    echo.setUp(scpi);
    scpi.on("trigger", () => triggers++);
    scpi.commands({ "TRIGGERS?": () => triggers });
  };
  const bench = Sim.make({ instruments: { [MESSAGES]: { ...echo, setUp } } });
  return { api: promises.withLayer(bench.layer), faults: bench.faults(MESSAGES), received: () => received };
}

vxiSuite("the simulated chassis", start);

linkSuite("word serial", () => {
  const { api, faults, received } = start();
  const name = "GPIB-VXI0::24::INSTR";
  return { name, api, received, blockSize: 20_000, patience: 150, close: api.close, ...simulatedFaults(faults) };
});

const each = withSessions(test, start);
const [STATUS, OFFSET, RESPONSE, DATA_LOW, CONTACTS] = [0x04, 0x06, 0x0a, 0x0e, 0x14];

each("the configuration registers give class, space, maker, size and model", async (open) => {
  const expected = {
    [SWITCH]: [0xffff, 0x0121, 0xffbf],
    [MESSAGES]: [0b10_11 << 12, 0x0100, 0x000c],
    // The size is 2^(23 - m) bytes in A24 and 2^(31 - m) in A32. The offset register has the base's upper 16 bits.
    [A24]: [0b11_00 << 12, 0x3124, 0x800c, 0x2000],
    [A32]: [0b11_01 << 12, 0x7132, 0x800c, 0x2000],
  };
  for (const [name, words] of Object.entries(expected)) {
    assert.equal([...await (await open(name)).moveIn16("A16", 0, words.length)], words, name);
  }
});

each("memory answers only while it is switched on and in its place, and a reset empties the FIFO", async (open) => {
  const module = await open(A24);
  await module.out16("A24", 0, 7);
  await module.out16("A16", 0x08, 1);
  await module.out16("A16", STATUS, 0x0001);
  await failure(module.moveIn16("A24", 0, 1), "VI_ERROR_BERR", /switched it off/);
  assert.equal([await module.in16("A16", STATUS), await module.in16("A16", 0x0c)], [0, 0]);
  await module.out16("A16", STATUS, 0x8000);
  await module.out16("A16", OFFSET, 0x3000);
  await failure(module.out16("A24", 0, 9), "VI_ERROR_BERR", /moved it/);
  await module.out8("A16", OFFSET, 0x20);
  assert.is(await module.in16("A24", 0), 7);
});

each("a move that overfills the FIFO or meets a gap writes nothing", async (open) => {
  const module = await open(A24);
  await failure(module.moveOut16("A16", 0x08, [1, 2, 3]), "VI_ERROR_BERR", /0xC has no register to write/);
  await module.setAttribute("destinationIncrement", 0);
  await failure(module.moveOut16("A16", 0x08, new Uint16Array(16385)), "VI_ERROR_BERR", /only 16384 words/);
  assert.is(await module.in16("A16", 0x0c), 0);
});

each("a long move from one register can be cancelled", async (open) => {
  const module = await open(A24, { sourceIncrement: 0 });
  await failure(module.moveIn8("A16", 0, 2 ** 29, { signal: AbortSignal.timeout(5) }), "VI_ERROR_ABORT");
});

each("the E1463A moves its relays, is busy meanwhile, and opens them all on a reset", async (open) => {
  const [relays, inputs] = [await open(SWITCH), await open(A24)];
  // On a loaded machine the 10 ms can pass between two calls.
  await eventually(async () => (await relays.out16("A16", 6, 0x8001), await relays.in16("A16", STATUS) === 0xff3f));
  await eventually(async () => await relays.in16("A16", STATUS) === 0xffbf);
  await relays.out16("A16", 8, 0x0002);
  await relays.out8("A16", 8, 0x40);
  assert.equal([await inputs.in32("A16", CONTACTS), await relays.in16("A16", 6)], [0x4002_8001, 0xffff]);
  await relays.out16("A16", STATUS, 1);
  await relays.out16("A16", 6, 1);
  assert.is(await inputs.in32("A16", CONTACTS), 0);
  await relays.out16("A16", STATUS, 0);
  await relays.out16("A16", 6, 4);
  assert.is(await inputs.in32("A16", CONTACTS), 4);
});

each("word serial can be spoken by hand, in either direction", async (open) => {
  const module = await open(MESSAGES);
  const [put, get] = [(word) => module.out16("A16", DATA_LOW, word), () => module.in16("A16", DATA_LOW)];
  const response = () => module.in16("A16", RESPONSE);
  assert.is(await response(), 0x1a00);
  for (const character of "ECHO? ") await put(0xbc00 + character.charCodeAt(0));
  await put(0xbd00 + 0x51);
  assert.is(await module.read(), "Q");

  await module.write("ECHO? Z");
  assert.is(await response(), 0x3a00);
  await put(0xdeff);
  assert.equal([await response(), await get() & 0x1ff], [0x3e00, 0x05a]);
  await put(0xdeff);
  assert.equal([await get() & 0x1ff, await response()], [0x10a, 0x1a00]);
  await module.write("ECHO? Z");
  await put(0xffff);
  assert.is(await response(), 0x1a00);
});

each("a breach of the protocol shows in the response register, and fails the next message", async (open, bench) => {
  const module = await open(MESSAGES);
  const breaches = {
    VI_ERROR_OUTP_PROT_VIOL: () => module.out16("A16", DATA_LOW, 0xdeff),
    VI_ERROR_RAW_RD_PROT_VIOL: () => module.in16("A16", DATA_LOW),
    VI_ERROR_IO: () => module.out16("A16", DATA_LOW, 0x1234),
    VI_ERROR_RESP_PENDING: () =>
      module.out16("A16", DATA_LOW, 0xcfff).then(() => module.out16("A16", DATA_LOW, 0xcfff)),
  };
  for (const [symbol, breach] of Object.entries(breaches)) {
    await breach();
    assert.is(await module.in16("A16", RESPONSE) & 0x0800, 0);
    assert.is((await failure(module.write("SET LOST"), symbol, /word-serial error/)).count, 0);
    assert.is(await module.query("ECHO? NEXT"), "NEXT");
  }
  assert.not(bench.received().includes("LOST"));
});

each("a module that is held in reset takes no byte, and the write says so", async (open) => {
  const module = await open(MESSAGES);
  await module.out16("A16", STATUS, 1);
  assert.is((await failure(module.write("SET A", { timeout: 20 }), "VI_ERROR_TMO")).count, 0);
  await module.out16("A16", STATUS, 0);
  assert.is(await module.query("GET?"), "NONE");
});

each("pulling a module out ends its calls and events, and takes it from the list", async (open, { api, faults }) => {
  const module = await open(MESSAGES);
  await module.enableEvent("vxiSignal");
  const pending = [module.read(), module.waitOnEvent("all")].map((call) => failure(call, "VI_ERROR_CONN_LOST"));
  faults.unplug();
  await Promise.all(pending);
  await failure(module.in16("A16", 0), "VI_ERROR_CONN_LOST");
  await failure(open(MESSAGES), "VI_ERROR_RSRC_NFOUND", /unplugged/);
  assert.equal(await api.Visa.findResource("GPIB-VXI?*"), [SWITCH, A24, A32].map((name) => `GPIB-${name}`));
});

each("the chassis has one GPIB address and no Fast Data Channel; other resources have no registers", async (open) => {
  assert.is(await (await open("GPIB-VXI0::1::16::INSTR")).getAttribute("gpibPrimaryAddress"), 1);
  await failure(open("GPIB-VXI0::2::16::INSTR"), "VI_ERROR_RSRC_NFOUND");
  await failure(open(MESSAGES, { ioProtocol: 2 }), "VI_ERROR_NSUP_ATTR_STATE");
  const port = await open("ASRL1::INSTR");
  for (const name of ["in8", "out16", "moveIn32", "peek8", "mapAddress", "unmapAddress", "memoryAllocation"]) {
    assert.is((await failure(port[name](), "VI_ERROR_NSUP_OPER")).code, -1073807257);
  }
});

each("a long move on one address is whole, or ends at its deadline", async (open) => {
  const module = await open(A24, { sourceIncrement: 0, destinationIncrement: 0 });
  const count = 2 ** 19 + 3;
  await module.moveOut16("A24", 2, new Uint16Array(count).fill(0x1234, -1));
  const words = await module.moveIn16("A24", 2, count);
  assert.equal([words.length, words.every((word) => word === 0x1234)], [count, true]);
  await failure(module.moveIn8("A24", 0, 2 ** 30, { timeout: 10 }), "VI_ERROR_TMO");
});

each("a module has one turn and one lock under its VXI and GPIB-VXI names", async (open) => {
  const sessions = [await open(MESSAGES), await open(`GPIB-${MESSAGES}`)];
  const tokens = ["A", "B", "C", "D"];
  assert.equal(await Promise.all(tokens.map((token, index) => sessions[index % 2].query(`ECHO? ${token}`))), tokens);
  await sessions[0].lock();
  await failure(sessions[1].in16("A16", 0), "VI_ERROR_RSRC_LOCKED");
});

each("a reserved session shares the window of the session that it came from", async (open) => {
  const module = await open(A24);
  await module.mapAddress("A16", 2, 2);
  const reserved = await module.reserve();
  assert.is(await reserved.peek16(0).finally(reserved.close), 0x3124);
});

test("instruments of your own fill another chassis, or take a standard module's place", async () => {
  const instruments = { "VXI1::5": echoInstrument(), "VXI0::16": echoInstrument(), "VXI0::24": null };
  const api = promises.withLayer(Sim.make({ instruments }).layer);
  assert.equal(await api.Visa.findResource("VXI?*"), [SWITCH, A24, A32, "VXI1::5::INSTR"]);
  for (const name of ["VXI1::5", SWITCH]) {
    const module = await api.open(name);
    assert.is(await module.query("ECHO? HERE").finally(module.close), "HERE");
  }
});

test.run();
