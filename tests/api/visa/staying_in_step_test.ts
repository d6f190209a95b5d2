import { createServer } from "node:net";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Effect, Fiber, Stream } from "effect";
import { promises, Sim, Visa } from "../../../mod.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { IDENTITY, safe, untidyPty, untidySocket, withUntidy } from "../../support/untidy.ts";
import { apiWithLink, packetLink } from "../../support/wires.ts";

const SHORT = { timeout: 100 };
const kinds = (notices) => notices.map(({ kind }) => kind);

/** Gives up a query that the instrument holds until `release()`. */
async function abandon(session, served, token = "OLD") {
  const controller = new AbortController();
  const count = served.held.length;
  const asking = failure(session.query(`HOLD? ${token}`, { signal: controller.signal }), "VI_ERROR_ABORT");
  await eventually(() => served.held.length > count);
  controller.abort();
  await asking;
}

test("an acknowledgement that waits in the kernel while the program computes is dropped", async () => {
  const worker = `import { createServer } from "node:net";
    const server = createServer({ noDelay: true }, (socket) => socket.on("data", (data) => {
      for (const line of String(data).trim().split("\\n")) {
        if (line !== "QUIET") socket.write(line.includes("?") ? line.slice(6) + "\\n" : "7\\n");
      }
    })).listen(0, "127.0.0.1", () => console.log(String(server.address().port)));`;
  const { spawn } = await import("node:child_process");
  const child = spawn("node", ["--input-type=module", "-e", worker], { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const port = await new Promise((resolve) => child.stdout.once("data", (data) => resolve(Number(String(data)))));
    const session = await promises.open(`TCPIP::127.0.0.1::${port}::SOCKET`, { timeout: 20_000 });
    // With its probation over, nothing but the look into the kernel finds the 7.
    await session.write("QUIET");
    await session.query("ECHO? 0");
    await session.write("ENAB 1");
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500);
    for (const token of ["1", "2", "3"]) assert.is(await session.query(`ECHO? ${token}`), token);
    await session.close();
  } finally {
    child.kill();
  }
});

test("commands behind unread replies all run on an instrument that takes one client", async () => {
  for (const resetTime of [200, 2500]) {
    const run = (command) => command === "*RST;*OPC?" ? sleep(resetTime).then(() => "1") : undefined;
    await withUntidy(untidySocket, { oneClient: true, dropsUnrun: true, run }, {}, async (session, served) => {
      const commands = ["*RST;*OPC?", "CURR 1", "*OPC?", "VOLT 5", "OUTP ON"];
      for (const command of commands) await session.write(command);
      assert.ok(await safe(session.query("ECHO? 5"), "5", "sync") || resetTime > 200);
      assert.is(await session.query("ECHO? 6"), "6");
      assert.equal([served.ran.slice(0, 5), served.connections], [commands, 1]);
    });
  }
});

test("a command goes at once while a reply is owed, and a later read does not get that reply", async () => {
  for (const wire of [untidySocket, untidyPty]) {
    await withUntidy(
      wire,
      { run: (command) => command === "T3" ? "3.5" : undefined },
      {},
      async (session, served, notices) => {
        await abandon(session, served);
        await session.setAttribute("quietTime", 60_000);
        await session.write("T3");
        await eventually(() => served.raw.endsWith("T3\n"));
        assert.equal([notices, await session.getAttribute("repliesOwed")], [[], 1]);
        served.release();
        await safe(session.read(), "3.5", "sync");
      },
    );
  }
});

test("the next query after a typo works with no options, whatever came before", async () => {
  const befores = [[], ["SET 1"], ["*IDN?"], ["*IDN?", "SET 1"]];
  await Promise.all([untidySocket, untidyPty].flatMap((wire) =>
    befores.map((before) =>
      // With a command unconfirmed and no marker, a reply counts as prompt for half the quiet time.
      withUntidy(
        wire,
        {},
        { timeout: 6000, quietTime: before.join() === "SET 1" ? 2000 : 250 },
        async (session, served) => {
          for (
            const command of before
          ) await (command.includes("?") ? session.query(command) : session.write(command));
          await failure(session.query("TYPO?", { timeout: 4000 }), "VI_ERROR_TMO", /no reply/);
          assert.equal([await session.query("ECHO? 1"), await session.query("ECHO? 2")], ["1", "2"]);
          assert.equal(served.ran.filter((command) => command !== "*IDN?"), [
            ...before.filter((command) => command !== "*IDN?"),
            ...["TYPO?", "ECHO? 1", "ECHO? 2"],
          ]);
        },
      )
    )
  ));
});

