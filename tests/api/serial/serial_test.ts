import { Buffer } from "node:buffer";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { windowsSerialConditions } from "../../../drivers/platform/errors/windows_serial_codes.ts";
import { promises, Sim } from "../../../mod.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { openPty } from "../../support/pty.ts";
import { pattern, stty } from "../../transports/serial/port_cases.ts";

/** A fresh bench with both ends of its null modem, ports 1 and 2, initialized. */
async function modem(first = {}, second = first) {
  const bench = Sim.make();
  const api = promises.withLayer(bench.layer);
  await api.Serial.init(1, first);
  await api.Serial.init(2, second);
  return { ...api, faults: bench.nullModem[1] };
}

test("bytes cross unchanged with nothing added, and a port opens by being used", async () => {
  const { Serial } = promises.withLayer(Sim.layer);
  assert.is(await Serial.bytesAtPort(2), 0);
  await Serial.write(1, "µ\x11\x13\r");
  await Serial.write("COM2", pattern(3000));
  assert.is(await Serial.bytesAtPort(2), 3004);
  assert.equal(await Serial.read(2, 0), new Uint8Array(0));
  assert.equal(await Serial.read(2, 4, { timeout: 0 }), bytes("\xb5\x11\x13\r"));
  assert.equal(await Serial.read("COM3", 3000), pattern(3000));
  await failure(Serial.write(1, "Ω"), "VI_ERROR_INV_PARAMETER", "position 0");
  await failure(Serial.write(1, 5), "VI_ERROR_INV_PARAMETER", "a string or a Uint8Array");
  await failure(Serial.read(2, -1), "VI_ERROR_INV_PARAMETER", "count");
});

test("a time-out is error 65 with the bytes that came; a cancelled read keeps them", async () => {
  const { Serial } = await modem();
  await Serial.write(1, "ab");
  const error = await failure(Serial.read(2, 5, { timeout: 20 }), "SPTMO", "2 of 5 bytes");
  assert.equal([error.code, error.source, text(error.partial)], [65, "Serial.read", "ab"]);
  await Serial.write(1, "cd");
  await failure(Serial.read(2, 5, { signal: AbortSignal.timeout(20) }), "VI_ERROR_ABORT");
  assert.is(await Serial.bytesAtPort(2), 2);
  const reads = [Serial.read(2, 1), Serial.read(2, 3), Serial.read(2, 1)];
  await Serial.write(1, "efg");
  assert.equal((await Promise.all(reads)).map(text), ["c", "def", "g"]);
});

test("settings out of range give -1, and leave the port and its input as they were", async () => {
  const { Serial } = await modem({ baudRate: 300 });
  await Serial.write(1, "a");
  for (
    const options of [
      { baudRate: 0 },
      { baudRate: 9600.5 },
      { dataBits: 4 },
      { dataBits: 9 },
      { stopBits: 0 },
      { parity: "sometimes" },
      { flowControl: "hardware" },
      { flowControl: { outputRts: true } },
      { flowControl: null },
      { xonCharacter: 256 },
      { xoffCharacter: 0x11, flowControl: "xonXoff" },
      { replaceCharacter: -1 },
      { bufferSize: -1 },
      { rts: false, flowControl: "rtsCts" },
      { dtr: "on" },
      { baud: 9600 },
    ]
  ) {
    const error = await failure(Serial.init(2, options), "VI_ERROR_INV_PARAMETER", Object.keys(options)[0]);
    assert.is(error.code, -1);
  }
  assert.is((await failure(Serial.init(-1), "VI_ERROR_INV_PARAMETER")).code, -1);
  assert.is((await failure(Serial.init(7), "VI_ERROR_RSRC_NFOUND")).code, -1);
  await Serial.write(1, "b");
  assert.is(text(await Serial.read(2, 2)), "ab");
});

test("init again empties the buffer and forgets its errors", async () => {
  const { Serial, faults } = await modem();
  faults.injectError("framing");
  await Serial.write(1, "old");
  await Serial.init(2);
  await Serial.write(1, "new");
  assert.is(text(await Serial.read(2, await Serial.bytesAtPort(2))), "new");
});

