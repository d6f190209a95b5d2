import { suite } from "uvu";
import * as assert from "uvu/assert";
import { IDENTITY } from "./echo_instrument.ts";
import { failure, text } from "./expect.ts";

export const [SWITCH, MESSAGES, A24, A32] = [16, 24, 32, 40].map((address) => `VXI0::${address}::INSTR`);
const [FIFO, FIFO_COUNT, SIGNAL, LINES] = [0x08, 0x0c, 0x0e, 0x10];
const MEBIBYTE = 2 ** 20;

/** Gives the function that declares a test. Its body gets an `open` whose sessions are closed afterwards. */
export function withSessions(test, start) {
  return (name, body) =>
    test(name, async () => {
      const started = await start();
      const sessions = [];
      const open = async (resource, options) => {
        const session = await started.api.open(resource, { timeout: 20_000, ...started.options, ...options });
        return sessions.push(session), session;
      };
      await body(open, started).finally(() => Promise.all(sessions.map((session) => session.close())));
    });
}

const attributesOf = (session, ...names) => Promise.all(names.map((name) => session.getAttribute(name)));
const windowOf = (session) => attributesOf(session, "windowAccess", "windowBaseAddress", "windowSize");

/**
 * What a VXI back end must do. `start()` runs before each test and gives `api` and the `options` for opening. The
 * chassis has the standard modules, and at 24 the echo instrument, which also answers TRIGGERS?.
 */
