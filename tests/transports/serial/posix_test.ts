import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { openLibrary, readCString } from "../../../drivers/platform/runtime/ffi.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { DEFAULT_PORT_SETTINGS } from "../../../drivers/platform/seams/port.ts";
import { listPorts } from "../../../drivers/transports/serial/mod.ts";
import { openDevice } from "../../../drivers/transports/serial/open_device.ts";
import { darwin } from "../../../drivers/transports/serial/posix/darwin.ts";
import { MarkDecoder } from "../../../drivers/transports/serial/posix/marks.ts";
import { openPosixUart } from "../../../drivers/transports/serial/posix/open.ts";
import { loadSystem } from "../../../drivers/transports/serial/posix/system.ts";
import { checkLimits, encodeTermios } from "../../../drivers/transports/serial/posix/termios.ts";
import { UartPort } from "../../../drivers/transports/serial/uart_port.ts";
import { compileLibrary } from "../../support/compile_c.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { repoPath } from "../../support/paths.ts";
import { openPty } from "../../support/pty.ts";
import { playScene, scene } from "../../support/scene.ts";
import { configure, portCases, read, soon, stty, write } from "./port_cases.ts";

const open = (path) => soon((call) => openDevice(path, call));

portCases(test, async () => {
  const far = await openPty();
  return { far, open: (call) => openDevice(far.path, call), stty: () => stty(far.path) };
}, 10_000_000);

test("a terminal with no modem lines opens, carries data, and says that it has none", async () => {
  const far = await openPty();
  const port = await open(far.path);
  await write(port, "x");
  assert.is(text(await far.read(1)), "x");
  assert.equal(await soon((call) => port.getLines(call)), {});
  await failure(soon((call) => port.setLine("dtr", true, call)), "VI_ERROR_NSUP_OPER", "has no DTR line");
  await Promise.all([port.close(), far.hangUp()]);
});

test("a reset forgets XOFF", async () => {
  const far = await openPty();
  const port = await open(far.path);
  await configure(port, { outputXonXoff: true });
  far.write("\x13.");
  await read(port, 1);
  await soon((call) => port.reset(call));
  await write(port, "x");
  assert.is(text(await far.read(1)), "x");
  await Promise.all([port.close(), far.hangUp()]);
});

test("32 waiting ports leave the processor idle, and a 33rd, a listing and a close prompt", async () => {
  const fars = await Promise.all(Array.from({ length: 33 }, openPty));
  const [active, ...ports] = await Promise.all(fars.map(({ path }) => open(path)));
  await Promise.all([active, ...ports].map((port) => configure(port, {})));
  const waits = ports.map((port) => failure(read(port, 1), "VI_ERROR_CONN_LOST"));
  // The quietest of several spells counts, since the collector and the compiler work in the background too.
  let busiest = Infinity;
  for (let spell = 0; spell < 20 && busiest > 5000; spell++) {
    const start = process.cpuUsage();
    await sleep(200);
    const { user, system } = process.cpuUsage(start);
    busiest = user + system;
  }
  assert.ok(busiest <= 5000, `${busiest} µs of processor time in 200 ms`);
  fars[0].onData(fars[0].write);
  await write(active, "ping");
  assert.is(text(await read(active, 4)), "ping");
  assert.instance(await listPorts(), Array);
  await Promise.all([ports[0].close(), waits[0]]);
  await Promise.all([active, ...ports].map((port) => port.close()));
  await Promise.all([...waits, ...fars.map((far) => far.hangUp())]);
});

test("an open port is busy, to this program and to any that takes the lock", async () => {
  const far = await openPty();
  const port = await open(far.path);
  await failure(open(far.path), "VI_ERROR_RSRC_BUSY", "is busy");
  assert.is(spawnSync("flock", ["--nonblock", far.path, "true"]).status, 1);
  await port.close();
  assert.is(spawnSync("flock", ["--nonblock", far.path, "true"]).status, 0);
  await far.hangUp();
});