test("each line error has its code, fails one read at its place, and spares the rest", async () => {
  const { Serial, faults } = await modem({ parity: "even" });
  for (
    const [kind, symbol, code, rest] of [
      ["parity", "EPAR", 61, "cd"],
      ["overrun", "EORN", 62, "d"],
      ["overflow", "EOFL", 63, "d"],
      ["framing", "EFRM", 64, "cd"],
      ["break", "EFRM", 64, "cd"],
    ]
  ) {
    await Serial.write(1, "ab");
    faults.injectError(kind);
    await Serial.write(1, "cd");
    const error = await failure(Serial.read(2, 4), symbol, kind);
    assert.equal([error.code, text(error.partial)], [code, "ab"]);
    assert.is(text(await Serial.read(2, await Serial.bytesAtPort(2))), rest);
  }
});

test("a replacement byte stands in for a parity error", async () => {
  const { Serial, faults } = await modem({ parity: "odd", replaceCharacter: 0x3f });
  faults.injectError("parity");
  await Serial.write(1, "abc");
  assert.is(text(await Serial.read(2, 3)), "?bc");
});

test("ends that disagree get line errors, and 7 data bits drop the eighth", async () => {
  for (const [second, symbol] of [[{ baudRate: 4800, parity: "odd" }, "EFRM"], [{ parity: "even" }, "EPAR"]]) {
    const { Serial } = await modem({ parity: "odd" }, second);
    await Serial.write(1, "a");
    await failure(Serial.read(2, 1), symbol);
  }
  const { Serial } = await modem({ dataBits: 7 });
  await Serial.write(1, "\xc1");
  assert.is(text(await Serial.read(2, 1)), "A");
});

test("the buffer is never under 1 KiB, and without flow control it overflows", async () => {
  const { Serial } = await modem({ bufferSize: 10 });
  await Serial.write(1, pattern(5000));
  assert.is(await Serial.bytesAtPort(2), 1024);
  const { partial } = await failure(Serial.read(2, 5000), "EOFL");
  assert.ok(partial.length >= 1024);
  assert.equal(partial, pattern(partial.length));
});

for (const flowControl of ["xonXoff", "rtsCts", "dtrDsr"]) {
  test(`${flowControl} holds a write until the reader has room, and nothing is lost`, async () => {
    const { Serial } = await modem({ flowControl, bufferSize: 1024, xonCharacter: 1, xoffCharacter: 2 });
    const data = pattern(20_000).map((byte) => byte | 16);
    const { count } = await failure(Serial.write(1, data, { timeout: 20 }), "VI_ERROR_TMO", "of 20000 bytes were sent");
    const [received] = await Promise.all([Serial.read(2, data.length), Serial.write(1, data.subarray(count))]);
    assert.is(Buffer.compare(received, data), 0);
    assert.equal([await Serial.bytesAtPort(1), await Serial.bytesAtPort(2)], [0, 0]);
  });
}

