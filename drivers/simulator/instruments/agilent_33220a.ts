import { type Corner, piecewise, pulse, ramp, scaled, staircase } from "../circuit/piecewise.ts";
import { constant, sine, type Waveform } from "../circuit/waveform.ts";
import type { NumberRange, Scpi, ScpiInstrument } from "../definition.ts";
import { seededNoise } from "../random.ts";
import { quoted, scientific } from "../scpi/format.ts";
import { shortForm } from "../scpi/patterns.ts";
import { outputLevels } from "./agilent_33220a_levels.ts";
import { waveformMemory } from "./agilent_33220a_memory.ts";

const SHAPE_NAMES = ["SINusoid", "SQUare", "RAMP", "PULSe", "NOISe", "DC", "USER"] as const;
const SHAPES = {
  SIN: { min: 1e-6, max: 20e6, swingPerRms: 2 * Math.SQRT2 },
  SQU: { min: 1e-6, max: 20e6, swingPerRms: 2 },
  RAMP: { min: 1e-6, max: 200e3, swingPerRms: 2 * Math.sqrt(3) },
  PULS: { min: 500e-6, max: 5e6, swingPerRms: 2 },
  NOIS: { min: 1e-6, max: 20e6, swingPerRms: 6.6 },
  DC: { min: 1e-6, max: 20e6, swingPerRms: 2 },
  USER: { min: 1e-6, max: 6e6, swingPerRms: 2 },
} as const;

type Shape = keyof typeof SHAPES;

const SQUARE_EDGE_SECONDS = 13e-9;
const LEAST_PULSE_SECONDS = 20e-9;
const NOISE = { points: 16384, samplesPerSecond: 20e6 } as const;
/** The 50 ohm terminator at the filter's input halves the open-circuit voltage. */
const TERMINATION = 0.5;

/** Bursts, sweeps and modulation are remembered, but do not shape the output. Returns what turns them off. */
function storedModes(scpi: Scpi): () => void {
  const modes = ["BURSt", "SWEep", "AM", "FM", "PM", "FSKey", "PWM"].map((name, index) =>
    scpi.boolean(`[SOURce]:${name}:STATe`, {
      changed: (on): void => modes.forEach((mode, other) => mode.value &&= !on || other === index),
    })
  );
  const hertz = { min: 1e-6, max: 20e6, unit: "HZ" };
  const numbers: Record<string, NumberRange & { default: number }> = {
    "BURSt:NCYCles": { min: 1, max: 50000, default: 1, words: { INFinity: Infinity } },
    "BURSt:INTernal:PERiod": { min: 1e-6, max: 500, default: 0.01, unit: "S" },
    "BURSt:PHASe": { min: -360, max: 360, default: 0 },
    "FREQuency:STARt": { ...hertz, default: 100 },
    "FREQuency:STOP": { ...hertz, default: 1000 },
    "SWEep:TIME": { min: 1e-3, max: 500, default: 1, unit: "S" },
    "AM:DEPTh": { min: 0, max: 120, default: 100 },
    "AM:INTernal:FREQuency": { min: 2e-3, max: 20e3, default: 100, unit: "HZ" },
    "FM:DEViation": { ...hertz, max: 10.05e6, default: 100 },
    "FM:INTernal:FREQuency": { min: 2e-3, max: 20e3, default: 10, unit: "HZ" },
  };
  for (const [pattern, range] of Object.entries(numbers)) scpi.number(`[SOURce]:${pattern}`, range);
  for (const name of ["AM", "FM"]) {
    scpi.choice(`[SOURce]:${name}:SOURce`, ["INTernal", "EXTernal"]);
    scpi.choice(`[SOURce]:${name}:INTernal:FUNCtion`, [
      "SINusoid",
      "SQUare",
      "RAMP",
      "NRAMp",
      "TRIangle",
      "NOISe",
      "USER",
    ]);
  }
  scpi.choice("[SOURce]:BURSt:MODE", ["TRIGgered", "GATed"]);
  scpi.choice("[SOURce]:SWEep:SPACing", ["LINear", "LOGarithmic"]);
  scpi.choice("TRIGger:SLOPe", ["POSitive", "NEGative"]);
  scpi.boolean("OUTPut:TRIGger");
  const source = scpi.choice("TRIGger:SOURce", ["IMMediate", "EXTernal", "BUS"]);
  scpi.on("trigger", () => source.value === "BUS" || scpi.fail(-211));
  scpi.commands({ "TRIGger": () => {} });
  return () => {
    source.value = "IMM";
    for (const mode of modes) mode.value = false;
  };
}