test("a missing device and a plain file say what they are", async () => {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  writeFileSync(join(folder, "file"), "");
  await failure(open(join(folder, "ttyUSB9")), "VI_ERROR_RSRC_NFOUND", "there is no serial port");
  await failure(open(join(folder, "file")), "VI_ERROR_RSRC_NFOUND", "is not a serial port");
  rmSync(folder, { recursive: true });
});

test("a port whose opening was cancelled does not stay busy", async () => {
  const far = await openPty();
  for (let turns = 0; turns < 4; turns++) {
    const call = new Call(Infinity);
    const opening = openDevice(far.path, call).then((port) => port.close(), () => {});
    for (let turn = 0; turn < turns; turn++) await sleep(0);
    call.abort();
    await opening;
  }
  let port;
  for (let tries = 0; port === undefined && tries < 500; tries++) port = await open(far.path).catch(() => sleep(10));
  await Promise.all([port.close(), far.hangUp()]);
});

test("a program with an idle open port ends by itself", async () => {
  const far = await openPty();
  void far.readUntil("?").then(() => far.write("!"));
  assert.equal(await playScene([far.path]), { code: 0, output: "!\n" });
  await far.hangUp();
});

/** Runs `body` on a pseudo-terminal that the stand-in library dresses up as a UART. */
function onUart(title, body) {
  test(title, async () => {
    const library = compileLibrary(repoPath("tests/support/stand_ins/uart.c"));
    const { functions: uart } = await openLibrary("the stand-in", [library], {
      describe: { parameters: [], result: "pointer" },
      count_error: { parameters: ["string"], result: "void" },
      assert_input: { parameters: ["string"], result: "void" },
      set_queued: { parameters: ["i32"], result: "void" },
      keep_queue: { parameters: [], result: "void" },
      drop_dsr_after: { parameters: ["i32"], result: "void" },
    });
    const system = await loadSystem([library]);
    const far = await openPty();
    const port = new UartPort(far.path, await soon((call) => openPosixUart(far.path, call, system)));
    try {
      await body({ port, far, uart, system, state: () => readCString(uart.describe()) });
    } finally {
      await port.close();
      await far.hangUp();
    }
  });
}

onUart("every character format and any speed reach the driver", async ({ port, state }) => {
  for (
    const [settings, expected] of [
      [{ baudRate: 50, dataBits: 5, stopBits: 1.5, parity: "odd" }, "50 5O2"],
      [{ baudRate: 250_000, dataBits: 6, parity: "even" }, "250000* 6E1"],
      [{ baudRate: 3_000_000, dataBits: 7, stopBits: 2, parity: "mark" }, "3000000 7M2"],
      [{ baudRate: 31_250, parity: "space" }, "31250* 8S1"],
    ]
  ) {
    await configure(port, settings);
    assert.is(state(), `${expected} exclusive`);
  }
  for (
    const [settings, name] of [
      [{ baudRate: 12_000_000 }, "baudRate 12000000"],
      [{ stopBits: 1.5 }, "stopBits 1.5"],
      [{ dataBits: 5, stopBits: 2 }, "stopBits 2"],
      [{ outputCts: true }, "outputCts"],
      [{ inputXonXoff: true, xonCharacter: 0 }, "xonCharacter 0"],
    ]
  ) {
    await failure(configure(port, settings), "VI_ERROR_NSUP_ATTR_STATE", `cannot do ${name}:`);
    assert.is(state(), "31250* 8S1 exclusive");
  }
});

