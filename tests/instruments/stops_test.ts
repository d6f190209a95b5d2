import { Cause, Effect, Fiber } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Driver, Instruments } from "../../mod.ts";
import { eventually, failure } from "../support/expect.ts";
import { behindAr488, DP832, HP_34401A, KEITHLEY_2400, onPty, onSocket, sequential } from "./stop_stand_ins.ts";

const { hp34401a, keithley2400, rigolDp832 } = Instruments;
const SWEEP = { source: "voltage", compliance: 0.01, start: 0, stop: 20, points: 100 };
const ALL_OFF = ["OFF", "OFF", "OFF"];
const outputs = ({ settings }) => [settings.OUTPCH1, settings.OUTPCH2, settings.OUTPCH3];
const HEAD = { prefix: "acme", title: "Acme", help: "Help.", identities: ["DP832"] };

async function using(serve, habits, body) {
  const real = sequential(habits);
  const served = await serve(real);
  const open = (driver, options) => served.api.from(driver).open(served.name, { timeout: 20_000, ...options });
  try {
    await body({ real, served, open, busy: () => eventually(() => real.isBusy, 20_000) });
  } finally {
    real.release();
    await served.close();
  }
}

for (const checkErrors of [true, false]) {
  const mode = `with checkErrors ${checkErrors}`;

  test(`a supply with an unread reply is off once it has closed, ${mode}`, () =>
    using(onSocket, DP832, async ({ real, served, open }) => {
      const supply = await open(rigolDp832, { checkErrors });
      await supply.session.write("*OPC?");
      await supply.close();
      assert.equal([outputs(real), served.connections], [ALL_OFF, 1]);
    }));

  test(`a safe state on a lost connection goes by a new one, ${mode}`, () =>
    using(onSocket, DP832, async ({ real, served, open }) => {
      const supply = await open(rigolDp832, { checkErrors });
      served.drop();
      await failure(supply.allOff(), "VI_ERROR_CONN_LOST", "not confirmed");
      await supply.close();
      assert.equal(outputs(real), ALL_OFF);
    }));

  test(`closing fails if the instrument never takes the safe state, ${mode}`, () =>
    using(onSocket, DP832, async ({ real, open }) => {
      const supply = await open(rigolDp832, { checkErrors, closeTimeout: 600 });
      await supply.session.write("HOLD");
      await failure(supply.close(), "INSTR_ERROR_CLOSE", "not confirmed");
      assert.is(real.settings.OUTPCH1, undefined);
    }));

  test(`allOff ends the calls before it, and none of them follows it, ${mode}`, () =>
    using(onSocket, DP832, async ({ real, open, busy }) => {
      const supply = await open(rigolDp832, { checkErrors, safeState: false });
      const calls = [supply.queryMessage({ message: "READ?" }), supply.output.set(true, { channel: 1 })];
      const ended = Promise.all(calls.map((call) => failure(call, "VI_ERROR_ABORT", "ended by allOff")));
      await busy();
      const off = supply.allOff();
      await ended;
      await eventually(() => real.raw.includes("CH3,OFF"));
      real.release();
      await off;
      assert.equal([outputs(real), real.raw.includes(",ON")], [ALL_OFF, false]);
      await supply.close();
    }));

  for (const serve of [behindAr488, onPty, onSocket]) {
    const sourceMeter = serve === onSocket ? { ...KEITHLEY_2400, terminator: "\n" } : KEITHLEY_2400;

    test(`an aborted sweep leaves the output off: ${serve.name}, ${mode}`, () =>
      using(serve, sourceMeter, async ({ real, open, busy }) => {
        const source = await open(keithley2400, { checkErrors });
        await source.session.setAttribute("timeout", 1000);
        const stop = new AbortController();
        const sweep = failure(source.sweep({ ...SWEEP, signal: stop.signal }), "VI_ERROR_ABORT");
        await busy();
        assert.is(real.settings.OUTP, "1");
        stop.abort();
        assert.not.match((await sweep).message, "not confirmed");
        assert.equal([real.settings.OUTP, real.settings["TRIG:COUN"]], ["0", "1"]);
        await source.session.setAttribute("timeout", 20_000);
        assert.is(await source.output.get(), false);
        await source.close();
      }));

    test(`closing in mid-sweep interrupts first: ${serve.name}, ${mode}`, () =>
      using(serve, sourceMeter, async ({ real, open, busy }) => {
        const source = await open(keithley2400, { checkErrors });
        const sweep = failure(source.sweep(SWEEP), "INSTR_ERROR_HANDLE");
        await busy();
        await source.close();
        assert.is(real.settings.OUTP, "0");
        assert.equal(real.ran.slice(real.ran.indexOf(":READ?")).slice(1, 3), ["<clear>", ":ABOR"]);
        await sweep;
      }));

    test(`abort stops a meter while another call reads it: ${serve.name}, ${mode}`, () =>
      using(serve, { ...HP_34401A, ...serve === behindAr488 && { readingEvery: 0 } }, async ({ real, open, busy }) => {
        const meter = await open(hp34401a, { checkErrors });
        const reading = failure(meter.read(), "VI_ERROR_ABORT", "ended by abort");
        await busy();
        await meter.abort();
        await reading;
        assert.equal([await meter.identify(), real.isBusy], [HP_34401A.identity, false]);
        await meter.initiate();
        await busy();
        await meter.abort();
        assert.is(await meter.sampleCount.get(), 1);
        await meter.close();
      }));
  }
}