function setUp(scpi: Scpi): void {
  const shape = scpi.choice("[SOURce]:FUNCtion", SHAPE_NAMES, {
    accept: (name): Shape => {
      levels.reshape(swingPerRms(name));
      return name;
    },
    changed(name) {
      const fitting = Math.min(Math.max(frequency.value, SHAPES[name].min), SHAPES[name].max);
      if (fitting !== frequency.value) scpi.report(-221, "Settings conflict; frequency changed for the function");
      frequency.value = fitting;
    },
  });
  const frequency = scpi.number("[SOURce]:FREQuency", {
    min: () => SHAPES[shape.value].min,
    max: () => SHAPES[shape.value].max,
    default: 1000,
    unit: "HZ",
  });
  const swingPerRms = (name: Shape): number => {
    const points = name === "USER" ? selectedPoints() : [1];
    const rms = Math.sqrt(points.reduce((sum, point) => sum + point ** 2, 0) / points.length);
    return SHAPES[name].swingPerRms / (rms || 1);
  };
  const levels = outputLevels(scpi, () => swingPerRms(shape.value), () => shape.value === "DC");
  const selectedPoints = waveformMemory(scpi, () => shape.value === "USER");
  const stopModes = storedModes(scpi);
  const output = scpi.boolean("OUTPut");
  const polarity = scpi.choice("OUTPut:POLarity", ["NORMal", "INVerted"]);
  const duty = scpi.number("[SOURce]:FUNCtion:SQUare:DCYCle", {
    min: () => frequency.value > 10e6 ? 40 : 20,
    max: () => frequency.value > 10e6 ? 60 : 80,
    default: 50,
  });
  const symmetry = scpi.number("[SOURce]:FUNCtion:RAMP:SYMMetry", { min: 0, max: 100, default: 100 });

  const hold = scpi.choice("[SOURce]:FUNCtion:PULSe:HOLD", ["WIDTh", "DCYCle"]);
  const edge = scpi.number("[SOURce]:FUNCtion:PULSe:TRANsition", { min: 5e-9, max: 100e-9, default: 5e-9, unit: "S" });
  const mostWidth = (): number => Math.max(LEAST_PULSE_SECONDS, 1 / frequency.value - LEAST_PULSE_SECONDS);
  const width = scpi.number("[SOURce]:FUNCtion:PULSe:WIDTh", {
    min: LEAST_PULSE_SECONDS,
    max: mostWidth,
    default: 100e-6,
    unit: "S",
    changed: (seconds): void => {
      pulseDuty.value = 100 * seconds * frequency.value;
    },
  });
  const pulseDuty = scpi.number("[SOURce]:FUNCtion:PULSe:DCYCle", {
    min: 0,
    max: 100,
    default: 10,
    changed: (percent) => width.value = percent / 100 / frequency.value,
  });
  const fitPulse = (): void => {
    if (hold.value === "DCYC") width.value = pulseDuty.value / 100 / frequency.value;
    const fitting = Math.min(Math.max(width.value, LEAST_PULSE_SECONDS), mostWidth());
    if (shape.value === "PULS" && fitting !== width.value) {
      scpi.report(-221, "Settings conflict; pulse width changed due to period");
      width.value = fitting;
    }
    pulseDuty.value = Math.min(100, 100 * width.value * frequency.value);
  };
  const period = { min: 200e-9, max: 2000, default: 1e-3, unit: "S" };

  scpi.boolean("OUTPut:SYNC", { default: true });
  scpi.boolean("DISPlay", { default: true });
  scpi.boolean("SYSTem:BEEPer:STATe", { default: true, kept: true });
  scpi.choice("SYSTem:COMMunicate:RLSTate", ["LOCal", "REMote", "RWLock"], { kept: true });
  const text = scpi.string("DISPlay:TEXT");
  scpi.commands({
    "[SOURce]:PULSe:PERiod": (args) => {
      frequency.value = 1 / args.number(period);
    },
    "[SOURce]:PULSe:PERiod?": (args) => args.next ? args.number(period) : 1 / frequency.value,
    "[SOURce]:APPLy?": () =>
      quoted(`${shape.value} ${[frequency.value, ...levels.shown()].map((value) => scientific(value, 12))}`),
    "DISPlay:TEXT:CLEar": () => {
      text.value = "";
    },
    "SYSTem:BEEPer": () => {},
    "SYSTem:VERSion?": () => "1993.0",
  });
  for (const mnemonic of SHAPE_NAMES) {
    const name = shortForm(mnemonic);
    scpi.commands({
      [`[SOURce]:APPLy:${mnemonic}`]: (args) => {
        const hertz = args.next ? args.number({ ...SHAPES[name], default: 1000, unit: "HZ" }) : frequency.value;
        const setLevels = levels.parse(args, swingPerRms(name));
        args.end();
        setLevels();
        stopModes();
        shape.value = name;
        frequency.value = Math.min(Math.max(hertz, SHAPES[name].min), SHAPES[name].max);
        if (name === "SQU") duty.value = 50;
        if (name === "RAMP") symmetry.value = 100;
        output.value = true;
      },
    });
  }

  const waveform = (): Waveform => {
    if (!output.value) return constant(0);
    const hertz = frequency.value;
    const peak = TERMINATION * levels.swing.value / 2 * (polarity.value === "INV" ? -1 : 1);
    const offset = TERMINATION * levels.offset.value;
    const from = (corners: Corner[], rate = hertz): Waveform => piecewise(rate, scaled(corners, peak, offset));
    switch (shape.value) {
      case "SIN":
        return sine(hertz, { amplitude: Math.abs(peak), phase: peak < 0 ? Math.PI : 0 }, offset);
      case "SQU":
        return from(pulse(duty.value / 100, SQUARE_EDGE_SECONDS * hertz));
      case "RAMP":
        return from(ramp(symmetry.value / 100));
      case "PULS":
        // The edge time runs from 10% to 90%.
        return from(pulse(width.value * hertz, edge.value / 0.8 * hertz));
      case "NOIS":
        return from(staircase(noiseSamples()), NOISE.samplesPerSecond / NOISE.points);
      case "DC":
        return constant(offset);
      case "USER":
        return from(staircase(selectedPoints()));
    }
  };
  scpi.on("change", () => {
    fitPulse();
    scpi.circuit.generator.drive(waveform);
  });
}

/** The noise function is a signal, so the bench's noise level does not scale it. */
function noiseSamples(): number[] {
  const noise = seededNoise(0, "noise function");
  return Array.from({ length: NOISE.points }, () => Math.min(Math.max(noise(2 / SHAPES.NOIS.swingPerRms), -1), 1));
}

export const agilent33220a: ScpiInstrument = {
  description: "Agilent 33220A generator",
  identity: "Agilent Technologies,33220A,MY44000001,2.02-2.02-22-2",
  formatNumber: (value) => scientific(value, 13),
  signedIntegers: true,
  setUp,
};