test("two slow replies in a row on a socket never mislead", async () => {
  await Promise.all(
    [[], ["SET 1"]].map((before) =>
      withUntidy(untidySocket, {}, { quietTime: 40 }, async (session, served) => {
        for (const command of before) await session.write(command);
        await abandon(session, served);
        const second = safe(session.query("HOLD? NEW", { timeout: 3000 }), "NEW", "");
        await eventually(() => served.raw.includes("NEW"));
        await sleep(200).then(served.release);
        await second;
        assert.ok(before.every((command) => served.ran.includes(command)));
      })
    ),
  );
});

test("a typo leaves no lasting doubt about an instrument that is merely slow", async () => {
  const slow = (session) => session.query("WAIT? 200,7");
  await Promise.all([
    withUntidy(untidySocket, {}, {}, async (session) => {
      await session.write("*RST");
      await failure(session.read(SHORT), "VI_ERROR_TMO");
      assert.is(await slow(session), "7");
      await session.write("SET 0");
      await failure(session.query("TYPO?", SHORT), "VI_ERROR_TMO");
      await session.write("SET 1");
      assert.is(await slow(session), "7");
    }),
    withUntidy(untidySocket, {}, {}, async (session) => {
      await session.write("SET 0");
      await failure(session.query("TYPO?", SHORT), "VI_ERROR_TMO");
      let isRight = false;
      for (let round = 0; round < 3; round++) {
        await session.write("SET 1");
        isRight = await safe(slow(session), "7", "sync");
      }
      assert.ok(isRight);
    }),
  ]);
});

test("a late reply that comes just as the next question goes is not taken for a slower answer", async () => {
  await withUntidy(untidySocket, {}, {}, async (session, served) => {
    await session.write("SET 1");
    await abandon(session, served);
    const next = safe(session.query("WAIT? 600,NEW"), "NEW", "sync");
    await eventually(() => served.raw.includes("NEW"));
    served.release();
    await next;
    assert.is(await session.query("ECHO? 2"), "2");
  });
});

test("a word that asks alone and sets with an argument is no question when it sets", async () => {
  await withUntidy(untidySocket, { run: (command) => command === "VOLT" ? "3" : undefined }, {}, async (session) => {
    await session.query("VOLT");
    await session.write("VOLT 3");
    assert.is(await session.getAttribute("repliesOwed"), 0);
  });
});

test("a marker question finds the place behind any number of late replies, and the program is told", async () => {
  for (const [wire, options] of [[untidySocket, {}], [untidyPty, {}], [untidyPty, { sync: "*OPC?" }]]) {
    await withUntidy(wire, {}, options, async (session, served, notices) => {
      assert.is(await session.query("*IDN?"), IDENTITY);
      await session.write("SET 1");
      await abandon(session, served, "1");
      await failure(session.query("ECHO? LOST", { timeout: 400 }), "VI_ERROR_TMO", /nothing was sent.*benchwire asked/);
      const asking = session.query("ECHO? NEW");
      await eventually(() => kinds(notices).length === 2);
      served.release();
      assert.equal([await asking, await session.query("ECHO? 2")], ["NEW", "2"]);
      assert.equal([served.connections, served.ran.includes("ECHO? LOST")], [1, false]);
      assert.equal(kinds(notices).slice(0, 2), ["marker", "marker"]);
    });
  }
});

test("sync refuses a question whose answer changes", async () => {
  let count = 0;
  await withUntidy(untidySocket, { run: () => `${count++}` }, { sync: "COUNT?" }, async (session, served) => {
    await failure(session.query("A?"), "INSTR_ERROR_BAD_RESPONSE", /sync needs a question with a fixed answer/);
    assert.not.ok(served.ran.includes("A?"));
  });
});

