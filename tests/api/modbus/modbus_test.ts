import { Buffer } from "node:buffer";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { rtuFrame, tcpFrame } from "../../../drivers/api/modbus/frames.ts";
import { Driver, promises, Sim, Trace } from "../../../mod.ts";
import { failure } from "../../support/expect.ts";
import { openPty } from "../../support/pty.ts";

const { Modbus } = promises;
const BAD = "INSTR_ERROR_BAD_RESPONSE";
const LONG = 20_000;
const bytes = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const rtu = (text) => Buffer.from(rtuFrame(bytes(text)[0], bytes(text).subarray(1)));
const hex = (data) => Buffer.from(data).toString("hex");

// Unanswered requests are remembered by the port's name, so no name is given back until the end.
const ptys = [];
test.after(() => Promise.all(ptys.map((pty) => pty.hangUp())));
async function newPty() {
  ptys.push(await openPty());
  return ptys.at(-1);
}

/** The far end of a serial line. `step` waits for exactly this request, and then sends the replies. */
async function onLine(options, work) {
  const far = await newPty();
  const open = () => Modbus.open(`ASRL${far.path}::INSTR`, { timeout: LONG, ...options });
  const step = async (request, ...replies) => {
    assert.is(hex(await far.read(request.length)), hex(request));
    if (replies.length > 0) far.write(Buffer.concat(replies));
  };
  const client = await open();
  try {
    await work(client, step, open);
    await client.close();
    // Whatever closing sent would come before this.
    const last = await open();
    await Promise.all([last.unit(0).write(9, 9), step(rtu("00 06 0009 0009"))]);
    await last.close();
  } finally {
    await client.close();
  }
}

const both = async (call, far) => (await Promise.all([call, far]))[0];

/** Gives a call up once its request is on the wire. */
async function abandon(call, far) {
  const controller = new AbortController();
  await both(failure(call({ signal: controller.signal }), "VI_ERROR_ABORT"), far.then(() => controller.abort()));
}

test("line ends, telnet and flow control bytes pass both ways, and nothing else is sent", () =>
  onLine({ localEcho: false }, async (client, step) => {
    const words = [0xfffb, 0x01ff, 0xff0a, 0x1113, 0x0d0a];
    const data = "fffb 01ff ff0a 1113 0d0a";
    await both(client.write(0x0a11, words), step(rtu(`01 10 0a11 0005 0a ${data}`), rtu("01 10 0a11 0005")));
    assert.equal(await both(client.readMany(0x13ff, 5), step(rtu("01 03 13ff 0005"), rtu(`01 03 0a ${data}`))), words);
  }));

test("a damaged or unfitting reply is an error, and another unit's is dropped", () =>
  onLine({ localEcho: false }, async (client, step) => {
    const damaged = rtu("01 03 02 0007").fill(8, 4, 5);
    await both(failure(client.read(0), BAD, /CRC/), step(rtu("01 03 0000 0001"), damaged));
    await both(failure(client.unit(2).read(0), BAD), step(rtu("02 03 0000 0001"), rtu("02 04 02 0007")));
    await both(failure(client.unit(3).read(0), BAD), step(rtu("03 03 0000 0001"), rtu("03 03 04 0007 0007")));
    await both(failure(client.write(1, 2), BAD, /may have run/), step(rtu("01 06 0001 0002"), rtu("01 06 0002 0002")));
    const replies = [rtu("05 03 02 0005"), rtu("04 03 02 0004")];
    assert.is(await both(client.unit(4).read(0), step(rtu("04 03 0000 0001"), ...replies)), 4);
  }));

test("a late reply is not taken for the next read's, even after opening again", () =>
  onLine({}, async (client, step, open) => {
    await abandon((options) => client.read(0, options), step(rtu("01 03 0000 0001")));
    await client.close();
    const again = await open();
    const far = step(rtu("01 07"), rtu("01 03 02 0bad"), rtu("01 87 01"))
      .then(() => step(rtu("01 03 0001 0001"), rtu("01 03 02 0007")));
    assert.is(await both(again.read(1), far), 7);
    await again.close();
  }));

test("a late answer to an earlier status request proves nothing about a later read", () =>
  onLine({ localEcho: false }, async (client, step) => {
    const [read, status, refusal] = [rtu("01 03 0000 0001"), rtu("01 07"), rtu("01 87 01")];
    await abandon((options) => client.read(0, options), step(read));
    await abandon((options) => client.read(0, options), step(status));
    await abandon((options) => client.read(0, options), step(status, refusal).then(() => step(read)));
    const far = step(status, refusal).then(() => step(status, rtu("01 03 02 0bad"), refusal))
      .then(() => step(read, rtu("01 03 02 0007")));
    assert.is(await both(client.read(0), far), 7);
  }));