onUart("each modem line is its own, and closing ends a break", async ({ port, uart, state }) => {
  await configure(port, {});
  for (const line of ["dtr", "rts", "break"]) {
    await soon((call) => port.setLine(line, true, call));
    assert.is(state(), `9600 8N1 ${line} exclusive`);
    await soon((call) => port.setLine(line, false, call));
  }
  for (const line of ["cts", "dsr", "dcd", "ri"]) {
    uart.assert_input(line);
    const none = { dtr: false, rts: false, cts: false, dsr: false, dcd: false, ri: false };
    assert.equal(await soon((call) => port.getLines(call)), { ...none, [line]: true });
  }
  await soon((call) => port.setLine("break", true, call));
  await port.close();
  assert.is(state(), "9600 8N1");
});

onUart("marks and counters become errors 61 to 64, each at its place", async ({ port, far, uart }) => {
  await configure(port, { parity: "even", replaceCharacter: 0x3f });
  for (
    const [kind, input, before, symbol, code, after] of [
      ["parity", "a\xff\xff\xff\0bc", "a\xff", "EPAR", 61, "?c"],
      ["framing", "a\xff\0bc", "a", "EFRM", 64, "bc"],
      ["parity", "\xff\0\0c", "", "EPAR", 61, "?c"],
      ["break", "a\xff\0\0c", "a", "EFRM", 64, "c"],
      ["overrun", "ac", "", "EORN", 62, "ac"],
      ["overflow", "ac", "", "EOFL", 63, "ac"],
    ]
  ) {
    uart.count_error(kind);
    far.write(input);
    assert.is(text(await read(port, before.length)), before);
    assert.is((await failure(read(port, 1), symbol, kind)).code, code);
    assert.is(text(await read(port, after.length)), after);
  }
});

onUart("a write waits for the driver's queue, and takes back what flow control held there", async ({ port, uart }) => {
  await configure(port, { outputXonXoff: true });
  uart.set_queued(3);
  assert.is((await failure(write(port, "OUTP ON\n", 10), "VI_ERROR_TMO", /5 of 8 bytes.*XOFF/)).count, 5);
  await write(port, "the queue is empty again");
  uart.set_queued(3);
  setTimeout(() => uart.set_queued(0), 30);
  await write(port, "OUTP ON\n");
});

onUart("bytes that the driver cannot drop are not reported as dropped", async ({ port, uart }) => {
  await configure(port, {});
  uart.keep_queue();
  uart.set_queued(3);
  await failure(write(port, "OUTP ON\n", 10), "VI_ERROR_TMO", /8 of 8 bytes.*still has 3 of those.*may yet go out$/);
});

onUart("a short command that has begun is finished when its call is cancelled or the port closed", async (line) => {
  const { port, far, uart } = line;
  await configure(port, { baudRate: 300 });
  for (const giveUp of [(call) => call.abort(), () => port.close()]) {
    uart.set_queued(2);
    const call = new Call(20_000);
    const writing = port.write(bytes("VOLT 1E-3\n"), call).then(() => 10, ({ count }) => count);
    await far.readUntil("\n");
    giveUp(call);
    await sleep(0);
    uart.set_queued(0);
    assert.is(await writing.finally(() => call.finish()), 10);
  }
});

onUart("while CTS is off, nothing is given to the driver", async ({ port, far, uart }) => {
  await configure(port, { inputRts: true, outputCts: true });
  await failure(write(port, "OUTP ON\n", 30), "VI_ERROR_TMO", /0 of 8 bytes.*CTS/);
  const writing = write(port, "OUTP OFF\n");
  uart.assert_input("cts");
  await writing;
  assert.is(await far.readUntil("\n"), "OUTP OFF\n");
});

onUart("DSR stops a write within four bytes, and lets it go on", async ({ port, far, uart }) => {
  await configure(port, { baudRate: 115200, outputDsr: true });
  await failure(write(port, "OUTP ON\n", 30), "VI_ERROR_TMO", /0 of 8 bytes.*DSR/);
  uart.assert_input("dsr");
  uart.drop_dsr_after(9);
  const writing = write(port, "0123456789abcdefghij\n");
  assert.is(text(await far.read(12)), "0123456789ab");
  await sleep(30);
  assert.is(far.take().length, 0);
  uart.assert_input("dsr");
  await writing;
  assert.is(await far.readUntil("\n"), "cdefghij\n");
});

