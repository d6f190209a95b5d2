import { existsSync, readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { driverFor, drivers } from "../../drivers/instruments/mod.ts";
import { referencePage } from "../../scripts/instrument_reference.ts";
import { failure } from "../support/expect.ts";
import { repoPath } from "../support/paths.ts";
import { near, onBench, RESOURCES } from "./lab.ts";

const TEMPLATES = ["identify", "reset", "selfTest", "errorQuery", "errorMessage", "revisionQuery"];
const MESSAGES = ["sendMessage", "receiveMessage", "queryMessage"];
const LACKS = { srsSr830: ["selfTest"], hpE1463a: ["errorQuery"] };

const settingsOf = (driver) => driver.describe().groups.flatMap(({ settings }) => settings);
const functionsOf = (driver) => driver.describe().groups.flatMap(({ functions }) => functions);
const ends = (list) => [...new Set([list[0], list.at(-1)])];
const channelsOf = ({ channels }) => channels ? ends(channels).map((channel) => ({ channel })) : [{}];

function samplesOf(setting, { min, max, values }) {
  if (setting.kind === "boolean") return [true, false];
  if (setting.kind === "choice") return setting.choices;
  if (setting.kind === "text") {
    return setting.name === "arbitraryWaveform" ? ["SINC"] : ["", "x".repeat(setting.maxLength)];
  }
  return [...values ?? [min, max], ...setting.choices ?? []];
}

function checkReadBack(what, sent, read) {
  if (typeof sent !== "number") return assert.is(read, sent, `${what}: sent ${sent}, read ${read}`);
  // The instrument takes the lowest range that holds a value, and wraps a phase.
  if (/range$/i.test(what) && sent === 0) return assert.ok(read > 0 && read <= 0.3, `${what}: ${read}`);
  if (what.endsWith(".phase")) return assert.ok(Math.abs(Math.sin((read - sent) * Math.PI / 360)) < 1e-6, what);
  near(read, sent, 1e-6, what);
}

/** Arguments that suit the bench. A function that is not listed needs none. */
const WAVE = [0, 1, 0, -1];
const DRIVE = { source: "current", compliance: 2 };
const ARGUMENTS = {
  errorMessage: { code: -1210 },
  readMany: { count: 2 },
  configureSecondDisplay: { function: "frequency" },
  configureSource: { ...DRIVE, level: 1e-3 },
  rampTo: { level: 1e-3, steps: 2, pause: 0 },
  sweep: { ...DRIVE, start: 1e-6, stop: 1e-3, points: 3 },
  sweepList: { ...DRIVE, levels: [1e-3] },
  configurePulse: { period: 1e-3, width: 1e-4 },
  configureRmsAmplitude: { volts: 1 },
  downloadArbitraryWaveform: { samples: WAVE },
  outputArbitraryWaveform: { samples: WAVE },
  storeArbitraryWaveform: { name: "MINE" },
  deleteArbitraryWaveform: { name: "MINE" },
  outputVoltage: { voltage: 1, currentLimit: 1 },
  voltmeterMeasurement: { item: "rms" },
  counterTimerMeasurement: { item: "period" },
  measureBetween: { reference: 2, item: "phase" },
  setRelays: { closed: [3] },
};

/** What must be so before a function makes sense. */
const BEFORE = {
  "hp34401a.initiate": (meter) => meter.triggerSource.set("bus"),
  "hp34401a.fetch": (meter) => meter.initiate(),
  "hp34401a.read": (meter) => meter.triggerSource.set("immediate"),
  "keithley2400.read": (meter) => meter.output.set(true),
  "rigolDs1054z.captureWaveform": (scope) => scope.autosetup(),
  "rigolDs1054z.voltmeterMeasurement": (scope) => scope.autosetup(),
  "srsSr830.measure": (lockIn) => lockIn.timeConstant.set(1e-3),
  "exampleGenerator.run": (generator) => generator.configureSetup({ triggerMode: "triggered" }),
  "exampleGenerator.trigger": (generator) => generator.run(),
};

const isNumbers = (value) => value instanceof Float64Array;
const RESULTS = {
  reading: (result) => typeof result === "number",
  readings: isNumbers,
  waveform: ({ values, unit, x }) => isNumbers(values) && typeof unit === "string" && x.step > 0,
  record: (result, { fields }) => `${Object.keys(result).sort()}` === `${Object.keys(fields).sort()}`,
  table: (result, { fields }) => Object.keys(fields).every((name) => isNumbers(result[name])),
  value: (result) => result !== undefined,
};

test("the bench has an instrument for every driver", () => {
  assert.equal(Object.keys(drivers).sort(), Object.keys(RESOURCES).sort());
});

for (const [prefix, driver] of Object.entries(drivers)) {
  const lacks = LACKS[prefix] ?? [];
  const errorsOf = (instrument) => lacks.includes("errorQuery") ? [] : instrument.errorQuery();

  test(`${prefix}: follows the driver model, and documents every part`, () => {
    const description = driver.describe();
    assert.is(description.prefix, prefix);
    for (const group of ["application", "configure", "action", "data", "utility"]) {
      assert.ok(description.groups.some(({ name }) => name === group), `no ${group} group`);
    }
    const names = functionsOf(driver).map(({ name }) => name);
    for (const name of TEMPLATES) assert.ok(names.includes(name), name);
    for (const name of MESSAGES) assert.is(names.includes(name), !description.registerBased, name);
    assert.match(functionsOf(driver).find(({ name }) => name === "reset").help, /state: \w/);
    const args = functionsOf(driver).flatMap(({ args }) => args);
    for (const part of [...settingsOf(driver), ...functionsOf(driver), ...args]) {
      assert.match(part.name, /^[a-z][A-Za-z0-9]*$/);
      assert.match(part.help, /^[A-Z\d].*\.$/, `the help of ${part.name}`);
    }
    for (const { name, kind, min, max, values } of settingsOf(driver)) {
      assert.ok(kind !== "number" || values?.length > 0 || min < max, `${name} has no range`);
    }
    for (const { code, message } of description.errors) assert.is(driver.errorMessage(code), message);
    const file = prefix.replace(/(?<=[a-z])[A-Z]|(?<=^[a-z]+)\d/g, "_$&").toLowerCase();
    assert.ok(existsSync(repoPath("examples", `${file}.ts`)), `no example ${file}.ts`);
  });

  test(`${prefix}: has working templates, and refuses every other instrument`, () =>
    onBench(async ({ open, instruments }) => {
      const instrument = await open(prefix, { reset: true });
      assert.is(driverFor(await instrument.identify()), prefix);
      for (const name of lacks) assert.is((await failure(instrument[name](), "INSTR_ERROR_UNSUPPORTED")).code, -1260);
      if (!lacks.includes("selfTest")) assert.is((await instrument.selfTest()).passed, true);
      const { firmware } = await instrument.revisionQuery();
      assert.match(firmware, prefix === "hpE1463a" ? /^Not Available$/ : /\d/);
      assert.match(await instrument.errorMessage({ code: -1210 }), /OUT_OF_RANGE/);
      if (prefix !== "hpE1463a") {
        const refused = instrument.sendMessage({ message: "NONSENSE" }).then(
          instrument.errorQuery,
          (error) => error.cause,
        );
        assert.match((await refused)[0].message, /header|command/i);
      }
      const other = { hpE1463a: "VXI0::24::INSTR", hp34401a: "GPIB0::5::INSTR" }[prefix] ?? "GPIB0::22::INSTR";
      const error = await failure(instruments[prefix].attach(other), "INSTR_ERROR_ID_QUERY", /identity is "\w/);
      assert.equal([error.code, error.source, error.resource], [-1223, `${prefix}.open`, other]);
    }));

  test(`${prefix}: each setting has its default, takes both ends of its range, and refuses more`, () =>
    onBench(async ({ open }) => {
      const instrument = await open(prefix, { reset: true });
      for (const setting of settingsOf(driver)) {
        const [{ name }, what] = [setting, `${prefix}.${setting.name}`];
        for (const on of channelsOf(setting)) {
          const initial = await instrument[name].get(on);
          if ("default" in setting) assert.is(initial, setting.default, `${what} after a reset: ${initial}`);
          const limits = await instrument.limits(name, on);
          for (const value of samplesOf(setting, limits)) {
            await instrument[name].set(value, on);
            checkReadBack(what, value, await instrument[name].get(on));
          }
          const [low, high] = limits.values ? ends(limits.values) : [limits.min, limits.max];
          const beyond = setting.kind === "number" ? [low - Math.abs(low || 1) / 100, high * 1.01, NaN] : [];
          for (const value of [...beyond, null, "1;*RST\n"]) {
            const error = await failure(instrument[name].set(value, on), "INSTR_ERROR_OUT_OF_RANGE", name);
            assert.is(error.code, -1210);
          }
          await instrument[name].set(initial, on);
        }
        assert.equal(await errorsOf(instrument), [], what);
        await instrument.reset();
      }
    }));

  test(`${prefix}: each function runs, gives what it declares, and changes no more than it declares`, () =>
    onBench(async ({ open }) => {
      if (prefix !== "agilent33220a") await (await open("agilent33220a")).outputStandardWaveform({ amplitude: 2 });
      const instrument = await open(prefix, { reset: true });
      const snapshot = () =>
        Promise.all(settingsOf(driver).map((each) => instrument.get(each.name, channelsOf(each)[0]).catch(String)));
      for (const { name, args, returns, effects } of functionsOf(driver)) {
        if (MESSAGES.includes(name) || lacks.includes(name)) continue;
        await BEFORE[`${prefix}.${name}`]?.(instrument);
        const before = effects === "changes" ? undefined : await snapshot();
        const channel = args.some((arg) => arg.name === "channel") ? { channel: 1 } : {};
        const result = await instrument.call(name, { ...channel, ...ARGUMENTS[name] });
        assert.ok(returns ? RESULTS[returns.kind](result, returns) : result === undefined, `the result of ${name}`);
        if (before) assert.equal(await snapshot(), before, `${name} changed a setting`);
        assert.equal(await errorsOf(instrument), [], name);
      }
    }));
}

test("docs/instruments.md is what the declarations give", () => {
  assert.fixture(readFileSync(repoPath("docs/instruments.md"), "utf8"), referencePage());
});

test.run();
