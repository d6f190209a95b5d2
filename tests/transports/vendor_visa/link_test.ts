import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { loadFirst, usualPlaces } from "../../../drivers/transports/vendor_visa/library.ts";
import { diagnoseVendorVisa } from "../../../drivers/transports/vendor_visa/mod.ts";
import { promises } from "../../../mod.ts";
import { compileLibrary } from "../../support/compile_c.ts";
import { IDENTITY, pattern } from "../../support/echo_instrument.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { repoPath } from "../../support/paths.ts";
import { playScene, scene } from "../../support/scene.ts";
import { ABSENT, scratch, useLibraries } from "../../support/stand_ins/settings.ts";
import { compileVisa, useStandIn } from "../../support/stand_ins/visa.ts";
import { A24, A32, MESSAGES, vxiSuite, withSessions } from "../../support/vxi_suite.ts";

// Names that real hardware is unlikely to have.
const [GPIB, SERIAL, SOCKET] = ["GPIB15::9::INSTR", "ASRL99::INSTR", "TCPIP0::stand-in.invalid::5025::SOCKET"];
const USB = "USB0::0x1234::0x00CD::SN0042::INSTR";
const options = { vendorVisa: true };
const start = async () => ({ api: promises, options, standIn: await useStandIn() });
const diagnose = () => Call.run(20_000, diagnoseVendorVisa);

/** Cancels a read once the library is inside it. `meanwhile` runs first. */
async function abandonRead(session, standIn, meanwhile = () => {}) {
  const controller = new AbortController();
  const pending = failure(session.read({ signal: controller.signal }), "VI_ERROR_ABORT");
  await eventually(() => standIn.readers() === 1).then(meanwhile).finally(() => controller.abort());
  await pending;
}

if (scene !== undefined) {
  // A program that closes nothing, with one thread waiting for events and one stuck in a read.
  const standIn = await useStandIn();
  useLibraries({ visa: null });
  const [{ detail }] = await diagnose();
  console.log(detail);
  assert.match(detail, "Stand-in");
  process.env.BENCHWIRE_VENDOR_VISA = "1";
  const session = await promises.open(SERIAL, { timeout: 20_000 });
  console.log(await session.query("*IDN?"));
  await (await promises.open(A24, { timeout: 20_000 })).enableEvent("vxiSignal");
  standIn.setDeaf(1);
  await abandonRead(session, standIn);
} else declareTests();