onUart("DTR is off while the buffer is full", async ({ port, far, state }) => {
  const dtr = (expected) => eventually(() => state().includes("dtr") === expected);
  await configure(port, { inputDtr: true, bufferSize: 1024 });
  await dtr(true);
  far.write("x".repeat(1500));
  await dtr(false);
  await read(port, 1500);
  await dtr(true);
  far.write("x".repeat(1500));
  await dtr(false);
  await configure(port, { bufferSize: 1024 });
  await dtr(true);
});

onUart("a forbidden port names the group to join", async ({ system, far }) => {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  const path = join(folder, "forbidden");
  symlinkSync(far.path, path);
  const group = execFileSync("stat", ["-c", "%G", far.path], { encoding: "utf8" }).trim();
  await failure(soon((call) => openPosixUart(path, call, system)), "VI_ERROR_NPERMISSION", `the group ${group}`);
  rmSync(folder, { recursive: true });
});

test("how marked input is split never changes what it means", () => {
  const item = fc.record({ byte: fc.constantFrom(0, 1, 0xff), damaged: fc.boolean() });
  const property = fc.property(fc.array(item), fc.integer({ min: 1, max: 5 }), (items, step) => {
    const raw = items.flatMap(({ byte, damaged }) => damaged ? [0xff, 0, byte] : byte === 0xff ? [byte, byte] : [byte]);
    const decoder = new MarkDecoder();
    const decoded = [];
    for (let start = 0; start < raw.length; start += step) {
      const inputs = decoder.decode(
        Uint8Array.from(raw.slice(start, start + step)),
        new Int32Array(20),
        DEFAULT_PORT_SETTINGS,
      );
      decoded.push(...inputs.flatMap((input) => typeof input === "string" ? [input] : [...input]));
    }
    assert.equal(
      decoded,
      items.flatMap(({ byte, damaged }) => !damaged ? [byte] : byte === 0 ? ["break"] : ["framing", byte]),
    );
  });
  fc.assert(property, { seed: 1 });
});

test("on macOS, an odd speed goes by IOSSIOSPEED after a termios laid out as in Apple's header", () => {
  const settings = { ...DEFAULT_PORT_SETTINGS, baudRate: 250_000, dataBits: 7, parity: "odd", outputXonXoff: true };
  const [[set, termios], [speedRequest, speed]] = darwin.requestsToSet(
    encodeTermios(darwin, settings, new Uint8Array(72)),
  );
  // _IOW('t', 20, struct termios) and _IOW('T', 2, speed_t).
  assert.equal([set, speedRequest], [2 ** 31 + (72 << 16 | 116 << 8 | 20), 2 ** 31 + (8 << 16 | 84 << 8 | 2)]);
  // The flags; the characters, with START and STOP at 12 and MIN at 16; the two speeds.
  assert.equal([...new BigUint64Array(termios.buffer)], [
    0x218n,
    0n,
    0xba00n,
    0n,
    0n,
    0x1311n << 32n,
    1n,
    9600n,
    9600n,
  ]);
  assert.is(speed[0], 250_000n);
  assert.throws(() => checkLimits(darwin, "port", { ...settings, parity: "mark" }), /cannot do parity mark/);
});

test("on macOS, errors are marked in the input only with parity on", () => {
  const inputFlags = (parity) => encodeTermios(darwin, { ...DEFAULT_PORT_SETTINGS, parity }, new Uint8Array(72))[0];
  assert.equal([inputFlags("none"), inputFlags("even")], [0, 0x18]);
});

if (scene === undefined) test.run();
else {
  const port = await open(scene[0]);
  await write(port, "?");
  console.log(text(await read(port, 1)));
}
