import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { gain } from "../simulator/physics.ts";
import { allNear } from "../simulator/rig.ts";
import { run, start } from "../support/run.ts";
import { serveSim } from "../support/served.ts";

const PREFIXES = { m: 1e-3, "": 1, k: 1e3 };

/** Serves an instrument while the generator sends 2 V peak to peak at 1 kHz around 0.5 V. */
async function withInstrument(name, driver, work) {
  const served = await serveSim([name], { fluke45: { prompts: false } });
  const query = async (api, resource, message) => {
    const session = await api.open(resource, { timeout: 10_000 });
    return await session.query(message).finally(() => session.close());
  };
  const device = ["-d", `${driver}:conn=tcp-raw/127.0.0.1/${served.ports[name]}`];
  const sigrok = async (...args) => {
    const { code, stdout, stderr } = await run("sigrok-cli", [...device, ...args]);
    assert.is(code, 0, stderr);
    return stdout;
  };
  try {
    assert.is(await query(served.api, "GPIB0::10::INSTR", "APPL:SIN 1000,2,0.5;*OPC?"), "1");
    await work({ sigrok, device, query: (message) => query(promises, served.names[name], message) });
  } finally {
    await served.close();
  }
}

/** The values of one channel, from lines such as "P1: 500.0 mV AC". */
function valuesOf(output, channel, unit) {
  const lines = output.matchAll(new RegExp(`^${channel}: (\\S+) ([mk]?)${unit}`, "gm"));
  return [...lines].map(([, digits, prefix]) => Number(digits) * PREFIXES[prefix]);
}

test("sigrok's scpi-dmm switches the 34401A's function and reads the circuit", () =>
  withInstrument("GPIB0::22::INSTR", "scpi-dmm", async ({ sigrok, query }) => {
    allNear(valuesOf(await sigrok("--samples", "3"), "P1", "V DC"), [0.5, 0.5, 0.5], 1e-5);
    const alternating = await sigrok("--config", "measured_quantity=voltage/ac", "--samples", "1");
    allNear(valuesOf(alternating, "P1", "V AC"), [Math.SQRT1_2 * gain(1000)], 1e-5);
    const counted = await sigrok("--config", "measured_quantity=frequency", "--samples", "1");
    allNear(valuesOf(counted, "P1", "Hz"), [1000], 0.01);
    assert.is(await query("SYST:ERR?"), '+0,"No error"');
  }));

test("sigrok's fluke-45 reads both displays", () =>
  withInstrument("ASRL1::INSTR", "fluke-45", async ({ device, query }) => {
    assert.is(await query("VAC;FREQ2;*OPC?"), "1");
    // This driver hangs on stopping, so the test ends it.
    const sigrok = start("sigrok-cli", [...device, "--samples", "1"]);
    const [output] = await sigrok.printed(/P1: .*\nP2: .*\n/).finally(() => sigrok.child.kill("SIGKILL"));
    await sigrok.finished;
    allNear(valuesOf(output, "P1", "V AC AUTO"), [Math.SQRT1_2 * gain(1000)], 3e-4);
    allNear(valuesOf(output, "P2", "Hz"), [1000], 0.3);
  }));

test("sigrok's scpi-pps drives the DP832 into its loads and trips its protection", () =>
  withInstrument("GPIB0::5::INSTR", "scpi-pps", async ({ sigrok, query }) => {
    const set = (output, settings) => sigrok("-g", output, "--config", settings, "--set");
    await set("1", "voltage_target=12:current_limit=0.5:enabled=on");
    await set("2", "voltage_target=20:current_limit=1:enabled=on");
    const output = await sigrok("--samples", "1");
    const point = (n) =>
      [["V", "V"], ["I", "A"], ["P", "W"]].flatMap(([name, unit]) => valuesOf(output, name + n, unit));
    allNear(point(1), [0.5 * 10, 0.5, 0.5 ** 2 * 10], 0.01);
    allNear(point(2), [20, 20 / 100, 20 ** 2 / 100], 0.01);
    allNear(point(3), [0, 0, 0], 0);
    assert.match(await sigrok("-g", "1", "--show"), /regulation: CC \(current\)[^]*ocp_active: on, off \(current\)/);

    await set("2", "ocp_threshold=0.1:ocp_enabled=on");
    assert.match(await sigrok("-g", "2", "--show"), /ocp_active: on \(current\)[^]* enabled: on, off \(current\)/);
    assert.is(await query("SYST:ERR?"), '0,"No error"');
  }));

test("sigrok's rigol-ds fetches a frame of the filter's input and output from the DS1054Z", () =>
  withInstrument("GPIB0::7::INSTR", "rigol-ds", async ({ sigrok, query }) => {
    await query(":TIM:SCAL 2e-4;:CHAN2:SCAL 0.5;OFFS -0.5;:TRIG:EDG:LEV 0.5;*OPC?");
    const output = await sigrok("--frames", "1", "-C", "CH1,CH2", "-O", "csv");
    assert.match(output, "Samplerate: 500 kHz");
    // The input rises through its middle at the centre of the screen; the output lags by 45 degrees.
    const angles = Array.from({ length: 1200 }, (_, index) => 2 * Math.PI * 1000 * (index - 600) / 500e3);
    allNear(valuesOf(output, "CH1", "V"), angles.map((angle) => 0.5 + Math.sin(angle)), 0.08);
    allNear(
      valuesOf(output, "CH2", "V"),
      angles.map((angle) => 0.5 + gain(1000) * Math.sin(angle - Math.PI / 4)),
      0.04,
    );
    assert.is(await query("SYST:ERR?"), '0,"No error"');
  }));

test.run();
