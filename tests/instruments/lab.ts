import * as assert from "uvu/assert";
import { promises, Sim } from "../../mod.ts";

export const RESOURCES = {
  hp34401a: "GPIB0::22::INSTR",
  fluke45: "ASRL1::INSTR",
  keithley2400: "GPIB0::24::INSTR",
  agilent33220a: "GPIB0::10::INSTR",
  rigolDp832: "GPIB0::5::INSTR",
  rigolDs1054z: "GPIB0::7::INSTR",
  srsSr830: "GPIB0::8::INSTR",
  hpE1463a: "VXI0::16::INSTR",
  exampleGenerator: "VXI0::24::INSTR",
};

/** Runs `work` on a fresh bench, and closes what it opened through `open`. */
export async function onBench(work, options = {}) {
  const bench = Sim.make(options);
  const lab = promises.withLayer(bench.layer);
  const instruments = lab.Instruments;
  const opened = [];
  const keep = (handle) => (opened.push(handle), handle);
  const open = async (name, given, resource = RESOURCES[name]) => keep(await instruments[name].open(resource, given));
  const raw = async (name) => keep(await lab.open(RESOURCES[name] ?? name));
  try {
    await work({ bench, lab, instruments, open, raw, keep, faults: (name) => bench.faults(RESOURCES[name]) });
  } finally {
    for (const handle of opened.reverse()) await handle.close();
    await lab.close();
  }
}

export function near(actual, expected, tolerance, what = "") {
  const allowed = tolerance * Math.abs(expected);
  assert.ok(Math.abs(actual - expected) <= allowed, `${what} ${actual} is not within ${allowed} of ${expected}`);
}
