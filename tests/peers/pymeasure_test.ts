import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { diodeVolts, filteredSquareRms, gain, lagDegrees } from "../simulator/physics.ts";
import { allNear, near } from "../simulator/rig.ts";
import { repoPath } from "../support/paths.ts";
import { python } from "../support/python.ts";
import { serveSim } from "../support/served.ts";

const NAMES = ["GPIB0::10::INSTR", "GPIB0::22::INSTR", "GPIB0::24::INSTR", "GPIB0::8::INSTR"];

async function drive() {
  const served = await serveSim(NAMES);
  try {
    const client = readFileSync(repoPath("tests/peers/pymeasure_client.py"), "utf8");
    return JSON.parse(await python(client, NAMES.map((name) => served.ports[name])));
  } finally {
    await served.close();
  }
}

// One run of Python serves every test, because importing PyMeasure is the slow part.
let run;
const seenByPyMeasure = () => run ??= drive();

function allReadBack(pairs) {
  assert.ok(Object.keys(pairs).length > 10);
  for (const [name, [set, read]] of Object.entries(pairs)) assert.is(read, set, name);
}

test("PyMeasure sets the 33220A and reads each setting back", async () => {
  const seen = await seenByPyMeasure();
  allReadBack(seen.generatorSettings);
  assert.equal(seen.generatorErrors, []);
});

test("PyMeasure's 34401A finds the filter's response to PyMeasure's 33220A", async () => {
  const seen = await seenByPyMeasure();
  [100, 1000, 10000].forEach((hertz, index) => {
    const volts = Math.SQRT1_2 * gain(hertz);
    const siemens = hertz / 1000 / 1000;
    allNear(seen.response[index], [hertz, volts, 0.25, volts * siemens], 1e-5);
  });
  allNear(seen.ohms, [1000, 1000], 0.01);
  near(seen.squareRms, filteredSquareRms(1, 700), 5e-5);
  assert.equal(seen.meterErrors, []);
});

test("PyMeasure's SR830 finds the filter's gain and phase", async () => {
  const seen = await seenByPyMeasure();
  allReadBack(seen.lockInSettings);
  // At twice the corner frequency, the filter multiplies by 1 / (1 + 2j) = (1 - 2j) / 5.
  const rms = Math.SQRT1_2;
  allNear(seen.lockIn, [rms / 5, -2 * rms / 5, rms * gain(2000), -lagDegrees(2000), -1.25], 2e-3);
  assert.equal(seen.overloads, [false, true]);
  allNear(seen.adjusted, [0.5, -lagDegrees(2000), 0], 0.01);
  allNear(seen.lockInBuffer, Array(3).fill(rms * gain(2000)), 1e-5);
  assert.is(seen.lockInEvents, 128, "only power-on, so every setting was accepted");
});

test("PyMeasure's 2400 traces the diode, fills the buffer and meets compliance", async () => {
  const seen = await seenByPyMeasure();
  allReadBack(seen.sourceSettings);
  allNear(seen.diode.flat(), [1e-5, 1e-3, 0.1].flatMap((amps) => [amps, diodeVolts(amps)]), 1e-4);
  allNear(seen.sourceBuffer, Array(6).fill(diodeVolts(0.1)), 1e-4);
  near(seen.compliance, 0.02, 1e-5);
  assert.equal([seen.sourceErrors, seen.mistyped], [[], [-113]]);
});

test.run();
