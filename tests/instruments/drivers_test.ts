import { test } from "uvu";
import * as assert from "uvu/assert";
import { Driver, Instruments, promises } from "../../mod.ts";
import { diodeVolts, gain, lagDegrees, TAU } from "../simulator/physics.ts";
import { bytes, eventually, failure } from "../support/expect.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { near, onBench, RESOURCES } from "./lab.ts";

const outOfRange = (pending, message) => failure(pending, "INSTR_ERROR_OUT_OF_RANGE", message);
const ownError = async (pending, code) => assert.is((await failure(pending, "INSTR_ERROR_DRIVER_DEFINED")).code, code);

async function played(driver, steps, work, resource = "GPIB0::1::INSTR") {
  const lab = promises.withLayer(Driver.transcript(steps));
  const instrument = await lab.from(driver).attach(resource, { idQuery: false, checkErrors: false });
  await work(instrument);
  await instrument.close();
  await lab.close();
}

test("the identity picks the driver", () =>
  onBench(async ({ instruments, keep }) => {
    for (const [prefix, resource] of Object.entries(RESOURCES)) {
      assert.is(keep(await instruments.attach(resource)).describe().prefix, prefix);
    }
    await failure(instruments.open("VXI0::32::INSTR"), "INSTR_ERROR_ID_QUERY", /identity is "0x/);
    await failure(instruments.openMeter(RESOURCES.rigolDp832), "INSTR_ERROR_ID_QUERY", /DP832.*HP 34401A, Fluke 45/);
    const own = Driver.make({ prefix: "own", title: "", help: "", identities: ["DP832"] });
    assert.is(keep(await instruments.open(RESOURCES.rigolDp832, { drivers: [own] })).describe().prefix, "own");
    assert.is(Instruments.driverFor("KEITHLEY INSTRUMENTS INC.,MODEL 2410,1,C32"), undefined);
    assert.is(Instruments.driverFor("Agilent Technologies,34401A,0,11-5-2"), "hp34401a");
  }, { fluke45: { echo: true } }));

test("both meters measure the filter through one interface", () =>
  onBench(async ({ open, instruments, keep }) => {
    await (await open("agilent33220a")).outputStandardWaveform({ frequency: 2000, amplitude: 4, offset: 0.5 });
    for (const name of ["hp34401a", "fluke45"]) {
      const meter = keep(await instruments.openMeter(RESOURCES[name]));
      near(await meter.measure({ function: "acVoltage", speed: "slow" }), Math.SQRT2 * gain(2000), 1e-3, name);
      near(await meter.measure({ function: "frequency" }), 2000, 1e-3, name);
      near(await meter.measure({ range: 0.9 }), 0.5, 1e-3, name);
      assert.is(await meter.range.get(), name === "fluke45" ? 3 : 1);
      await meter.range.set(0.1);
      assert.is(await meter.read(), Infinity);
      await outOfRange(meter.measure({ function: "dcCurrent", range: 11 }), /0 to (3|10),/);
      await ownError(meter.measure({ function: "diode", range: 1 }), -1301);
    }
  }));

test("two of one model work side by side", async () => {
  const { hp34401a } = await import("../../drivers/simulator/instruments/hp_34401a.ts");
  await onBench(async ({ open }) => {
    const [first, second] = [await open("hp34401a"), await open("hp34401a", {}, "GPIB0::23::INSTR")];
    const [ohms, volts] = await Promise.all([
      first.measure({ function: "resistance" }),
      second.measure({ function: "diode" }),
    ]);
    near(ohms, 1000, 1e-3);
    near(volts, diodeVolts(1e-3), 1e-3);
    assert.is((await first.readMany({ count: 7 })).length, 7);
    assert.equal([await first.function.get(), await first.sampleCount.get()], ["resistance", 1]);
  }, { instruments: { "GPIB0::23::INSTR": hp34401a } });
});

for (const fluke45 of [{ echo: true }, { echo: false }, { echo: true, prompts: false }]) {
  test(`the Fluke 45 works with ${JSON.stringify(fluke45)}, and a late reply reaches no later call`, () =>
    onBench(async ({ open, faults }) => {
      const meter = await open("fluke45", { quietTime: 5 });
      await meter.sendMessage({ message: "FORMAT 2" });
      near(await meter.measure({ function: "resistance" }), 1000, 1e-3);
      await failure(meter.decibels.set(true), "INSTR_ERROR_DEVICE", "Execution error");
      assert.equal(await meter.errorQuery(), []);
      await meter.sendMessage({ message: "RATE?" });
      assert.is(await meter.receiveMessage(), "M");
      faults("fluke45").delay(250, { match: "MEAS1?" });
      await failure(meter.read({ timeout: 50 }), "VI_ERROR_TMO");
      near(await meter.measure({ function: "diode" }), diodeVolts(1e-3), 1e-2);
      faults("fluke45").garbage({ match: "MEAS1?", reply: "+1.2.3E+0\r\n=>\r\n" });
      await failure(meter.read(), "INSTR_ERROR_BAD_RESPONSE");
      assert.is(await meter.function.get(), "diode");
    }, { fluke45 }));
}

for (const options of [{ echo: true }, { echo: true, prompt: "=>" }, { sync: "*IDN?", echo: true, prompt: "=>" }]) {
  test(`the Fluke 45 works when the session is given ${JSON.stringify(options)}`, () =>
    onBench(async ({ open, faults }) => {
      const meter = await open("fluke45", options);
      near(await meter.measure({ function: "resistance" }), 1000, 1e-3);
      await failure(meter.decibels.set(true, { timeout: 3000 }), "INSTR_ERROR_DEVICE", "Execution error");
      faults("fluke45").delay(250, { match: "MEAS1?" });
      await failure(meter.read({ timeout: 50 }), "VI_ERROR_TMO");
      near(await meter.measure({ function: "diode" }), diodeVolts(1e-3), 1e-2);
    }, { fluke45: { echo: true } }));
}

test("the Fluke 45 has no prompts on GPIB", () =>
  played(Instruments.fluke45, [["VAC"], ["MEAS1?", "-1E+9"]], async (meter) => {
    await meter.function.set("acVoltage");
    assert.is(await meter.read(), -Infinity);
  }));

test("the 2400 traces the diode, marks compliance, and ends with its output off", () =>
  onBench(async ({ open }) => {
    const smu = await open("keithley2400");
    const drive = { source: "current", compliance: 2 };
    const curve = await smu.sweep({ ...drive, start: 1e-2, stop: 1e-6, points: 5, spacing: "logarithmic" });
    [1e-2, 1e-3, 1e-4, 1e-5, 1e-6].forEach((amps, at) => near(curve.voltage[at], diodeVolts(amps), 1e-3));
    assert.is(await smu.output.get(), false);
    await ownError(smu.read(), -1301);

    const levels = Array.from({ length: 250 }, (_, at) => at / 249);
    const held = await smu.sweepList({ source: "voltage", compliance: 1e-3, levels });
    assert.equal([held.current.length, held.inCompliance[0], held.inCompliance[249]], [250, 0, 1]);
    near(held.voltage[249], diodeVolts(1e-3), 1e-3);

    await outOfRange(smu.sweep({ ...drive, start: 0, stop: 2 }), "-1.05 to 1.05 A");
    await outOfRange(smu.sweep({ ...drive, start: 0, stop: 1e-3, spacing: "logarithmic" }), "one side of zero");
    await smu.configureSource({ source: "voltage", level: 5, compliance: 1e-4 });
    await smu.output.set(true);
    near((await smu.read()).voltage, diodeVolts(1e-4), 1e-3);
    assert.is(await smu.inCompliance(), true);
  }));

test("the 2400 keeps below its over-voltage level, and gives no programmed level for a reading", () =>
  onBench(async ({ open, instruments, keep }) => {
    const smu = await open("keithley2400");
    await smu.overVoltageLevel.set(20);
    const held = await smu.sweepList({ source: "voltage", compliance: 1e-3, levels: [-10, -50] });
    near(held.voltage[1], -20, 1e-3);
    assert.equal([...held.inCompliance], [0, 1]);

    await smu.sendMessage({ message: "*RST;:SOUR:VOLT 5;:OUTP 1" });
    const { voltage, current } = await keep(await instruments.attach(RESOURCES.keithley2400)).read();
    assert.ok(Number.isNaN(voltage), `${voltage} V across a diode`);
    near(current, 105e-6, 1e-3);
  }));

test("the 2400's times go on when its clock starts again", () =>
  onBench(async ({ open, faults }) => {
    const smu = await open("keithley2400");
    await smu.output.set(true);
    faults("keithley2400").garbage({ match: "READ?", reply: "0,0,99999.5,6144,0,0,0.25,6144\n" });
    assert.equal([...(await smu.readMany({ count: 2 })).time], [0, 0.75]);
  }));

test("a live output never has its old level with a new, higher limit", async () => {
  const limit = [":SOUR1:CURR?", "1.000"];
  const steps = [limit, [":SOUR1:VOLT 3"], [":SOUR1:CURR 2"], limit, [":SOUR1:CURR 0.1"], [":SOUR1:VOLT 30"]];
  await played(Instruments.rigolDp832, [...steps, [":OUTP CH1,ON"]], async (supply) => {
    await supply.configureOutput({ channel: 1, voltage: 3, currentLimit: 2 });
    await supply.outputVoltage({ channel: 1, voltage: 30, currentLimit: 0.1 });
  });
  await played(Instruments.keithley2400, [
    [":SOUR:FUNC?", "VOLT"],
    [":SOUR:VOLT:MODE FIX"],
    [":SENS:FUNC:CONC 1;:SENS:FUNC 'VOLT','CURR'"],
    [":SOUR:VOLT:RANG:AUTO 1"],
    [":SENS:CURR:PROT?", "1E-4"],
    [":SOUR:VOLT 0.5"],
    [":SENS:CURR:PROT 0.1"],
  ], (smu) => smu.configureSource({ source: "voltage", level: 0.5, compliance: 0.1 }));
});

test("an aborted sweep turns the 2400's output off", () =>
  onBench(async ({ open, faults }) => {
    const smu = await open("keithley2400");
    const stopping = new AbortController();
    // The fault's pattern sees each query as it arrives, and so knows when the sweep has begun.
    const reached = Object.assign(/READ/, {
      [Symbol.search]: (message) => message.includes("READ?") ? (setTimeout(() => stopping.abort()), 0) : -1,
    });
    faults("keithley2400").silence({ match: reached });
    const sweep = smu.sweep({ source: "voltage", compliance: 0.1, start: 0, stop: 0.5, signal: stopping.signal });
    await failure(sweep, "VI_ERROR_ABORT");
    assert.equal([await smu.output.get(), await smu.queryMessage({ message: ":TRIG:COUN?" }).then(Number)], [false, 1]);
  }));

test("closing turns every source off after a time-out, unless told not to", () =>
  onBench(async ({ open, faults, instruments, keep }) => {
    for (const name of ["keithley2400", "agilent33220a", "exampleGenerator", "rigolDp832"]) {
      const on = name === "rigolDp832" ? { channel: 3 } : {};
      const watcher = keep(await instruments[name].attach(RESOURCES[name]));
      for (const safeState of [false, true]) {
        const source = await open(name, { safeState });
        await source.output.set(true, on);
        faults(name).silence({ match: "*IDN?" });
        await failure(source.identify({ timeout: 30 }), "VI_ERROR_TMO");
        // On a loaded machine the time can be up before the query is sent.
        faults(name).clear();
        await source.close();
        assert.is(await watcher.output.get(on), !safeState, name);
      }
    }
  }));

test("the 33220A moves between any two valid waveforms, and knows its limits", () =>
  onBench(async ({ open }) => {
    const generator = await open("agilent33220a");
    const waveforms = [
      { shape: "sine", frequency: 20e6, amplitude: 10, offset: 0 },
      { shape: "ramp", frequency: 1e-6, amplitude: 0.02, offset: -4.99 },
      { shape: "pulse", frequency: 100, amplitude: 5, offset: 2.5 },
      { shape: "dc", frequency: 1000, amplitude: 8, offset: 5 },
    ];
    for (const wanted of waveforms.flatMap((from) => waveforms.flatMap((to) => [from, to]))) {
      await generator.configureStandardWaveform(wanted);
      for (const [name, value] of Object.entries(wanted)) assert.is(await generator.get(name), value, name);
    }
    await outOfRange(generator.outputStandardWaveform({ shape: "ramp", frequency: 1e6 }), "200000 Hz");
    await outOfRange(generator.outputStandardWaveform({ amplitude: 8, offset: 2 }), "-1 to 1 V");
    assert.is(await generator.output.get(), false);
    await generator.outputStandardWaveform({ amplitude: 2 });
    await generator.sendMessage({ message: "VOLT:UNIT VRMS" });
    await generator.amplitude.set(3);
    assert.is(await generator.amplitude.get(), 3);
    await generator.load.set("highImpedance");
    assert.equal(await generator.limits("amplitude"), { min: 0.02, max: 20 });
    for (const [period, width] of [[1e-6, 1e-7], [1, 0.5], [1e-3, 1e-4]]) {
      await generator.configurePulse({ period, width });
      near(await generator.pulseWidth.get() * await generator.frequency.get(), width / period, 1e-9);
    }
  }));

test("the 33220A gets an arbitrary waveform as big-endian codes of ±8191", () =>
  played(
    Instruments.agilent33220a,
    [["FORM:BORD NORM"], [bytes("DATA:DAC VOLATILE, #16\x1f\xff\x00\x00\xe0\x01")], ["FUNC:USER VOLATILE"]],
    (generator) => generator.downloadArbitraryWaveform({ samples: [1, 0, -1] }),
  ));

test("the DP832 follows Ohm's law, limits and trips", () =>
  onBench(async ({ open }) => {
    const supply = await open("rigolDp832");
    await outOfRange(supply.outputVoltage({ channel: 3, voltage: 6, currentLimit: 1 }), "0 to 5.3 V on channel 3");
    assert.is(await supply.currentLimit.get({ channel: 3 }), 3);
    await Promise.all([1, 2].map((channel) => supply.outputVoltage({ channel, voltage: 10, currentLimit: 0.5 })));
    near((await supply.read({ channel: 1 })).voltage, 5, 1e-3);
    near((await supply.read({ channel: 2 })).current, 0.1, 1e-2);
    assert.is(await supply.regulation({ channel: 1 }), "constantCurrent");
    await supply.configureProtection({ channel: 2, overVoltageLevel: 9, overVoltageProtection: true });
    assert.is(await supply.overVoltageTripped({ channel: 2 }), true);
    await supply.clearProtection({ channel: 2 });
    assert.equal([await supply.overVoltageTripped({ channel: 2 }), await supply.output.get({ channel: 2 })], [
      false,
      false,
    ]);
  }));

test("the DS1054Z gives deep memory in volts and seconds, and times edges", () =>
  onBench(async ({ open }) => {
    const [generator, scope] = [await open("agilent33220a"), await open("rigolDs1054z")];
    await failure(
      scope.configureTrigger({ triggerLevel: 4 }).then(() => scope.acquireData({ timeout: 100 })),
      "VI_ERROR_TMO",
    );
    await scope.run();
    await ownError(scope.counterTimerMeasurement({ channel: 1, item: "period" }), -1304);
    await ownError(scope.readWaveform({ channel: 2 }), -1303);
    await ownError(scope.readWaveform({ channel: 1, from: "memory" }), -1301);

    await generator.outputStandardWaveform({ frequency: 1000, amplitude: 2, offset: 1 });
    await scope.configureVertical({ channel: 2, enabled: true });
    await scope.configureVertical({ channel: 1, scale: 0.5, offset: -1.5 });
    await scope.configureHorizontal({ timeScale: 200e-6, timeOffset: 100e-6 });
    await scope.configureTrigger({ triggerLevel: 1 });
    await outOfRange(scope.memoryDepth.set(1.2e6), "while channelsOn is 2");
    await scope.memoryDepth.set(600e3);
    const { values, x } = await scope.captureWaveform({ channel: 1, from: "memory" });
    assert.is(values.length, 600e3);
    const expected = (at) => 1 + Math.sin(2 * Math.PI * 1000 * (x.start + at * x.step));
    assert.is(values.findIndex((volts, at) => Math.abs(volts - expected(at)) > 0.04), -1);
    await ownError(scope.memoryDepth.set("auto"), -1302);

    await scope.autosetup();
    near(await scope.measureBetween({ channel: 2, reference: 1, item: "phase" }), lagDegrees(1000), 0.05);
    await generator.outputStandardWaveform({ shape: "square", frequency: 10, amplitude: 2 });
    for (const seconds of Object.values(await scope.measureRiseFallTime({ channel: 2 }))) {
      near(seconds, Math.log(9) * TAU, 0.1);
    }

    await (await open("exampleGenerator")).outputArbitraryWaveform({
      samples: [1, -0.5],
      sampleFrequency: 2000,
      voltage: 2,
    });
    const played = (await scope.autosetupAndReadWaveform({ channel: 3 })).values;
    near(Math.max(...played), 2, 0.05);
    near(Math.min(...played), -1, 0.05);
  }));

test("the DS1054Z's bytes are scaled by the preamble, which must be for what was asked", () => {
  const asked = (mode) => [[":WAV:SOUR CHAN1"], [":WAV:FORM BYTE"], [`:WAV:MODE ${mode}`]];
  const [on, preamble] = [[":CHAN1:DISP?", "1"], [":WAV:PRE?", "0,0,2,1,2.0e-05,-1.456e-02,0,4.0e-02,-75,127"]];
  const screen = [on, ...asked("NORM"), preamble, [":WAV:STAR 1"], [":WAV:STOP 2"], [":WAV:DATA?", "#90000000024\x98"]];
  return played(
    Instruments.rigolDs1054z,
    [...screen, on, [":TRIG:STAT?", "STOP"], ...asked("RAW"), preamble],
    async (scope) => {
      const { values, x } = await scope.readWaveform({ channel: 1 });
      assert.equal([...values, x.start, x.step], [0, 4, -0.01456, 2e-5]);
      await failure(scope.readWaveform({ channel: 1, from: "memory" }), "INSTR_ERROR_BAD_RESPONSE", "from the memory");
    },
  );
});

test("a short block from the DS1054Z is an error, not a waveform padded with zeros", () =>
  onBench(async ({ open, faults }) => {
    faults("rigolDs1054z").garbage({ match: "WAV:DATA?", reply: "#13abc\n" });
    await failure(
      (await open("rigolDs1054z")).readWaveform({ channel: 1 }),
      "INSTR_ERROR_BAD_RESPONSE",
      /3 points.*1200/,
    );
  }));

test("the SR830 measures the filter, stores points, and refuses an overloaded reading", () =>
  onBench(async ({ open }) => {
    const [generator, lockIn] = [await open("agilent33220a"), await open("srsSr830")];
    await lockIn.configureReference({ referenceSource: "external" });
    await lockIn.timeConstant.set(1e-3);
    await ownError(lockIn.measure(), -1302);
    await generator.outputStandardWaveform({ frequency: 500, amplitude: 1 });
    const volts = gain(500) / Math.sqrt(8);
    const { r, theta } = await lockIn.measure();
    near(r, volts, 1e-3);
    near(theta, -lagDegrees(500), 1e-3);
    await failure(lockIn.frequency.set(10), "INSTR_ERROR_DEVICE", "Execution error");
    await outOfRange(lockIn.harmonic.set(205), "1 to 204");

    await lockIn.display1.set("r");
    await lockIn.sampleRate.set(512);
    await lockIn.startBuffer();
    await eventually(async () => await lockIn.bufferLength() > 3);
    await lockIn.pauseBuffer();
    const { values, x } = await lockIn.readBuffer({ channel: 1 });
    assert.equal([values.length, x.step], [await lockIn.bufferLength(), 1 / 512]);
    for (const value of values) near(value, volts, 1e-3);

    await lockIn.sensitivity.set(0.01);
    await ownError(lockIn.measure(), -1301);
    await lockIn.autoGain();
    assert.is(await lockIn.sensitivity.get(), 0.5);
  }));

test("the SR830's buffer comes as text on a serial port, and as bare floats on a socket", async () => {
  const text = [["SRAT?", "14"], ["DDEF? 1", "1,0"], ["ISRC?", "2"], ["SPTS?", "2"], [
    "TRCA? 1,0,2",
    bytes("-1.5e-003,+2.0e+000,\r"),
  ]];
  await played(Instruments.srsSr830, text, async (lockIn) => {
    const { values, unit } = await lockIn.readBuffer({ channel: 1 });
    assert.equal([...values, unit], [-1.5e-3, 2, "A"]);
  }, "ASRL1::INSTR");
  const replies = {
    "SRAT?": "4\n",
    "DDEF? 1": "3,0\n",
    "SPTS?": "2\n",
    "TRCB? 1,0,2": "\x00\x00\x0a\x40\x00\x00\x80\xbf",
  };
  const server = await scriptedSocket((line) => replies[line]);
  const lockIn = await promises.Instruments.srsSr830.attach(server.name, { idQuery: false });
  assert.equal([...(await lockIn.readBuffer({ channel: 1 })).values, await lockIn.bufferLength()], [2.15625, -1, 2]);
  await lockIn.close();
  await server.close();
});

test("the E1463A moves the real contacts, never guesses their state, and opens them on closing", () =>
  onBench(async ({ open, raw }) => {
    const inputs = await raw("VXI0::32::INSTR");
    const contacts = () => inputs.in32("A16", 0x14);
    const first = await open("hpE1463a", { safeState: false });
    await first.setRelays({ closed: [0, 15, 31] });
    await first.relay.set(true, { channel: 16 });
    await first.selectChannel({ channel: 1, among: [0, 1] });
    assert.equal([await first.settled(), await contacts()], [true, 0x8001_8002]);
    await first.close();

    const second = await open("hpE1463a");
    await ownError(second.relay.set(true, { channel: 2 }), -1301);
    assert.is(await contacts(), 0x8001_8002);
    await second.close();
    assert.is(await contacts(), 0);
  }));

test("an interrupted reset leaves the E1463A's relays unknown, and not as they were", () =>
  onBench(async ({ open, raw }) => {
    const relays = await open("hpE1463a", { reset: true });
    await relays.setRelays({ closed: [5] });
    const stopping = new AbortController();
    const resetting = relays.reset({ signal: stopping.signal }).catch(() => {});
    setTimeout(() => stopping.abort());
    await resetting;
    const closed = await relays.closedRelays().catch(({ code }) => code);
    const contacts = await (await raw("VXI0::32::INSTR")).in32("A16", 0x14);
    assert.ok(closed === -1301 || closed.length === contacts >> 5, `relays ${closed}, but contacts ${contacts}`);
  }));

test("the E1463A breaks before it makes", () => {
  const [busy, idle] = [{ read: 4, value: 0xff3f }, { read: 4, value: 0xffbf }];
  const reset = [{ write: 4, value: 1 }, { write: 4, value: 0 }, idle];
  const steps = [
    ...reset,
    { write: 8, value: 2 },
    idle,
    { write: 8, value: 0 },
    busy,
    idle,
    { write: 6, value: 8 },
    idle,
  ];
  return played(Instruments.hpE1463a, steps, async (relays) => {
    await relays.reset();
    for (const channel of [17, 3]) await relays.selectChannel({ channel });
  }, "VXI0::1::INSTR");
});

test.run();