export function vxiSuite(title, start) {
  const test = suite(`${title}: the VXI suite`);
  const each = withSessions(test, start);

  each("in and out reach big-endian memory at every width, by space name or number", async (open) => {
    for (const [name, space, number] of [[A24, "A24", 2], [A32, "A32", 3]]) {
      const module = await open(name);
      await module.out32(space, 0x100, 0xfedcba98);
      await module.out16(number, 0x104, 0x8765);
      await module.out8(space, 0x107, 0xff);
      assert.equal([await module.in8(space, 0x100), await module.in16(number, 0x102)], [0xfe, 0xba98]);
      assert.equal([await module.in32(space, 0x100), await module.in32(space, 0x104)], [0xfedcba98, 0x876500ff]);
    }
    const relays = await open(SWITCH);
    assert.equal([await relays.in16("A16", 0), await relays.in16(1, 2), await relays.in8(1, 3)], [0xffff, 0x121, 0x21]);
  });

  each("moves carry blocks at every width, and give the count", async (open) => {
    const module = await open(A24);
    assert.is(await module.moveOut8("A24", 8, [1, 2, 3, 0xf4]), 4);
    assert.is(await module.moveOut16("A24", 12, Int16Array.of(9, 0x0506, -2).subarray(1)), 2);
    assert.is(await module.moveOut32("A24", 16, Uint32Array.of(0x8a0b0c0d)), 1);
    assert.equal(await module.moveIn8("A24", 11, 7), Uint8Array.of(0xf4, 5, 6, 0xff, 0xfe, 0x8a, 0x0b));
    assert.equal(await module.moveIn16("A24", 8, 3), Uint16Array.of(0x0102, 0x03f4, 0x0506));
    assert.equal(await module.moveIn32("A24", 12, 2), Uint32Array.of(0x0506fffe, 0x8a0b0c0d));
    assert.equal(await module.moveIn16("A16", 0, 2), Uint16Array.of(0xc000, 0x3124));
    assert.equal([await module.moveIn16("A24", 0, 0), await module.moveOut16("A24", 0, [])], [new Uint16Array(0), 0]);

    const large = await open(A32);
    const words = new Uint16Array(MEBIBYTE + 3).map((_, index) => index % 65521);
    const offset = 16 * MEBIBYTE - words.byteLength;
    await large.moveOut16("A32", offset, words);
    assert.is(await large.in8("A32", 16 * MEBIBYTE - 1), words.at(-1) & 0xff);
    assert.ok((await large.moveIn16("A32", offset, words.length)).every((word, index) => word === index % 65521));
    assert.is(words[1], 1, "the caller's array was swapped");
  });

  each("an increment of 0 stays on one register, and only for the session that set it", async (open) => {
    const [module, other] = [await open(A24, { destinationIncrement: 0 }), await open(A24)];
    await module.moveOut16("A16", FIFO, Array.from({ length: 100 }, (_, index) => 1000 + index));
    await module.moveOut32("A24", MEBIBYTE - 8, [1, 2, 3]);
    assert.is(await module.in16("A16", FIFO_COUNT), 100);
    await module.setAttribute("sourceIncrement", 0);
    assert.equal(await module.moveIn16("A16", FIFO, 3), Uint16Array.of(1000, 1001, 1002));
    assert.equal(await module.moveIn32("A16", FIFO, 1), Uint32Array.of(1003 * 0x10000 + 1004));
    assert.equal(await module.moveIn32("A24", MEBIBYTE - 8, 3), Uint32Array.of(3, 3, 3));
    assert.equal(await other.moveIn32("A24", MEBIBYTE - 8, 2), Uint32Array.of(3, 0));
    await failure(module.moveIn16("A16", FIFO, 96), "VI_ERROR_BERR");
    assert.is((await module.moveIn16("A16", FIFO, 95))[94], 1099);
    await failure(module.moveIn16("A16", FIFO, 2 ** 30), "VI_ERROR_ALLOC", /maxMessageSize/);
    await failure(module.setAttribute("sourceIncrement", 2), "VI_ERROR_NSUP_ATTR_STATE");
  });

  each("peek and poke count from the window's start, which the window attributes describe", async (open) => {
    const [module, other] = [await open(A24), await open(A24)];
    await module.mapAddress("A24", 0x1000, 0x10);
    assert.equal([await windowOf(module), await other.getAttribute("windowAccess")], [[2, 0x201000, 0x10], 1]);
    await module.poke32(0xc, 0x11223344);
    await module.poke16(2, 0xabcd);
    await module.poke8(1, 0xef);
    assert.equal([await other.in32("A24", 0x1000), await other.in32("A24", 0x100c)], [0x00efabcd, 0x11223344]);
    assert.equal([await module.peek8(0xf), await module.peek16(0xc), await module.peek32(0)], [0x44, 0x1122, 0xefabcd]);

    assert.is((await failure(module.mapAddress("A16", 0, 64), "VI_ERROR_WINDOW_MAPPED")).code, -1073807232);
    await failure(module.peek8(0x10), "VI_ERROR_INV_OFFSET", /the window/);
    await failure(module.poke32(0xe, 0), "VI_ERROR_INV_OFFSET");
    await failure(module.peek16(1), "VI_ERROR_NSUP_ALIGN_OFFSET");
    await module.unmapAddress();
    for (const attempt of [() => module.peek16(0), () => module.poke8(0, 0), () => module.unmapAddress()]) {
      assert.is((await failure(attempt(), "VI_ERROR_WINDOW_NMAPPED")).code, -1073807273);
    }
    for (const size of [0, -1, 1.5, 63]) await failure(module.mapAddress("A16", 2, size), "VI_ERROR_INV_SIZE");
    await failure(module.mapAddress("A16", 64, 1), "VI_ERROR_INV_OFFSET");
    await failure(module.mapAddress("A32", 0, 1), "VI_ERROR_INV_SPACE");
    await failure(module.mapAddress("A16", 0, 2, { access: true }), "VI_ERROR_INV_ACC_MODE");
    assert.equal(await windowOf(module), [1, 0, 0]);

    await module.mapAddress(1, 2, 62);
    assert.equal([await windowOf(module), await module.peek16(0)], [[2, 0xc000 + 64 * 32 + 2, 62], 0x3124]);
    await failure(module.peek16(0x30), "VI_ERROR_BERR");
  });

  each("a bad access gets the manual's code and changes nothing", async (open) => {
    const [module, relays] = [await open(A24), await open(SWITCH)];
    const refusals = [
      ["VI_ERROR_INV_SPACE", -1073807282, ["in8", 0, 0], ["out16", 4, 0, 1], ["moveIn8", "a24", 0, 1], ["in8", 3, 0]],
      ["VI_ERROR_INV_OFFSET", -1073807279, ["in8", 1, 64], ["out8", 2, -1, 1], ["in8", 2, 0.5], ["in8", 2, "0"]],
      ["VI_ERROR_INV_OFFSET", -1073807279, ["out32", 2, MEBIBYTE, 1], ["moveOut8", 2, 2 ** 32, [1]], ["in8", 2, NaN]],
      ["VI_ERROR_NSUP_ALIGN_OFFSET", -1073807248, ["out16", 2, 1, 1], ["in32", 2, 2], ["moveOut32", 2, 2, [1]]],
      ["VI_ERROR_INV_LENGTH", -1073807229, ["moveOut16", 2, MEBIBYTE - 2, [1, 1]], ["moveIn8", 2, 0, -1]],
      ["VI_ERROR_INV_PARAMETER", -1073807240, ["out8", 2, 0, 256], ["out16", 2, 0, -1], ["out32", 2, 0, 0.5]],
      ["VI_ERROR_INV_PARAMETER", -1073807240, ["moveOut8", 2, 0, [1, 256]], ["moveOut8", 2, 0, "1"], ["out8", 2, 0]],
      ["VI_ERROR_NSUP_WIDTH", -1073807242, ["moveOut16", 2, 0, Uint8Array.of(1, 1)], ["out8", 1, FIFO, 1]],
      ["VI_ERROR_BERR", -1073807304, ["in16", 1, 0x30], ["out16", 1, 0x30, 1], ["in16", 1, FIFO]],
    ];
    for (const [symbol, code, ...calls] of refusals) {
      for (const [name, ...given] of calls) {
        const error = await failure(module[name](...given), symbol);
        assert.equal([error.code, error.source, error.resource], [code, name, A24]);
      }
    }
    await failure(relays.in32("A16", 0), "VI_ERROR_NSUP_WIDTH");
    await failure(relays.in16("A24", 0), "VI_ERROR_INV_SPACE");
    assert.ok((await module.moveIn32("A24", 0, MEBIBYTE / 4)).every((value) => value === 0));
    assert.is(await module.in16("A16", FIFO_COUNT), 0);
    await module.close();
    await failure(module.in16("A16", 0), "VI_ERROR_INV_OBJECT");
  });

  each("allocations do not overlap, and end when they are freed or their session closes", async (open) => {
    const [module, other] = [await open(A24), await open(A24)];
    const [first, second] = [await module.memoryAllocation(MEBIBYTE / 2), await other.memoryAllocation(1001)];
    assert.ok(second >= first + MEBIBYTE / 2 && second + 1001 <= MEBIBYTE);
    assert.is((await failure(other.memoryAllocation(MEBIBYTE / 2), "VI_ERROR_ALLOC")).code, -1073807300);
    await failure(other.memoryFree(first), "VI_ERROR_INV_OFFSET");
    await module.mapAddress("A24", first + 4, 4);
    await failure(module.memoryFree(first), "VI_ERROR_WINDOW_MAPPED");
    await module.unmapAddress();
    await module.memoryFree(first);
    await failure(module.memoryFree(first), "VI_ERROR_INV_OFFSET");
    assert.is(await other.memoryAllocation(MEBIBYTE / 2), first);
    assert.is(await other.memoryAllocation(4) % 4, 0);
    await other.close();
    assert.is(await module.memoryAllocation(MEBIBYTE), 0);
    assert.is((await failure(module.memoryAllocation(0), "VI_ERROR_INV_SIZE")).code, -1073807237);
    await failure((await open(SWITCH)).memoryAllocation(2), "VI_ERROR_MEM_NSHARED");
  });

  each("the attributes describe each module, and find can ask for them", async (open, { api }) => {
    const common = { vxiCommanderLogicalAddress: 0, mainframeLogicalAddress: 0, immediateServant: true };
    const rows = [
      ["vxiLogicalAddress", "slot", "manufacturerId", "modelCode", "vxiMemorySpace", "vxiMemoryBase", "vxiMemorySize"],
      [16, 1, 0xfff, 0x121, 1, 0, 0],
      [32, 3, 0, 0x124, 2, 0x200000, MEBIBYTE],
      [40, 4, 0, 0x132, 3, 0x20000000, 16 * MEBIBYTE],
    ];
    for (const row of rows.slice(1)) {
      const module = await open(`VXI::${row[0]}`);
      assert.equal(await attributesOf(module, ...rows[0], ...Object.keys(common)), [...row, ...Object.values(common)]);
      await failure(module.setAttribute("slot", 2), "VI_ERROR_ATTR_READONLY");
    }
    const remote = await open("GPIB-VXI::16");
    assert.equal([await remote.getAttribute("interfaceType"), await remote.in16("A16", 2)], [3, 0x121]);
    await failure(open("VXI::17"), "VI_ERROR_RSRC_NFOUND");
    assert.equal(await api.Visa.findResource("VXI?*INSTR"), [SWITCH, MESSAGES, A24, A32]);
    assert.equal(await api.Visa.findResource("VXI?*{VI_ATTR_MANF_ID == 0xFFF || vxiMemorySize > 2000000}"), [
      SWITCH,
      A32,
    ]);
  });

  each("the four protocols drive a trigger line, which every session that watches it sees", async (open) => {
    const [driver, rival] = [await open(SWITCH, { triggerId: 9 }), await open(A32, { triggerId: 9 })];
    const watcher = await open(A24, { triggerId: 9 });
    await watcher.enableEvent("trigger");
    for (const [protocol, levels] of [["default", 0], ["sync", 0], [5, 0], ["on", 0x200]]) {
      await driver.assertTrigger({ protocol });
      assert.equal(await watcher.waitOnEvent("trigger"), { type: "trigger", triggerId: 9, code: 0xbfff200a, lost: 0 });
      assert.is(await watcher.in16("A16", LINES), levels);
    }
    for (const protocol of ["on", "off", "sync"]) {
      assert.is((await failure(rival.assertTrigger({ protocol }), "VI_ERROR_LINE_IN_USE")).code, -1073807294);
    }
    await driver.assertTrigger({ protocol: "off" });
    await driver.setAttribute("triggerId", 0);
    await driver.assertTrigger({ protocol: "on" });
    assert.is(await watcher.in16("A16", LINES), 0x001);
    await failure(watcher.waitOnEvent("all", { timeout: 30 }), "VI_ERROR_TMO");
    await driver.close();
    assert.is(await watcher.in16("A16", LINES), 0);
  });

  each("triggerId is read-only while trigger events are enabled, and only then", async (open) => {
    const module = await open(A24);
    await failure(module.enableEvent("trigger"), "VI_ERROR_INV_SETUP");
    await failure(module.assertTrigger(), "VI_ERROR_NSUP_OPER");
    for (const triggerId of [2, 3]) {
      await module.setAttribute("triggerId", triggerId);
      await module.enableEvent("trigger");
      await failure(module.setAttribute("triggerId", 4), "VI_ERROR_ATTR_READONLY");
      await module.assertTrigger();
      assert.is((await module.waitOnEvent("trigger")).triggerId, triggerId);
      await module.disableEvent("trigger");
    }
  });

  each("signals carry their cause and the sender's address, in order", async (open) => {
    const [module, other] = [await open(A24, { triggerId: 1 }), await open(A32)];
    await module.out16("A16", SIGNAL, 0x01);
    await failure(module.enableEvent("serviceRequest"), "VI_ERROR_INV_EVENT");
    await module.enableEvent("vxiSignal");
    await other.out16("A16", SIGNAL, 0x02);
    await module.out16("A16", SIGNAL, 0x83);
    assert.equal(await module.waitOnEvent("all"), { type: "vxiSignal", statusId: 0x8320, code: 0x3fff2020, lost: 0 });
    await module.enableEvent("trigger");
    await module.out16("A16", SIGNAL, 0x04);
    await module.out16("A16", SIGNAL, 0x05);
    await module.assertTrigger();
    await module.waitOnEvent("trigger");
    assert.equal([(await module.waitOnEvent("all")).statusId, await module.discardEvents("all")], [0x0420, 1]);
  });

  each("a message-based module takes messages, clear and trigger, and requests service", async (open) => {
    const module = await open(MESSAGES);
    assert.is(await module.query("*IDN?"), IDENTITY);
    await module.assertTrigger();
    assert.is(await module.queryInteger("TRIGGERS?"), 1);
    await module.write("ECHO? UNREAD");
    assert.is(await module.readStb(), 0x10);
    await module.clear();
    assert.is(await module.readStb(), 0);

    await module.setAttributes({ sendEndEnable: false, writeTermination: "" });
    await module.write("ECHO? AB");
    await module.setAttributes({ sendEndEnable: true, terminationCharacter: 0x43, terminationCharacterEnable: true });
    await module.write("CD");
    const pieces = [await module.readBytes(9), await module.readBytes(9)];
    assert.equal(pieces.map(({ data, reason }) => [text(data), reason]), [["ABC", "termination"], ["D\n", "end"]]);

    await module.enableEvent("serviceRequest");
    await module.enableEvent("vxiSignal");
    await module.write("*SRE 16");
    await module.write("ECHO? READY");
    await module.waitOnEvent("serviceRequest");
    assert.equal([await module.readStb(), await module.readStb(), await module.read()], [0x50, 0x10, "READY"]);
    for (const statusId of [0xfd18, 0xfc18]) assert.is((await module.waitOnEvent("vxiSignal")).statusId, statusId);
  });

  each("a register-based module has no messages, and a lock keeps others off its registers", async (open) => {
    const [module, other] = [await open(A24), await open(A24)];
    for (const attempt of [() => module.write("*RST"), module.read, module.clear, module.readStb]) {
      await failure(attempt(), "VI_ERROR_NSUP_OPER");
    }
    await module.lock();
    await failure(other.out8("A24", 0, 1), "VI_ERROR_RSRC_LOCKED");
    assert.is(await module.in8("A24", 0), 0);
    await module.unlock();
    await other.lock({ key: (await module.lock({ type: "shared" })).key });
    await other.out8("A24", 0, 1);
    assert.is(await module.in8("A24", 0), 1);
    await module.setAttribute("triggerId", 5);
    await module.assertTrigger();
  });

  test.run();
}