test("a stuck socket gets one new connection and not two, unless recover forbids it", async () => {
  await withUntidy(untidySocket, {}, {}, async (session, served, notices) => {
    await abandon(session, served);
    await abandon(session, served);
    await failure(session.query("ECHO? 1", { timeout: 400 }), "VI_ERROR_TMO", /benchwire made a new connection/);
    assert.equal([served.connections, kinds(notices)], [2, ["reconnect"]]);
  });
  await withUntidy(untidySocket, {}, { recover: "drain" }, async (session, served) => {
    await session.query("*IDN?");
    await abandon(session, served);
    await failure(session.query("ECHO? 1", { timeout: 400 }), "VI_ERROR_TMO", /recover: "reconnect"/);
    await failure(session.setAttribute("recover", "clear"), "VI_ERROR_NSUP_ATTR_STATE", /"drain" or "reconnect"/);
    await session.setAttribute("recover", "reconnect");
    assert.equal([await session.query("ECHO? 2"), served.connections], ["2", 2]);
  });
});

test("notices are a stream that ends with the session", async () => {
  const served = await untidySocket({ onConnect: (send) => void send("Welcome\r\n") });
  const notices = await Effect.runPromise(Effect.scoped(Effect.gen(function* () {
    const session = yield* Visa.open(served.name, { quietTime: 4000, timeout: 20_000 });
    const collecting = yield* Effect.forkChild(Stream.runCollect(session.notices()));
    yield* session.query("ECHO? 1");
    yield* session.close();
    return yield* Fiber.join(collecting);
  }))).finally(served.close);
  assert.equal(kinds(notices), ["droppedInput"]);
  assert.match(notices[0].message, /"Welcome\\r\\n".*greeting/);
});

/** A meter on GPIB that keeps every reading until it is read, and goes back to volts on a device clear. */
function oldMeter() {
  const meter = { unit: "V", done: [], readings: [], due: [], count: 0, wake: () => {} };
  meter.finish = () => (meter.readings.push(...meter.due.splice(0)), meter.wake());
  const link = packetLink([], true, {
    write(data) {
      const command = text(data).trim();
      meter.done.push(command);
      if (command === "F3") meter.unit = "OHM";
      if (/^T3|\?$/.test(command)) meter.due.push(`${++meter.count} ${meter.unit}\n`);
      if (!meter.isSlow) meter.finish();
      return Promise.resolve();
    },
    async read(into, call) {
      while (meter.readings.length === 0) {
        await call.race(new Promise((resolve) => (meter.wake = resolve, meter.onRead?.())));
      }
      const reading = bytes(meter.readings.shift());
      into.set(reading);
      return { count: reading.length, end: true };
    },
    trigger: () => Promise.resolve(void meter.done.push("GET")),
    recover: () =>
      Promise.resolve(void (meter.done.push("SDC"), meter.unit = "V", meter.due = [], meter.isSlow = false)),
  });
  link.clear = link.recover;
  meter.link = link;
  meter.open = (options) => apiWithLink(() => link).open("GPIB0::23::INSTR", { timeout: 20_000, ...options });
  return meter;
}

test("a meter older than IEEE 488.2 is not cleared after a late reading", async () => {
  const meter = oldMeter();
  const session = await meter.open();
  await session.write("F3");
  assert.is(await session.query("T3"), "1 OHM");
  meter.isSlow = true;
  await failure(session.query("T3", SHORT), "VI_ERROR_TMO");
  [meter.isSlow, meter.onRead] = [false, meter.finish];
  assert.is(await session.query("T3"), "3 OHM");
  assert.equal(meter.done, ["F3", "T3", "T3", "T3"]);
});

test("a stuck SCPI instrument is cleared only once its commands are confirmed", async () => {
  const meter = oldMeter();
  const notices = [];
  const session = await meter.open({ quietTime: 16, onNotice: (notice) => notices.push(notice) });
  await session.query("SYST:VERS?");
  meter.isSlow = true;
  await failure(session.query("MEAS:VOLT?", SHORT), "VI_ERROR_TMO");
  assert.equal([await session.query("MEAS:CURR?"), kinds(notices)], ["3 V", ["clear"]]);
  await session.write("OUTP ON");
  meter.isSlow = true;
  await failure(session.query("MEAS:VOLT?", SHORT), "VI_ERROR_TMO");
  await failure(session.query("MEAS:CURR?", { timeout: 500 }), "VI_ERROR_TMO");
  assert.is(meter.done.filter((each) => each === "SDC").length, 1);
});

