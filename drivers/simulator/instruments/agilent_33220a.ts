import { type Corner, piecewise, pulse, ramp, staircase } from "../circuit/piecewise.ts";
import { constant, sine, type Waveform } from "../circuit/waveform.ts";
import type { Scpi, ScpiInstrument } from "../definition.ts";
import { seededNoise } from "../random.ts";
import { quoted, scientific } from "../scpi/format.ts";
import { shortForm } from "../scpi/patterns.ts";
import { outputLevels } from "./agilent_33220a_levels.ts";
import { waveformMemory } from "./agilent_33220a_memory.ts";
import { assign, clamp, mean } from "./common.ts";

const SHAPE_NAMES = ["SINusoid", "SQUare", "RAMP", "PULSe", "NOISe", "DC", "USER"] as const;
const MODULATING_SHAPES = ["SINusoid", "SQUare", "RAMP", "NRAMp", "TRIangle", "NOISe", "USER"];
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
  scpi.number("[SOURce]:BURSt:NCYCles", { min: 1, max: 50000, default: 1, words: { INFinity: Infinity } });
  scpi.number("[SOURce]:BURSt:INTernal:PERiod", { min: 1e-6, max: 500, default: 0.01, unit: "S" });
  scpi.number("[SOURce]:BURSt:PHASe", { min: -360, max: 360, default: 0 });
  scpi.number("[SOURce]:FREQuency:STARt", { ...hertz, default: 100 });
  scpi.number("[SOURce]:FREQuency:STOP", { ...hertz, default: 1000 });
  scpi.number("[SOURce]:SWEep:TIME", { min: 1e-3, max: 500, default: 1, unit: "S" });
  scpi.number("[SOURce]:AM:DEPTh", { min: 0, max: 120, default: 100 });
  scpi.number("[SOURce]:AM:INTernal:FREQuency", { min: 2e-3, max: 20e3, default: 100, unit: "HZ" });
  scpi.number("[SOURce]:FM:DEViation", { ...hertz, max: 10.05e6, default: 100 });
  scpi.number("[SOURce]:FM:INTernal:FREQuency", { min: 2e-3, max: 20e3, default: 10, unit: "HZ" });
  for (const name of ["AM", "FM"]) {
    scpi.choice(`[SOURce]:${name}:SOURce`, ["INTernal", "EXTernal"]);
    scpi.choice(`[SOURce]:${name}:INTernal:FUNCtion`, MODULATING_SHAPES);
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
      const fitting = clamp(frequency.value, SHAPES[name].min, SHAPES[name].max);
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
    const rms = Math.sqrt(mean(points.map((point) => point ** 2)));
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
    changed: (seconds): void => assign(pulseDuty, 100 * seconds * frequency.value),
  });
  const pulseDuty = scpi.number("[SOURce]:FUNCtion:PULSe:DCYCle", {
    min: 0,
    max: 100,
    default: 10,
    changed: (percent) => assign(width, percent / 100 / frequency.value),
  });
  const fitPulse = (): void => {
    if (hold.value === "DCYC") width.value = pulseDuty.value / 100 / frequency.value;
    const fitting = clamp(width.value, LEAST_PULSE_SECONDS, mostWidth());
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
    "[SOURce]:PULSe:PERiod": (args) => assign(frequency, 1 / args.number(period)),
    "[SOURce]:PULSe:PERiod?": (args) => args.next ? args.number(period) : 1 / frequency.value,
    "[SOURce]:APPLy?": () =>
      quoted(`${shape.value} ${[frequency.value, ...levels.shown()].map((value) => scientific(value, 12))}`),
    "DISPlay:TEXT:CLEar": () => assign(text, ""),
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
        frequency.value = clamp(hertz, SHAPES[name].min, SHAPES[name].max);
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
    const from = (corners: Corner[], rate = hertz): Waveform => piecewise(rate, corners, peak, offset);
    const shapes: Record<Shape, () => Waveform> = {
      SIN: () => sine(hertz, { amplitude: Math.abs(peak), phase: peak < 0 ? Math.PI : 0 }, offset),
      SQU: () => from(pulse(duty.value / 100, SQUARE_EDGE_SECONDS * hertz)),
      RAMP: () => from(ramp(symmetry.value / 100)),
      // The edge time runs from 10% to 90%.
      PULS: () => from(pulse(width.value * hertz, edge.value / 0.8 * hertz)),
      NOIS: () => from(staircase(noiseSamples()), NOISE.samplesPerSecond / NOISE.points),
      DC: () => constant(offset),
      USER: () => from(staircase(selectedPoints())),
    };
    return shapes[shape.value]();
  };
  scpi.on("change", () => {
    fitPulse();
    scpi.circuit.generator.drive(waveform);
  });
}

/** The noise function is a signal, so the bench's noise level does not scale it. */
function noiseSamples(): number[] {
  const noise = seededNoise(0, "noise function");
  return Array.from({ length: NOISE.points }, () => clamp(noise(2 / SHAPES.NOIS.swingPerRms), -1, 1));
}

export const agilent33220a: ScpiInstrument = {
  description: "Agilent 33220A generator",
  identity: "Agilent Technologies,33220A,MY44000001,2.02-2.02-22-2",
  formatNumber: (value) => scientific(value, 13),
  signedIntegers: true,
  setUp,
};