test("with lateReplyLimit, the late reply is waited out and no status is asked", () =>
  onLine({ lateReplyLimit: 200 }, async (client, step) => {
    const start = performance.now();
    await abandon((options) => client.read(0, options), step(rtu("01 03 0000 0001")));
    assert.is(await both(client.read(1), step(rtu("01 03 0001 0001"), rtu("01 03 02 0007"))), 7);
    assert.ok(performance.now() - start >= 200);
  }));

test("an adapter's echo does not confirm a write", () =>
  onLine({}, async (client, step) => {
    const [read, write] = [rtu("01 03 0001 0001"), rtu("01 06 0001 0002")];
    const far = step(read, read, rtu("01 03 02 0000")).then(() => step(write, write, rtu("01 86 03")));
    await both(failure(client.write(1, 2), "INSTR_ERROR_OUT_OF_RANGE", /Illegal Data Value/), far);
  }));

test("a request waits for the silent interval", () =>
  onLine({ baudRate: 300 }, async (client, step) => {
    let repliedAt;
    const first = step(rtu("01 03 0000 0001")).then(() => {
      repliedAt = performance.now();
      return step(Buffer.alloc(0), rtu("01 03 02 0001"));
    });
    await both(client.read(0), first);
    await both(client.read(0), step(rtu("01 03 0000 0001"), rtu("01 03 02 0001")));
    assert.ok(performance.now() - repliedAt >= 3.5 * 11 * 1000 / 300);
  }));

test("what does not fit is refused unsent", () =>
  onLine({}, async (client) => {
    const wordOrder = "lowFirst";
    for (
      const call of [
        ...[65536, -1, 1.5, "1", NaN, [], [1, undefined], Array(124).fill(0)].map((value) => () =>
          client.write(0, value)
        ),
        () => client.write(0, 32768, { type: "int16" }),
        () => client.write(0, 1e39, { type: "float32", wordOrder }),
        () => client.write(0, 2 ** 60, { type: "uint64", wordOrder }),
        () => client.write(0, 1, { type: "int32" }),
        () => client.write(65535, [1, 2]),
        () => client.writeCoils(0, "off"),
        () => client.read(0, { tabel: "input" }),
        () => client.readMany(0, 126),
        () => client.unit(0).read(0),
        () => Modbus.open("ASRL/nowhere::INSTR", { flowControl: "xonXoff" }),
        () => Modbus.open("ASRL/nowhere::INSTR", { onConnect: "*IDN?" }),
      ]
    ) await failure(call(), "VI_ERROR_INV_PARAMETER");
  }));

for (const framing of ["rtu", "tcp"]) {
  test(`under random faults, ${framing} gives the right value or an error, and writes once`, async () => {
    let seed = 17;
    const random = (count) => (seed = seed * 48271 % 0x7fffffff) % count;
    const [writes, strange] = [[], []];
    const server = createServer((socket) => {
      let held = Buffer.alloc(0);
      let input = Buffer.alloc(0);
      socket.setNoDelay().on("error", () => {}).on("data", (data) => {
        input = Buffer.concat([input, data]);
        const sizeOf = () => framing === "tcp" ? 12 : input[1] === 7 ? 4 : 8;
        while (input.length >= sizeOf()) {
          const request = input.subarray(0, sizeOf());
          input = input.subarray(request.length);
          const body = framing === "tcp" ? request.subarray(6) : request.subarray(0, -2);
          const [unit, code] = body;
          if (![3, 6, 7].includes(code)) strange.push(hex(request));
          if (code === 6) writes.push(body.readUInt16BE(4));
          const pdu = code === 3 ? [3, 2, unit, body[3]] : code === 6 ? [...body.subarray(1)] : [0x87, 1];
          const frame = (from) =>
            Buffer.from(framing === "tcp" ? tcpFrame(request.readUInt16BE(0), from, pdu) : rtuFrame(from, pdu));
          const fault = random(20);
          // TCP has its own checksum, so only the header can be wrong.
          const damaged = frame(unit).map((byte, index) => index === 3 ? byte ^ 0x40 : byte);
          const reply = [Buffer.alloc(0), frame(unit).subarray(0, -1), damaged, frame(9)][fault] ?? frame(unit);
          held = Buffer.concat([held, reply]);
          if (fault === 4 || fault === 5) continue;
          socket.write(held);
          held = Buffer.alloc(0);
        }
      });
    }).listen(0, "127.0.0.1");
    await once(server, "listening");
    const client = await Modbus.open(`TCPIP::127.0.0.1::${server.address().port}::SOCKET`, { framing, timeout: 60 });
    const [written, counts] = [[], { right: 0, failed: 0 }];
    try {
      for (let index = 0; index < 150 || counts.right < 50; index++) {
        const [unit, address] = [1 + index % 5 % 2, index % 251];
        const isWrite = index % 3 === 0;
        const call = isWrite ? client.unit(unit).write(0, index) : client.unit(unit).read(address);
        const value = await call.catch((error) => error);
        if (value instanceof Error) assert.ok([BAD, "VI_ERROR_TMO"].includes(value.symbol), value.message);
        else if (isWrite) written.push(index);
        else assert.is(value, unit << 8 | address);
        counts[value instanceof Error ? "failed" : "right"]++;
        assert.ok(index < 1000, "it never recovers");
      }
    } finally {
      await client.close();
      server.close();
    }
    assert.ok(counts.failed > 10);
    assert.equal(strange, []);
    assert.is(new Set(writes).size, writes.length);
    assert.equal(written.filter((value) => !writes.includes(value)), []);
  });
}