test("after a write that was cut short, another is refused until the rest, a break or init", async () => {
  const data = bytes("A".repeat(5000));
  const remedies = [
    (Serial, count) => Serial.write(1, data.subarray(count)),
    (Serial) => Serial.break(1, 0),
    (Serial) => Serial.init(1),
  ];
  for (const remedy of remedies) {
    const { Serial } = await modem({ flowControl: "xonXoff", bufferSize: 1024 });
    const { count } = await failure(Serial.write(1, data, { timeout: 20 }), "VI_ERROR_TMO", "part of a message");
    await Serial.read(2, count);
    await Serial.init(2);
    await failure(Serial.write(1, "OUTP OFF\n"), "VI_ERROR_RAW_WR_PROT_VIOL", /nothing was sent.*"AAA.*call init/);
    assert.is(await Serial.bytesAtPort(2), 0);
    await remedy(Serial, count);
    await Serial.init(2);
    await Serial.write(1, "OUTP OFF\n");
    assert.is(text(await Serial.read(2, 9)), "OUTP OFF\n");
  }
});

test("a handshake works in one direction alone", async () => {
  const { Serial } = await modem({ flowControl: { outputCts: true } }, { rts: false });
  await Serial.write(2, "free");
  const held = Serial.write(1, "held");
  await sleep(10);
  assert.is(await Serial.bytesAtPort(2), 0);
  await Serial.setLines(2, { rts: true });
  await held;
  assert.is(text(await Serial.read(2, 4)), "held");
});

test("DTR and RTS arrive as DSR with DCD and as CTS, and drop on closing", async () => {
  const { Serial, faults } = await modem();
  await Serial.setLines(1, { dtr: false });
  faults.ring(true);
  assert.equal(await Serial.getLines(2), { dtr: true, rts: true, cts: true, dsr: false, dcd: false, ri: true });
  await Serial.setLines(1, { dtr: true, rts: false });
  assert.equal(await Serial.getLines(2), { dtr: true, rts: true, cts: false, dsr: true, dcd: true, ri: true });
  await Serial.close(1);
  assert.is((await Serial.getLines(2)).dsr, false);
  await Serial.init(1, { flowControl: "rtsCts" });
  await failure(Serial.setLines(1, { rts: false }), "VI_ERROR_NSUP_OPER", "flow control");
  await failure(Serial.setLines(1, { cts: true }), "VI_ERROR_INV_PARAMETER", "cts");
});

test("a break lasts its delay, and ends even if it is cancelled", async () => {
  const { Serial } = await modem();
  const start = performance.now();
  await Serial.break(1, 30);
  assert.ok(performance.now() - start >= 30);
  await failure(Serial.read(2, 1), "EFRM", "a break");
  const controller = new AbortController();
  const breaking = failure(Serial.break(1, 60_000, { signal: controller.signal }), "VI_ERROR_ABORT");
  await failure(Serial.read(2, 1), "EFRM", "a break");
  controller.abort();
  await breaking;
  await Serial.write(1, "a");
  assert.is(text(await Serial.read(2, 1)), "a");
});

test("a port is busy to a session until it is closed, and closing ends a waiting read", async () => {
  const { Serial, open } = await modem();
  await failure(open("ASRL3::INSTR"), "VI_ERROR_RSRC_BUSY");
  const reading = failure(Serial.read(2, 1), "VI_ERROR_CONN_LOST", "closed");
  await sleep(5);
  await Promise.all([Serial.close(2), Serial.close(2), reading]);
  const session = await open("ASRL3::INSTR");
  await failure(Serial.init(2), "VI_ERROR_RSRC_BUSY");
  await session.close();
});

test("an unplugged port stays lost until init, so that no command goes to whatever took its place", async () => {
  const { Serial, faults } = await modem();
  const reading = failure(Serial.read(2, 1), "VI_ERROR_CONN_LOST");
  await sleep(5);
  faults.unplug();
  await reading;
  await failure(Serial.init(2), "VI_ERROR_RSRC_NFOUND");
  faults.replug();
  await failure(Serial.write(2, "a"), "VI_ERROR_CONN_LOST");
  await Serial.init(2);
  await Serial.write(2, "b");
  assert.is(text(await Serial.read(1, 1)), "b");
});

test("port 0 of the bench is the Fluke 45", async () => {
  const { Serial } = promises.withLayer(Sim.layer);
  await Serial.write(0, "*IDN?\r\n");
  assert.is(text(await Serial.read(0, 9)), "FLUKE, 45");
});

test("on a terminal, the device list gives the numbers, and the port opens again after replugging", async () => {
  const { Serial } = promises;
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  const path = join(folder, "adapter");
  writeFileSync(
    process.env.BENCHWIRE_CONFIG = join(folder, "benchwire.toml"),
    `[serial]\ndevices = ["/none", "${path}"]`,
  );
  try {
    for (const names of [[1, path], [path, 1]]) {
      const far = await openPty();
      symlinkSync(far.path, path);
      await Serial.init(names[0], { baudRate: 19200 });
      assert.is((await failure(Serial.init(1, { dataBits: 7 }), "VI_ERROR_NSUP_ATTR_STATE", "dataBits 7")).code, -1);
      assert.match(stty(far.path), "speed 19200 baud");
      far.write("abc");
      await eventually(async () => await Serial.bytesAtPort(names[1]) === 3);
      const reading = failure(Serial.read(names[0], 4), "VI_ERROR_CONN_LOST");
      await far.hangUp();
      assert.is(text((await reading).partial), "abc");
      rmSync(path);
    }
    await failure(Serial.init(2), "VI_ERROR_RSRC_NFOUND", "the device list");
  } finally {
    delete process.env.BENCHWIRE_CONFIG;
    rmSync(folder, { recursive: true });
  }
});

test("a Windows-style code comes apart into its conditions", () => {
  const symbols = (code) => windowsSerialConditions(code)?.map(({ symbol }) => symbol);
  assert.equal(symbols(16408), ["CE_FRAME", "CE_BREAK"]);
  assert.equal(symbols(0xc000), ["CE_MODE"]);
  for (const code of [24, 0x4000, 0x6001, 0x14001, -1, 16408.5, 2 ** 32 + 16408]) assert.is(symbols(code), undefined);
});

test.run();