function declareTests() {
  vxiSuite("a VISA library", start);
  linkSuite("a VISA library", async () => {
    const { received, handles, failNext } = await useStandIn();
    const disturb = () => failNext(0xbfff003e | 0);
    return { name: GPIB, options, received, disturb, patience: 150, close: () => eventually(() => handles() === 0) };
  });

  const each = withSessions(test, start);

  each("attributes cross at their own widths, and what the library lacks is refused", async (open) => {
    const module = await open("GPIB-VXI0::24", { ioProtocol: 2, fdcChannel: 7, dmaEnable: true });
    const expected = {
      ioProtocol: 2,
      fdcChannel: 7,
      dmaEnable: true,
      slot: -1,
      resourceManufacturerName: "Stand-in Instruments",
      implementationVersion: 0x00100203,
      fdcUsePair: false,
    };
    for (const [name, value] of Object.entries(expected)) assert.is(await module.getAttribute(name), value, name);
    await failure(module.setAttribute("fdcUsePair", true), "VI_ERROR_NSUP_ATTR_STATE");
    const port = await open("COM99", { baudRate: 19200 });
    await failure(port.setAttribute("baudRate", 230400), "VI_ERROR_NSUP_ATTR_STATE", /viSetAttribute/);
    assert.equal([await port.getAttribute("baudRate"), await port.getAttribute("VI_ATTR_ASRL_CTS_STATE")], [19200, -1]);
  });

  each("GPIB has remote control and triggers", async (open, { standIn }) => {
    const session = await open(GPIB);
    await session.controlRen("goRemoteAndLockOut");
    await session.assertTrigger();
    assert.equal([standIn.remoteMode(), await session.queryInteger("TRIGGERS?")], [5, 1]);
    await failure(session.enableEvent("vxiSignal"), "VI_ERROR_INV_EVENT");
  });

  each("GPIB and USB are handed over where our own transport lacks its library or the board", async (open) => {
    const withoutBoard = { gpib: compileLibrary(repoPath("tests/support/stand_ins/gpib.c")) };
    for (const [name, others] of [[USB, {}], [GPIB, {}], [GPIB, withoutBoard]]) {
      useLibraries(others);
      const symbol = others === withoutBoard ? "VI_ERROR_INTF_NUM_NCONFIG" : "VI_ERROR_LIBRARY_NFOUND";
      await failure(open(name, { vendorVisa: false }), symbol, /No vendor VISA library was found either$/);
      const { received } = await useStandIn([], others);
      assert.is(await (await open(name, { vendorVisa: false })).query("ECHO? OVER"), "OVER");
      assert.equal(received(), ["OVER"]);
    }
    await failure(open("GPIB15::3", { vendorVisa: false }), "VI_ERROR_RSRC_NFOUND", /viOpen/);
  });

  each("events that are enabled again, by a library that is slow at it, still arrive", async (open, { standIn }) => {
    const session = await open(GPIB);
    await session.enableEvent("serviceRequest");
    await eventually(() => standIn.waits() > 0);
    standIn.delayEnabling(150);
    await session.disableEvent("serviceRequest");
    await session.enableEvent("serviceRequest");
    await session.write("*SRE 16");
    await session.write("*IDN?");
    assert.is((await session.waitOnEvent("serviceRequest")).type, "serviceRequest");
  });

  each("a serial command that was cut short is not joined to the next", async (open, { standIn }) => {
    const port = await open(SERIAL, { quietTime: 5 });
    standIn.cutWrite(5);
    assert.is((await failure(port.write("SET 100"), "VI_ERROR_TMO")).count, 5);
    await failure(port.write("SET 0"), "VI_ERROR_RAW_WR_PROT_VIOL", /"SET 1"/);
    await port.write("00");
    assert.equal([await port.query("GET?"), standIn.received()], ["100", ["100"]]);
  });

  each("the library's errors keep their codes, and a vendor's own its words too", async (open, { standIn }) => {
    const session = await open(GPIB);
    standIn.failNext(0xbfff005f | 0);
    await failure(session.write("*RST"), "VI_ERROR_NLISTENERS", /^GPIB15::9::INSTR: the VISA library's viWrite failed/);
    standIn.failNext(0xbfffabcd | 0);
    const error = await failure(session.readStb(), "VI_ERROR_SYSTEM_ERROR", /0xBFFFABCD\. The fan has stopped\.$/);
    assert.is(error.code, 0xbfffabcd | 0);
  });

  each("a long move that fails says how far it got", async (open, { standIn }) => {
    const module = await open(A32);
    await module.out16("A32", 0, 0x0707);
    standIn.postponeFailure(2);
    standIn.failNext(0xbfff0038 | 0);
    const { count, partial } = await failure(module.moveIn16("A32", 0, 2 ** 21), "VI_ERROR_BERR");
    assert.equal([count, partial.length, partial[0]], [2 ** 20, 2 ** 21, 7]);
  });

  each("a serial port and a socket carry text and blocks without END, and shed late replies", async (open) => {
    for (const name of [SERIAL, SOCKET]) {
      const session = await open(name, name === SOCKET ? { tcpipKeepAlive: true } : { quietTime: 150 });
      await session.lock();
      assert.is(text(await session.queryBlock("BLOCK? 3000")), text(pattern(3000)));
      await session.writeBytes(new TextEncoder().encode("ECHO? UNREAD\n"));
      assert.is(await session.query("*IDN?"), IDENTITY);
      await session.write("LATE? 100,SLOW");
      assert.is(await session.query("ECHO? NEXT"), "NEXT");
      await failure(session.readStb(), "VI_ERROR_NSUP_OPER");
      // The socket is a new one by now.
      if (name === SOCKET) assert.is(await session.getAttribute("tcpipKeepAlive"), true);
      await session.unlock();
    }
  });

  each("a time-out carries the bytes that did come", async (open, { standIn }) => {
    const port = await open(SERIAL);
    await port.write("ECHO? CUT");
    standIn.cutReply();
    assert.is(text((await failure(port.read({ timeout: 300 }), "VI_ERROR_TMO")).partial), "CUT");
  });

  each("a waiting read blocks neither the program nor the session's other calls", async (open, { standIn }) => {
    const session = await open(GPIB, { timeout: Infinity });
    await abandonRead(session, standIn, async () => {
      assert.is(await session.getAttribute("ioProtocol"), 1);
      await session.enableEvent("serviceRequest");
      const [waits, started] = [standIn.waits(), performance.now()];
      await sleep(150);
      assert.ok(standIn.waits() - waits <= 2 + (performance.now() - started) / 100, "the wait for events spins");
    });
    await eventually(() => standIn.readers() === 0);
  });

  each("a library that cannot be interrupted delays no caller and loses no reply", async (open, { standIn }) => {
    const session = await open(GPIB);
    await session.query("*IDN?");
    standIn.setDeaf(1);
    await session.write("LATE? 400,SLOW");
    const first = await session.read({ timeout: 20 }).catch(({ symbol }) => symbol);
    // On a loaded machine the reply can beat the time-out.
    assert.is(first === "VI_ERROR_TMO" ? await session.read() : first, "SLOW");

    await abandonRead(session, standIn);
    await failure(session.write("SET HELD", { timeout: 20 }), "VI_ERROR_TMO", /has not yet ended an earlier call/);
    await session.close();
    await eventually(() => standIn.readers() + standIn.handles() === 0);
    assert.equal(standIn.received(), ["SLOW"]);
  });

  each("an opening that fails or is given up leaves no handle behind", async (open, { standIn }) => {
    await failure(open("GPIB15::3"), "VI_ERROR_RSRC_NFOUND");
    assert.is(standIn.handles(), 0);
    standIn.delayOpening(400);
    const controller = new AbortController();
    const pending = failure(open(GPIB, { signal: controller.signal }), "VI_ERROR_ABORT");
    await eventually(() => standIn.handles() > 0).then(() => sleep(20));
    controller.abort();
    await pending;
    await eventually(() => standIn.handles() === 0);
  });

  each("locks are the library's too, so they hold against its other users", async (open, { standIn }) => {
    const [manager, other] = [new Uint32Array(1), new Uint32Array(1)];
    standIn.viOpenDefaultRM(manager);
    standIn.viOpen(manager[0], GPIB, 0, 0, other);
    const session = await open(GPIB);
    standIn.viLock(other[0], 1, 0, null, null);
    await failure(session.write("SET A"), "VI_ERROR_RSRC_LOCKED");
    await failure(session.lock({ timeout: 60 }), "VI_ERROR_TMO");
    const waiting = session.lock({ key: "rack" });
    standIn.viUnlock(other[0]);
    await waiting;
    assert.is(standIn.viClear(other[0]), 0xbfff000f | 0);
    assert.is(standIn.viLock(other[0], 2, 0, "rack", new Uint8Array(256)), 0);
    standIn.viClose(manager[0]);
  });

  each("find lists all that the library knows, also kinds that benchwire cannot open", async (_, { standIn }) => {
    assert.equal(await promises.Visa.findResource("(PXI|GPIB15::9|TCPIP0::stand)?*"), [GPIB, SOCKET, "PXI0::3::INSTR"]);
    assert.is(standIn.handles(), 0);
  });

  test("a library with few functions loads, and only the missing calls fail", async () => {
    await useStandIn(["-DMINIMAL"]);
    const session = await promises.open(MESSAGES, { timeout: 20_000, lock: true });
    assert.equal([await session.query("*IDN?"), await session.getAttribute("ioProtocol")], [IDENTITY, 1]);
    await failure(session.readStb(), "VI_ERROR_NSUP_OPER", /has no viReadSTB/);
    await failure(session.enableEvent("serviceRequest"), "VI_ERROR_NSUP_OPER", /has no viEnableEvent/);
    await session.close();
    const [{ ok, detail }] = await diagnose();
    assert.ok(ok && /it lacks viGetAttribute, .*viMemFree$/.test(detail), detail);
  });

  test("a library for another processor, or with a part missing, is passed over and named", async () => {
    const [foreign, part, dependent, unrelated] = ["foreign", "libpart", "dependent", "unrelated"]
      .map((name) => join(scratch, `${name}.so`));
    const image = readFileSync(compileVisa());
    image.writeUInt16LE(0x15, 18); // The ELF header's machine: PowerPC.
    writeFileSync(foreign, image);
    const compile = (output, source, ...flags) =>
      execFileSync("cc", ["-shared", "-fPIC", "-o", output, "-xc", "-", ...flags], { input: source });
    compile(part, "int part(void) { return 1; }");
    compile(dependent, "int part(void); int viOpen(void) { return part(); }", `-L${scratch}`, "-lpart");
    writeFileSync(unrelated, readFileSync(part));
    rmSync(part);

    assert.is((await loadFirst([foreign, dependent, unrelated, compileVisa()])).path, compileVisa());
    const causes =
      /foreign\.so \(.*another processor.*\), .*dependent\.so \(.*libpart\.so.*\), .*unrelated\.so \(it lacks viOpenDefaultRM/;
    await failure(loadFirst([foreign, dependent, unrelated]), "VI_ERROR_LIBRARY_NFOUND", causes);
  });

  test("a library that the settings name is the only one tried, and the error and the doctor say so", async () => {
    useLibraries();
    const { message } = await failure(promises.open(A24), "VI_ERROR_LIBRARY_NFOUND", /libraries\.visa/);
    assert.ok(
      message.includes(`: not found: ${ABSENT}. `) && !usualPlaces().some((place) => message.includes(place)),
      message,
    );
    const [{ ok, detail }] = await diagnose();
    assert.ok(!ok && message.endsWith(detail));
    for (const name of ["libiovisa.so", "libivivisa.so"]) assert.ok(usualPlaces("linux", "x64").includes(name));
    assert.match(usualPlaces("win32", "x64")[0], /^[A-Z]:\\.*\\System32\\visa64\.dll$/);

    const { path, handles } = await useStandIn();
    assert.equal(await diagnose(), [{
      subject: "Vendor VISA",
      ok: true,
      detail: `${path} (Stand-in Instruments 1.2.3)`,
    }]);
    assert.is(handles(), 0);
  });

  test("an installed library serves every name with BENCHWIRE_VENDOR_VISA, and the program ends by itself", async () => {
    // The first name that is tried, in the first scratch, so that a real library is not reached.
    symlinkSync(compileVisa(), join(scratch, "libvisa.so.0"));
    process.env.LD_LIBRARY_PATH = scratch;
    const output = `libvisa.so.0 (Stand-in Instruments 1.2.3)\n${IDENTITY}\n`;
    assert.equal(await playScene(["leave"]), { code: 0, output });
  });

  test.run();
}
