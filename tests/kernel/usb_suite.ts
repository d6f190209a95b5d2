// Sessions through Debian's libusb and the kernel's USB stack, to the instrument of devices/usb488.c.
import { spawn, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { IDENTITY, pattern } from "../support/echo_instrument.ts";
import { failure, text } from "../support/expect.ts";
import { guestSuite, makeGadget, PATIENT, until } from "./gadget.ts";
import { openWithLinux } from "./linux_usbtmc.ts";

const METER = "USB0::0x1234::0x00AB::SN0042::INSTR";
const SCOPE = "USB0::0x1AB1::0x04CE::DS1ZA0001::INSTR";
const [ABORTED_OUT, ABORTED_IN, CLEARED] = [1, 3, 5].map((request) => `request ${request}: 1`);
const NUMBERS = Array.from({ length: 300 }, (_, index) => index).join();

const test = guestSuite("USB");
export { test as usbSuite };

let meter, scope;
const open = (name = METER) => promises.open(name, PATIENT);
const listed = async () => (await promises.Visa.list("USB?*", PATIENT)).map(({ name }) => name).sort();
const instrument = (idVendor, idProduct, manufacturer, product, serialnumber) =>
  makeGadget(["usb488"], {
    driver: "usbtmc",
    attributes: { idVendor, idProduct },
    strings: { manufacturer, product, serialnumber },
  });

async function expectBlock(session, length) {
  assert.ok(text(await session.queryBlock(`BLOCK? ${length}`)) === text(pattern(length)), `a block of ${length}`);
}

/** Gives the meter a habit while `body` runs. */
async function withHabit(on, off, body) {
  const tell = (command) => {
    using linux = openWithLinux(meter.file());
    linux.write(command);
    assert.is(linux.query("*IDN?"), `${IDENTITY}\n`);
  };
  tell(on);
  await body().finally(() => tell(off));
}

test.before(async () => {
  meter = await instrument(0x1234, 0xab, "ACME", "Meter M1", "SN0042");
  scope = await instrument(0x1ab1, 0x04ce, "Rigol-like", "Scope", "DS1ZA0001");
});
test.before.each(() => void meter.news());

test("Linux's usbtmc driver accepts the device: replies, clear, trigger and service request", () => {
  using linux = openWithLinux(meter.file());
  assert.is(linux.query("*IDN?"), `${IDENTITY}\n`);
  for (const length of [493, 494, 495, 100_000]) {
    assert.ok(linux.query(`BLOCK? ${length}`) === `#${String(length).length}${length}${text(pattern(length))}\n`);
  }
  linux.control("SET_TIMEOUT", 200);
  assert.is(linux.query("MUTE? M"), undefined);
  linux.control("SET_TIMEOUT", PATIENT.timeout);
  for (const request of ["CLEAR", "TRIGGER"]) linux.control(request);
  linux.write("*ESE 1;*SRE 32;*OPC");
  linux.control("WAIT_SRQ", PATIENT.timeout);
  assert.is(linux.control("READ_STB"), 0x60);
  assert.is(linux.query("*SRE 0;*ESR?"), "1\n");
  const heard = meter.news();
  for (const line of [CLEARED, "trigger"]) assert.ok(heard.includes(line), line);
});

test("a listing names both instruments, and leaves them to the kernel", async () => {
  const found = await promises.Visa.list("USB?*", PATIENT);
  assert.equal(found.map(({ name, description }) => `${name} ${description}`).sort(), [
    `${METER} ACME Meter M1, serial number SN0042`,
    `${SCOPE} Rigol-like Scope, serial number DS1ZA0001`,
  ]);
  assert.equal([meter.hasDriver(), meter.news()], [true, []]);
});

test("a session takes the instrument from the kernel's driver, and gives it back", async () => {
  await using session = await open();
  assert.equal([meter.hasDriver(), await session.query("*IDN?")], [false, IDENTITY]);
  await session.close();
  using linux = openWithLinux(meter.file());
  assert.is(linux.query("ECHO? BACK"), "BACK\n");
  assert.not(meter.news().includes(CLEARED));
});

test("messages that end around a packet's end, or span transfers, cross whole in both directions", async () => {
  await using session = await open();
  for (const length of [47, 493, 494, 495, 1004, 1005, 1006, 1_100_000]) await expectBlock(session, length);
  for (const length of [487, 488, 489, 999, 1_100_000]) {
    const data = pattern(length);
    await session.writeBlock("STORE", data);
    assert.is(await session.query("SUM?"), `${length},${data.reduce((sum, byte) => sum + byte, 0)}`);
  }
});

test("a read that timed out is aborted, and its late reply never comes", async () => {
  await using session = await open();
  await session.query("*IDN?");
  await session.write("LATE? 600000,OLD");
  await failure(session.read({ timeout: 1000 }), "VI_ERROR_TMO");
  assert.is(await session.query("ECHO? NEW"), "NEW");
  assert.ok(meter.news().includes(ABORTED_IN));
});

test("a write that the instrument stops taking is aborted, and never runs", async () => {
  await using session = await open();
  await session.write("CHOKE 20000");
  await session.query("*IDN?");
  const { count } = await failure(session.write(`SET HALF;${" ".repeat(200_000)}`, { timeout: 4000 }), "VI_ERROR_TMO");
  assert.ok(count >= 20_000 && count < 200_000, `${count} bytes went`);
  assert.is(await session.query("GET?"), "NONE");
  assert.ok(meter.news().includes(ABORTED_OUT));
});

test("clear drops a waiting reply; trigger and remote reach the instrument", async () => {
  await using session = await open();
  await session.write("*IDN?");
  await until(async () => await session.readStb() === 0x10);
  await session.clear();
  assert.is(await session.readStb(), 0);
  await session.assertTrigger();
  await session.controlRen("goLocal");
  assert.is(await session.query("ECHO? CLEAR"), "CLEAR");
  const heard = meter.news();
  for (const line of [CLEARED, "trigger", "request 161: 1"]) assert.ok(heard.includes(line), line);
});

test("a service request comes as an event, and readStb gives its status byte once", async () => {
  await using session = await open();
  await session.enableEvent("serviceRequest");
  await session.write("*SRE 16;LATE? 100,READY");
  assert.is((await session.waitOnEvent("serviceRequest", PATIENT)).statusByte, 0x50);
  assert.equal([await session.read(), await session.readStb(), await session.readStb()], ["READY", 0x50, 0]);
  await session.write("*SRE 0");
  assert.is((await session.waitForCompletion(PATIENT)).by, "serviceRequest");
});

test("a Rigol-like scope gives whole replies in 64-byte packets, and behind a header that announces too few", async () => {
  await using session = await open(SCOPE);
  for (const [packet, announced] of [[64, 0], [64, 52], [512, 500]]) {
    await session.write(`PACKET ${packet}`);
    await session.write(`BARE ${announced}`);
    assert.is((await session.queryNumbers("NUMBERS? 300")).join(), NUMBERS);
    for (const length of [47, 110, 494, 495, 1200]) await expectBlock(session, length);
  }
});

test("the same header from an unknown device is an error, and the option that it names gives the reply", () =>
  withHabit("BARE 500", "BARE 0", async () => {
    {
      await using session = await open();
      const advice = /BENCHWIRE_USB_QUIRKS=1234:00ab=wrongSize/;
      await failure(session.queryNumbers("NUMBERS? 300"), "VI_ERROR_OUTP_PROT_VIOL", advice);
      assert.is(await session.query("ECHO? NEXT"), "NEXT");
    }
    Deno.env.set("BENCHWIRE_USB_QUIRKS", "1234:00ab=wrongSize");
    await using session = await open().finally(() => Deno.env.delete("BENCHWIRE_USB_QUIRKS"));
    assert.is((await session.queryNumbers("NUMBERS? 300")).join(), NUMBERS);
  }));

test("an instrument that never answers REN_CONTROL opens", () =>
  withHabit("NOREN 1", "NOREN 0", async () => {
    await using session = await open();
    assert.equal([await session.query("*IDN?"), await session.readStb()], [IDENTITY, 0]);
  }));

test("a program that crashes in a read gives the driver back, and the next one's first query works", async () => {
  const { stderr } = spawnSync("deno", ["run", "-A", "--no-code-cache", "/tests.js", "crash", METER]);
  assert.match(String(stderr), /Uncaught.*VI_ERROR_TMO|Uncaught.*timed out/);
  assert.ok(meter.hasDriver());
  await using session = await open();
  assert.is(await session.query("ECHO? FIRST"), "FIRST");
});

test("a RAW session moves bare packets, and both kinds make control transfers", async () => {
  const deviceDescriptor = { requestType: 0x80, request: 6, value: 0x100, index: 0 };
  const expectIds = async (session) =>
    assert.equal([...(await session.controlIn(deviceDescriptor, 18)).subarray(8, 12)], [0x34, 0x12, 0xab, 0]);
  {
    await using raw = await open(METER.replace("INSTR", "RAW"));
    await expectIds(raw);
    // CLEAR_FEATURE for remote wake-up, which is off anyway.
    await raw.controlOut({ requestType: 0, request: 1, value: 1, index: 0 }, new Uint8Array(0));
    // USBTMC by hand: a command, and a request for its reply.
    await raw.writeBytes(
      Uint8Array.of(1, 201, 54, 0, 8, 0, 0, 0, 1, 0, 0, 0, ...new TextEncoder().encode("ECHO? R\n")),
    );
    await raw.writeBytes(Uint8Array.of(2, 202, 53, 0, 99, 0, 0, 0, 0, 0, 0, 0));
    const { data, reason } = await raw.readBytes(1000);
    assert.equal([data[1], text(data.subarray(12, 14)), reason], [202, "R\n", "end"]);
  }
  await using session = await open();
  await expectIds(session);
});

async function unplugAndReturn() {
  await using other = await open(SCOPE);
  await using session = await open();
  await session.enableEvent("serviceRequest");
  await session.write("MUTE? M");
  const waits = [session.read(), session.waitOnEvent("serviceRequest", PATIENT)];
  await Promise.all([...waits.map((wait) => failure(wait, "VI_ERROR_CONN_LOST")), meter.unplug()]);
  assert.equal(await listed(), [SCOPE]);
  await meter.plug();
  await using fresh = await open();
  await using sharing = await open(SCOPE);
  for (const each of [fresh, other, sharing]) assert.is(await each.query("*IDN?"), IDENTITY);
  assert.equal(await listed(), [METER, SCOPE]);
}

test("with no udevd, unplugging ends every wait, and the instrument is found again", unplugAndReturn);

test("with udevd, likewise", async () => {
  spawn("systemd-udevd", { stdio: "ignore" }).unref();
  await until(() => existsSync("/run/udev/control"));
  await unplugAndReturn();
});

test("neither instrument saw the standard broken", () => {
  assert.equal([...meter.lines(), ...scope.lines()].filter((line) => line.startsWith("violation")), []);
});