test("after a read that timed out, a trigger is only GET and a write only its data", async () => {
  for (
    const [next, done] of [[(session) => session.assertTrigger(), "GET"], [
      (session) => session.write("FETC?"),
      "FETC?",
    ]]
  ) {
    const meter = oldMeter();
    const session = await meter.open();
    await session.query("*IDN?");
    await session.write("TRIG:SOUR BUS;:INIT");
    await failure(session.read(SHORT), "VI_ERROR_TMO");
    await next(session);
    assert.equal(meter.done.slice(2), [done]);
  }
  const session = await promises.withLayer(Sim.layer).open("GPIB0::22::INSTR", { timeout: 20_000 });
  await session.write("TRIG:SOUR BUS;:INIT");
  await failure(session.read(SHORT), "VI_ERROR_TMO");
  await session.assertTrigger();
  assert.ok(Number.isFinite(await session.queryNumber("FETC?")));
});

test("a write that was cut off is cleared up first, unless that could lose an earlier one", async () => {
  const meter = oldMeter();
  const session = await meter.open();
  const { write } = meter.link;
  const cutOff = async () => {
    meter.link.write = (_data, _end, call) =>
      call.race(new Promise(() => {})).catch((error) => Promise.reject(error.with({ count: 3 })));
    await failure(session.write("VOLT 10", SHORT), "VI_ERROR_TMO");
    meter.link.write = write;
  };
  await session.query("*IDN?");
  await cutOff();
  await session.write("OUTP ON");
  await cutOff();
  await failure(session.write("OUTP OFF"), "VI_ERROR_RAW_WR_PROT_VIOL", /clear\(\).*nothing was sent/);
  await session.clear();
  await session.write("OUTP OFF");
  assert.equal(meter.done, ["*IDN?", "SDC", "OUTP ON", "SDC", "OUTP OFF"]);
});

/** Reads slowly once `start` is called, and says OK to the first bytes. */
async function slowReader() {
  const reader = { received: 0 };
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    reader.socket = socket.on("error", () => {}).on("end", () => socket.end()).on("data", (data) => {
      if (reader.received === 0) setTimeout(() => socket.write("OK\r\n"), 20);
      reader.received += data.length;
      socket.pause();
      if (!reader.isStuck) setTimeout(() => socket.resume(), 10);
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  reader.name = `TCPIP::127.0.0.1::${server.address().port}::SOCKET`;
  reader.close = () => (reader.socket.destroy(), server.close());
  return reader;
}

test("closing delivers a large block to a slow reader, or fails", async () => {
  let reader = await slowReader();
  let session = await promises.open(reader.name, { timeout: 30_000 });
  await session.writeBlock("DATA", new Uint8Array(1_000_000));
  await session.close().finally(reader.close);
  assert.is(reader.received, 1_000_015);

  reader = Object.assign(await slowReader(), { isStuck: true });
  session = await promises.open(reader.name);
  await session.writeBlock("DATA", new Uint8Array(500_000));
  await failure(session.close(), "VI_ERROR_TMO", /may not have taken the last command/).finally(reader.close);
});

test("closing lets an instrument that drops unrun input run it", async () => {
  const run = (command) => command === "SLOW" ? sleep(400) : undefined;
  for (const before of [["*IDN?", "SLOW"], ["WAIT? 200,1"]]) {
    await withUntidy(untidySocket, { dropsUnrun: true, run }, { quietTime: 1000 }, async (session, served) => {
      for (const command of before) await (command === "*IDN?" ? session.query(command) : session.write(command));
      await session.write("OUTP OFF");
      await session.close();
      assert.ok(served.ran.includes("OUTP OFF"));
    });
  }
});

test("confirm asks the marker question, and says when there is none", async () => {
  await withUntidy(untidySocket, {}, {}, async (session, served) => {
    await session.write("SET 1");
    assert.is(await session.confirm(), false);
    await session.query("*IDN?");
    await session.write("SET 2");
    assert.equal([await session.confirm(), served.ran], [true, ["SET 1", "*IDN?", "SET 2", "*IDN?"]]);
  });
});

test("closing a session ends its reservation", async () => {
  const { open } = promises.withLayer(Sim.layer);
  const [first, second] = [await open("GPIB0::22::INSTR"), await open("GPIB0::22::INSTR", { timeout: 20_000 })];
  const reserved = await first.reserve();
  await reserved.reserve();
  const waiting = failure(first.reserve({ timeout: Infinity }), "VI_ERROR_INV_OBJECT");
  await sleep(1);
  await first.close();
  await waiting;
  assert.match(await second.query("*IDN?"), "34401A");
  await reserved.close();
  await Promise.all([second.query("*IDN?"), second.query("*IDN?")]);
});

test.run();