for (const resource of ["ASRL485::INSTR", "TCPIP::oven.example::502::SOCKET"]) {
  test(`units take turns on ${resource}, and the trace replays`, async () => {
    const folder = mkdtempSync(join(tmpdir(), "modbus-"));
    const path = join(folder, "trace.jsonl");
    const session = async (api) => {
      const first = await api.Modbus.open(resource, { timeout: LONG });
      const units = [first, first.unit(2)];
      await Promise.all(units.map((unit, index) => unit.write(5, 0xff0a + index)));
      await failure(first.unit(3).read(0, { timeout: 200 }), "VI_ERROR_TMO");
      const error = await failure(first.read(100), "VI_ERROR_INV_OFFSET", /Illegal Data Address/);
      assert.equal([error.reason._tag, error.cause.exception], ["InvalidArgument", 2]);
      assert.equal(await Promise.all(units.map((unit) => unit.read(5))), [0xff0a, 0xff0b]);
      await first.close();
      await api.close();
    };
    await session(promises.withLayer(Sim.layer).withLayer(Trace.record(path)));
    await session(promises.withLayer(Trace.replay(path)));
    rmSync(folder, { recursive: true });
  });
}

test("a driver's settings are registers, and it sends no text from opening to its safe state", async () => {
  const heater = Driver.boolean({ modbus: { table: "coil", address: 3 }, help: "Heats." });
  const driver = Driver.make({
    prefix: "oven",
    title: "Oven",
    help: "An oven.",
    identities: [],
    modbus: { wordOrder: "lowFirst", localEcho: false },
    safeState: (io) => io.set(heater, false),
    configure: {
      heater,
      setPoint: Driver.number({ modbus: { address: 1, type: "int16", scale: 0.1 }, help: "Degrees." }),
      mode: Driver.choice({ choices: { hold: 0, ramp: 2 }, modbus: { address: 2 }, help: "The mode." }),
      hours: Driver.number({ modbus: { address: 4, type: "uint32", scale: 0.1, readOnly: true }, help: "Hours." }),
    },
  });
  const far = await newPty();
  const step = async (request, reply = request) => {
    assert.is(hex(await far.read(8)), hex(rtu(request)));
    far.write(rtu(reply));
  };
  const oven = await promises.from(driver).open(`ASRL${far.path}::INSTR`, { timeout: LONG, modbus: { unit: 7 } });
  assert.is(await both(oven.setPoint.set(-0.33), step("07 06 0001 fffd")), -0.3);
  assert.is(await both(oven.hours.get(), step("07 03 0004 0002", "07 03 04 0003 0001")), 6553.9);
  assert.is(await both(oven.mode.get(), step("07 03 0002 0001", "07 03 02 0002")), "ramp");
  await failure(oven.hours.set(1), "INSTR_ERROR_UNSUPPORTED", /read-only/);
  await failure(oven.setPoint.set(4000), "VI_ERROR_INV_PARAMETER");
  await failure(oven.identify(), "INSTR_ERROR_UNSUPPORTED");
  await failure(oven.queryMessage({ message: "*IDN?" }), "VI_ERROR_NSUP_OPER");
  await both(oven.heater.set(true), step("07 05 0003 ff00"));
  await both(oven.close(), step("07 05 0003 0000"));
  assert.is(hex(far.take()), "");
});

test.run();
