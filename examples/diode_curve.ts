// Sweeps a diode with the Keithley 2400. The curve goes to standard output as CSV, and a fit to standard error.
// On the simulator: BENCHWIRE_SIM=1 deno run -A examples/diode_curve.ts
import process from "node:process";
import { promises } from "../mod.ts";

const THERMAL_VOLTS = 0.025852;

// Ctrl-C would end the program with the output on. This turns it into an error, so that the instrument is closed.
const stopping = new AbortController();
process.once("SIGINT", () => stopping.abort());

await using smu = await promises.Instruments.keithley2400.open("GPIB0::24::INSTR", { reset: true });
const { voltage, current } = await smu.sweep({
  source: "current",
  start: 1e-6,
  stop: 1e-2,
  points: 41,
  spacing: "logarithmic",
  compliance: 1.5,
  signal: stopping.signal,
});

console.log("voltage_V,current_A");
voltage.forEach((volts, index) => console.log(`${volts},${current[index]}`));

// From 10 µA to 100 µA, neither leakage nor the series resistance matters.
const [low, high] = [10, 20];
const slope = (voltage[high] - voltage[low]) / Math.log(current[high] / current[low]);
console.error("ideality:", slope / THERMAL_VOLTS);
console.error("saturation current:", current[low] / Math.expm1(voltage[low] / slope), "A");