test("abort stops a meter that has talked on since a time-out", () =>
  using(onPty, HP_34401A, async ({ real, open, busy }) => {
    const meter = await open(hp34401a);
    await failure(meter.readMany({ count: 5000, timeout: 1000 }), "VI_ERROR_TMO");
    assert.equal([real.isBusy, real.settings["SAMP:COUN"]], [false, "1"]);
    await meter.session.write("READ?");
    await busy();
    await failure(meter.session.read({ timeout: 100 }), "VI_ERROR_TMO");
    await meter.abort();
    assert.equal([real.isBusy, await meter.sampleCount.get()], [false, 1]);
    await meter.close();
  }));

test("an undo that fails is reported after an abort, a time-out, a stop and closing", async () => {
  const ways = {
    VI_ERROR_ABORT: [(_, stop) => stop.abort(), (source) => source.abort()],
    VI_ERROR_TMO: [() => {}],
    INSTR_ERROR_HANDLE: [(source) => source.close()],
  };
  for (const [symbol, ends] of Object.entries(ways)) {
    for (const end of ends) {
      await using(onPty, { ...KEITHLEY_2400, ignoresClear: true }, async ({ real, open, busy }) => {
        const source = await open(keithley2400, { timeout: 1000, closeTimeout: 400, safeState: false });
        const stop = new AbortController();
        const timeout = symbol === "VI_ERROR_TMO" ? 3000 : undefined;
        const sweep = failure(source.sweep({ ...SWEEP, timeout, signal: stop.signal }), symbol, "not confirmed");
        await busy();
        const ending = Promise.resolve(end(source, stop)).catch(() => {});
        assert.is((await sweep).source, "keithley2400.sweep");
        assert.is(real.settings.OUTP, "1");
        await ending;
        await source.close();
      });
    }
  }
});

test("with Effect, an undo that fails is in the interrupted fiber's exit, and in errorQuery", () =>
  using(
    onPty,
    { ...KEITHLEY_2400, refuses: /TRIG:COUN 1$/ },
    ({ served, busy }) =>
      Effect.runPromise(Effect.scoped(Effect.gen(function* () {
        const source = yield* keithley2400.open(served.name);
        const fiber = yield* Effect.forkChild(source.sweep(SWEEP));
        yield* Effect.promise(busy);
        yield* Fiber.interrupt(fiber);
        const { cause } = yield* Fiber.await(fiber);
        assert.ok(Cause.hasInterrupts(cause));
        assert.match(Cause.squash(cause).message, /aborted; and the steps .* not confirmed.*-200/);
        assert.equal(yield* source.errorQuery(), [{ code: -200, message: "Execution error" }]);
      }))),
  ));

