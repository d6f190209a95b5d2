// Serial ports through the kernel's drivers: ftdi_sio on devices/ft232r.c, and 8250 on QEMU's 16550.
import { Buffer } from "node:buffer";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { failure, text } from "../support/expect.ts";
import { guestSuite, makeGadget, PATIENT, until } from "./gadget.ts";

const { Serial } = promises;
const test = guestSuite("Serial");
export { test as serialSuite };

const EVERY_BYTE = Uint8Array.from({ length: 256 }, (_, index) => index);
const PACKETS = "/run/ft232r";
/** The FT232R's requests, and the bits of the two status bytes that begin each of its packets. */
const [MODEM_CONTROL, FLOW_CONTROL, BAUD_RATE, FORMAT] = [1, 2, 3, 4];
const MODEM = { cts: 0x10, dsr: 0x20, ri: 0x40, dcd: 0x80 };
const LINE = { overrun: 2, parity: 4, framing: 8, break: 16 };

let adapter, port;

/** Sends one packet from the adapter. */
function arrive(data, line = 0, modem = 0) {
  writeFileSync(PACKETS, Buffer.concat([Buffer.of(modem | 1, line | 0x60), Buffer.from(data, "latin1")]));
}

/** The value and index of each request of one kind, in hex. */
const requests = (lines, kind) =>
  lines.filter((line) => line.startsWith(`request ${kind} `)).map((line) => line.split(" ").slice(2).join(" "));
const sent = (lines) => lines.filter((line) => line.startsWith("data ")).map((line) => line.slice(5)).join("");

/** It gets back what it sends. */
const UART = "/dev/ttyS1";
const [DIVISOR, LINE_CONTROL, UART_MODEM_CONTROL] = [0x2f8, 0x2fb, 0x2fc];

/** Reads a register of the 16550 itself, or writes `value` to it. */
function register(address, value) {
  using ports = Deno.openSync("/dev/port", { read: true, write: true });
  const byte = Uint8Array.of(value);
  ports.seekSync(address, Deno.SeekMode.Start);
  if (value === undefined) ports.readSync(byte);
  else ports.writeSync(byte);
  return byte[0];
}

test.before(async () => {
  execFileSync("mkfifo", [PACKETS]);
  adapter = await makeGadget(["ft232r", PACKETS], {
    driver: "ftdi_sio",
    attributes: { idVendor: 0x0403, idProduct: 0x6001, bcdDevice: "0x0600", max_speed: "full-speed" },
    strings: { manufacturer: "FTDI", product: "FT232R USB UART", serialnumber: "A5000001" },
  });
  port = adapter.file();
});
test.before.each(() => void adapter.news());
test.after.each(() => Promise.all([port, UART].map((each) => Serial.close(each))));

test("a listing has the ports that exist, with the adapter's names, and opens none", async () => {
  const found = await promises.Visa.list("ASRL?*", PATIENT);
  assert.is(found.length, 3, JSON.stringify(found));
  assert.match(found.at(-1).description, /FT232R USB UART.*A5000001/);
  assert.equal(adapter.news(), []);
});

test("settings reach the 16550's registers", async () => {
  const cases = [
    // Linux sets the bit for even parity also with parity off.
    [{}, 12, 0x13],
    [{ baudRate: 115_200, dataBits: 7, parity: "even", stopBits: 2 }, 1, 0x1e],
    [{ baudRate: 300, parity: "mark" }, 384, 0x2b],
    [{ baudRate: 19_200, dataBits: 5, parity: "space", stopBits: 1.5 }, 6, 0x3c],
  ];
  for (const [settings, divisor, format] of cases) {
    await Serial.init(UART, { ...settings, ...PATIENT });
    const found = register(LINE_CONTROL);
    // The top bit brings the divisor into view.
    register(LINE_CONTROL, found | 0x80);
    const foundDivisor = register(DIVISOR) | register(DIVISOR + 1) << 8;
    register(LINE_CONTROL, found);
    assert.equal([foundDivisor, found], [divisor, format]);
  }
});

test("what a chip cannot do is refused, though its driver would take it", async () => {
  const refused = (on, settings, why) =>
    failure(Serial.init(on, { ...settings, ...PATIENT }), "VI_ERROR_NSUP_ATTR_STATE", why);
  for (const [baudRate, real] of [[31_250, 28_800], [70_000, 57_600], [100_000, 115_200]]) {
    await refused(UART, { baudRate }, `would run at ${real}`);
  }
  await Serial.init(UART, { baudRate: 14_400, ...PATIENT });
  await refused(port, { baudRate: 110 }, "183 baud");
  await refused(port, { dataBits: 5 }, "7 or 8 data bits");
  await Serial.init(port, { baudRate: 300, ...PATIENT });
});

