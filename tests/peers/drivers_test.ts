import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { RESOURCES } from "../instruments/lab.ts";
import { python } from "../support/python.ts";
import { serveSim } from "../support/served.ts";

const READER = `
import json, sys
from pymeasure.adapters import VISAAdapter
from pymeasure.instruments.agilent import Agilent33220A
from pymeasure.instruments.keithley import Keithley2400
from pymeasure.instruments.srs import SR830

seen = []
for driver, (port, names) in zip([Agilent33220A, Keithley2400, SR830], json.loads(sys.argv[1])):
    adapter = VISAAdapter(f"TCPIP::127.0.0.1::{port}::SOCKET", visa_library="@py")
    adapter.connection.read_termination = adapter.connection.write_termination = "\\n"
    adapter.connection.timeout = 20000
    instrument = driver(adapter)
    seen.append({name: getattr(instrument, name) for name in names})
print(json.dumps(seen))
`;

/** Our setting and its value; then PyMeasure's property, and its value if that is spelt differently. */
const SETTINGS = {
  agilent33220a: [
    ["shape", "pulse", "shape", "PULS"],
    ["frequency", 250, "frequency"],
    ["amplitude", 3, "amplitude"],
    ["offset", -1.25, "offset"],
    ["dutyCycle", 30, "square_dutycycle"],
    ["symmetry", 40, "ramp_symmetry"],
    ["pulseWidth", 2e-4, "pulse_width"],
    ["edgeTime", 2e-8, "pulse_transition"],
    ["burstMode", "gated", "burst_mode", "GAT"],
    ["burstCycles", 12, "burst_ncycles"],
    ["burst", true, "burst_state"],
    ["triggerSource", "external", "trigger_source", "EXT"],
    ["output", true, "output"],
  ],
  keithley2400: [
    ["source", "current", "source_mode"],
    ["current", -2e-3, "source_current"],
    ["voltage", 1.5, "source_voltage"],
    ["voltageCompliance", 7, "compliance_voltage"],
    ["currentCompliance", 0.03, "compliance_current"],
    ["sourceCurrentRange", 0.01, "source_current_range", 0.0105],
    ["voltageRange", 2, "voltage_range", 2.1],
    ["nplc", 0.5, "current_nplc"],
    ["sourceDelay", 0.25, "source_delay"],
    ["fourWire", true, "wires", 4],
    ["filterCount", 17, "filter_count"],
    ["offMode", "highImpedance", "output_off_state", "HIMP"],
    ["output", true, "source_enabled"],
  ],
  srsSr830: [
    ["frequency", 77, "frequency"],
    ["harmonic", 2, "harmonic"],
    ["phase", -12.5, "phase"],
    ["amplitude", 0.25, "sine_voltage"],
    ["sensitivity", 200e-6, "sensitivity"],
    ["timeConstant", 300, "time_constant"],
    ["filterSlope", 18, "filter_slope"],
    ["reserve", "high", "reserve", "High Reserve"],
    ["input", "aMinusB", "input_config", "A - B"],
    ["grounded", true, "input_grounding", "Ground"],
    ["coupling", "dc", "input_coupling", "DC"],
    ["notchFilter", "twiceLine", "input_notch_config", "2 x Line"],
    ["sampleRate", 0.125, "sample_frequency"],
  ],
};

test("PyMeasure reads back what three of the drivers have set over a socket", async () => {
  const prefixes = Object.keys(SETTINGS);
  const served = await serveSim(prefixes.map((prefix) => RESOURCES[prefix]));
  try {
    for (const prefix of prefixes) {
      const instrument = await promises.Instruments.open(served.names[RESOURCES[prefix]], { safeState: false });
      for (const [name, value] of SETTINGS[prefix]) await instrument.set(name, value);
      await instrument.close();
    }
    const asked = prefixes.map((prefix) => [served.ports[RESOURCES[prefix]], SETTINGS[prefix].map((row) => row[2])]);
    const expected = Object.values(SETTINGS).map((rows) =>
      Object.fromEntries(rows.map((row) => [row[2], row[3] ?? row[1]]))
    );
    assert.equal(JSON.parse(await python(READER, [JSON.stringify(asked)])), expected);
  } finally {
    await served.close();
  }
});

test.run();