test("an instrument with no error queue confirms by its identity, though it was never asked before", () =>
  using(onSocket, DP832, async ({ real, open }) => {
    const driver = Driver.make({ ...HEAD, errorQuery: null, safeState: ["A 0", "B 0"] });
    await (await open(driver, { idQuery: false })).close();
    assert.equal(real.ran, ["A 0", "B 0", "*IDN?"]);
  }));

test("an instrument that takes one client gets the safe state once it admits a new one", () =>
  using(onSocket, DP832, async ({ real, served, open }) => {
    const supply = await open(rigolDp832, { closeTimeout: 4000 });
    Object.assign(served, { admitsAfter: 300, onLeave: real.release });
    await supply.session.write("READ?");
    await supply.close();
    assert.equal([outputs(real), served.connections], [ALL_OFF, 2]);
  }));

for (const acknowledge of [undefined, "OK"]) {
  test(`an instrument that acknowledges is stopped, with acknowledge ${acknowledge}`, async () => {
    await using(onSocket, { ...DP832, acknowledges: true }, async ({ real, open }) => {
      const supply = await open(rigolDp832, { acknowledge });
      await supply.session.write("*OPC?");
      await supply.close();
      assert.equal(outputs(real), ALL_OFF);
    });
    if (acknowledge === undefined) return;
    await using(onPty, { ...KEITHLEY_2400, acknowledges: true }, async ({ real, open, busy }) => {
      const source = await open(keithley2400, { acknowledge });
      const sweep = failure(source.sweep(SWEEP), "VI_ERROR_ABORT", /ended by abort$/);
      await busy();
      await source.abort();
      await sweep;
      assert.is(real.settings.OUTP, "0");
      await source.close();
    });
  });
}

test("one output that is refused does not keep the others on", () =>
  using(onSocket, { ...DP832, refuses: /CH1/ }, async ({ real, open }) => {
    const supply = await open(rigolDp832, { safeState: false });
    await failure(supply.allOff(), "INSTR_ERROR_DEVICE", "not confirmed");
    assert.equal(outputs(real), [undefined, "OFF", "OFF"]);
    await supply.close();
  }));

for (const serve of [onSocket, onPty]) {
  test(`a stop gets past a write that was cut off: ${serve.name}`, () =>
    using(serve, DP832, async ({ real, served, open }) => {
      const supply = await open(rigolDp832, { checkErrors: false, safeState: false });
      await supply.session.write("X 1");
      served.takesNewest = true;
      served.pause();
      const long = `DATA ${"1".repeat(serve === onPty ? 2e6 : 3e7)}`;
      await failure(supply.session.write(long, { timeout: 500 }), "VI_ERROR_TMO");
      if (serve === onPty) served.resume();
      await supply.allOff();
      assert.equal(outputs(real), ALL_OFF);
      await supply.close();
    }));
}

test("a driver's and a caller's options for opening work on a serial port, and notices are passed on", () =>
  using(onPty, { ...KEITHLEY_2400, acknowledges: true }, async ({ real, open }) => {
    const serial = { readTermination: "\r", writeTermination: "\r", acknowledge: "OK", onConnect: "LOGIN 1" };
    const notices = [];
    const opened = await open(Driver.make({ ...HEAD, identities: ["2400"], serial }), {
      onNotice: ({ kind }) => notices.push(kind),
    });
    assert.match(real.raw, /^LOGIN 1\r\*IDN\?\r$/);
    await opened.sendMessage({ message: "X?" });
    await opened.identify();
    assert.equal(notices, ["droppedInput"]);
    await opened.close();
  }));

test("a mistake in interrupt is found when the driver is made", () => {
  assert.throws(() => Driver.make({ ...HEAD, interrupt: { byte: "^C" } }), /0 to 255/);
  assert.throws(() => Driver.make({ ...HEAD, interrupt: { clear: true } }), /"interrupt.clear" is not a known key/);
});

test.run();