test("every byte value crosses the 16550, also with parity on", async () => {
  for (const parity of ["none", "odd"]) {
    await Serial.init(UART, { baudRate: 115_200, parity, ...PATIENT });
    await Serial.write(UART, EVERY_BYTE, PATIENT);
    assert.is(text(await Serial.read(UART, 256, PATIENT)), text(EVERY_BYTE));
  }
});

test("DTR and RTS reach the 16550's register", async () => {
  for (const [dtr, rts] of [[true, false], [false, true]]) {
    await Serial.setLines(UART, { dtr, rts }, PATIENT);
    assert.is(register(UART_MODEM_CONTROL) & 3, (dtr ? 1 : 0) | (rts ? 2 : 0));
  }
});

test("settings reach the adapter", async () => {
  await Serial.init(port, { baudRate: 250_000, dataBits: 7, parity: "odd", stopBits: 2, flowControl: "rtsCts" });
  const heard = adapter.news();
  // The rate is 3,000,000 divided by the value.
  assert.equal([BAUD_RATE, FORMAT, FLOW_CONTROL].map((kind) => requests(heard, kind).at(-1)), [
    "000c 0000",
    "1107 0000",
    "0000 0100",
  ]);
});

test("the adapter's modem lines are set and read", async () => {
  await Serial.init(port, PATIENT);
  await Serial.setLines(port, { dtr: false }, PATIENT);
  assert.is(requests(adapter.news(), MODEM_CONTROL).at(-1), "0100 0000");
  for (const [name, bit] of Object.entries(MODEM)) {
    arrive("x", 0, bit);
    await Serial.read(port, 1, PATIENT);
    const off = { cts: false, dsr: false, ri: false, dcd: false };
    assert.equal(await Serial.getLines(port, PATIENT), { ...off, [name]: true, dtr: false, rts: true });
  }
});

test("under DTR/DSR flow control, a write waits for DSR", async () => {
  await Serial.init(port, { flowControl: "dtrDsr", ...PATIENT });
  arrive("x");
  await Serial.read(port, 1, PATIENT);
  assert.is((await failure(Serial.write(port, "HELD", { timeout: 1000 }), "VI_ERROR_TMO")).count, 0);
  const writing = Serial.write(port, "GO", PATIENT);
  arrive("x", 0, MODEM.dsr);
  await writing;
  await until(() => sent(adapter.lines()) === "474f");
});

test("a break begins and ends between the bytes around it", async () => {
  await Serial.init(port, PATIENT);
  adapter.news();
  await Serial.write(port, "A", PATIENT);
  await until(() => sent(adapter.news()) === "41");
  await Serial.break(port, 50, PATIENT);
  assert.equal(requests(adapter.news(), FORMAT), ["4008 0000", "0008 0000"]);
  await Serial.write(port, "B", PATIENT);
  await until(() => sent(adapter.news()) === "42");
});

test("each line error fails one read, and good bytes come after it", async () => {
  const cases = [
    [LINE.parity, "?", "EPAR", /parity/],
    [LINE.framing, "?", "EFRM", /stop bit|framing/],
    [LINE.break, "\0", "EFRM", /break/],
    [LINE.overrun, "?", "EORN", /lost|overrun/],
  ];
  for (const [line, data, symbol, message] of cases) {
    await Serial.init(port, { parity: "even", ...PATIENT });
    arrive(data, line);
    await failure(Serial.read(port, 2, PATIENT), symbol, message);
    await Serial.init(port, { parity: "even", ...PATIENT });
    arrive("\xff\0ok");
    assert.is(text(await Serial.read(port, 4, PATIENT)), "\xff\0ok");
  }
});

test("a session's query crosses the adapter", async () => {
  await using session = await promises.open(`ASRL${port}::INSTR`, PATIENT);
  const reply = session.query("V?");
  await until(() => sent(adapter.lines()).endsWith("563f0a"));
  arrive("1.25\n");
  assert.is(await reply, "1.25");
});

test("unplugging ends a read, and the port works once it is back", async () => {
  await Serial.init(port, PATIENT);
  await Promise.all([failure(Serial.read(port, 1, PATIENT), "VI_ERROR_CONN_LOST"), adapter.unplug()]);
  await adapter.plug();
  assert.is(adapter.file(), port);
  await Serial.init(port, PATIENT);
  arrive("back");
  assert.is(text(await Serial.read(port, 4, PATIENT)), "back");
});
