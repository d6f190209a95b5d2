import { column } from "../common.ts";
import * as Driver from "../kit/mod.ts";

export const SHAPES = {
  sine: { wire: "SIN", min: 1e-6, max: 20e6 },
  square: { wire: "SQU", min: 1e-6, max: 20e6 },
  ramp: { wire: "RAMP", min: 1e-6, max: 200e3 },
  pulse: { wire: "PULS", min: 500e-6, max: 5e6 },
  noise: { wire: "NOIS", min: 1e-6, max: 20e6 },
  dc: { wire: "DC", min: 1e-6, max: 20e6 },
  arbitrary: { wire: "USER", min: 1e-6, max: 6e6 },
} as const;
export const SHORTEST_PULSE = 20e-9;
const SOURCE_OHMS = 50;
const OPEN_CIRCUIT = { peak: 10, leastSwing: 0.02 } as const;
const HERTZ = { min: 1e-6, max: 20e6, unit: "Hz" };

type Load = number | "highImpedance";

export interface Levels {
  readonly load: Load;
  readonly shape: keyof typeof SHAPES;
  readonly amplitude: number;
  readonly offset: number;
}

const divider = (load: Load): number => load === "highImpedance" ? 1 : load / (load + SOURCE_OHMS);

export function amplitudeLimits(now: Pick<Levels, "load" | "shape" | "offset">): Driver.Limits {
  const min = OPEN_CIRCUIT.leastSwing * divider(now.load);
  const room = OPEN_CIRCUIT.peak * divider(now.load) - (now.shape === "dc" ? 0 : Math.abs(now.offset));
  return { min, max: Math.max(min, 2 * room) };
}

export function offsetLimits(now: Pick<Levels, "load" | "shape" | "amplitude">): Driver.Limits {
  const max = OPEN_CIRCUIT.peak * divider(now.load) - (now.shape === "dc" ? 0 : now.amplitude / 2);
  return { min: -max, max };
}

export const shape = Driver.choice({
  command: "FUNC",
  choices: column(SHAPES, ({ wire }) => wire),
  default: "sine",
  help: "The waveform.",
});

const SHAPE_HERTZ = { ...HERTZ, limits: Driver.given({ shape }, (now) => SHAPES[now.shape]) };

export const frequency = Driver.number({ command: "FREQ", ...SHAPE_HERTZ, default: 1000, help: "The frequency." });

export const load = Driver.number({
  command: "OUTP:LOAD",
  min: 1,
  max: 10e3,
  unit: "Ω",
  words: { highImpedance: "INF" },
  default: 50,
  help: "The load that the voltages are stated for. It does not change the 50 Ω of the output.",
});

export const amplitude = Driver.number({
  command: "VOLT {value} VPP",
  min: 0,
  max: 20,
  unit: "Vpp",
  limits: Driver.given(
    { load, shape, offset: Driver.number({ query: "VOLT:OFFS?", help: "The offset." }) },
    amplitudeLimits,
  ),
  default: 0.1,
  help: "Peak to peak: 10 mV to 10 V into 50 Ω.",
  // VOLT? answers in whichever unit the front panel shows.
  *get(io) {
    return Number(((yield* io.queryNumber("VOLT:HIGH?")) - (yield* io.queryNumber("VOLT:LOW?"))).toFixed(10));
  },
});

export const offset = Driver.number({
  command: "VOLT:OFFS",
  min: -10,
  max: 10,
  unit: "V",
  limits: Driver.given({ load, shape, amplitude }, offsetLimits),
  default: 0,
  help: "The DC level. The peaks stay within 5 V into 50 Ω.",
});

export const pulseWidth = Driver.number({
  command: "FUNC:PULS:WIDT",
  min: SHORTEST_PULSE,
  max: 2000,
  unit: "s",
  limits: Driver.given({ frequency }, (now) => ({ max: 1 / now.frequency - SHORTEST_PULSE })),
  default: 100e-6,
  help: "The width of a pulse.",
});

export const details = {
  dutyCycle: Driver.number({
    command: "FUNC:SQU:DCYC",
    min: 20,
    max: 80,
    unit: "%",
    limits: Driver.given({ frequency }, (now) => now.frequency > 10e6 ? { min: 40, max: 60 } : {}),
    default: 50,
    help: "How much of its period a square wave is high.",
  }),
  symmetry: Driver.number({
    command: "FUNC:RAMP:SYMM",
    min: 0,
    max: 100,
    unit: "%",
    default: 100,
    help: "How much of its period a ramp rises; 50 gives a triangle.",
  }),
  pulseWidth,
  edgeTime: Driver.number({
    command: "FUNC:PULS:TRAN",
    min: 5e-9,
    max: 100e-9,
    unit: "s",
    default: 5e-9,
    help: "A pulse's rise and fall, from 10% to 90%.",
  }),
  inverted: Driver.boolean({
    command: "OUTP:POL",
    on: "INV",
    off: "NORM",
    default: false,
    help: "Mirrors the waveform about its offset.",
  }),
  syncOutput: Driver.boolean({ command: "OUTP:SYNC", default: true, help: "The Sync connector." }),
  triggerSource: Driver.choice({
    command: "TRIG:SOUR",
    choices: { immediate: "IMM", external: "EXT", bus: "BUS" },
    default: "immediate",
    help: "What starts a burst or a sweep.",
  }),
};

const mode = (command: string, name: string): Driver.Value<boolean, "optional"> =>
  Driver.boolean({ command, default: false, help: `Whether ${name} is on. Turning it on turns the other modes off.` });

export const burst = {
  burstMode: Driver.choice({
    command: "BURS:MODE",
    choices: { triggered: "TRIG", gated: "GAT" },
    default: "triggered",
    help: "A count of cycles for each trigger, or cycles while the gate is open.",
  }),
  burstCycles: Driver.number({
    command: "BURS:NCYC",
    min: 1,
    max: 50_000,
    integer: true,
    words: { infinite: "INF" },
    default: 1,
    help: "Cycles in a burst.",
  }),
  burstPeriod: Driver.number({
    command: "BURS:INT:PER",
    min: 1e-6,
    max: 500,
    unit: "s",
    default: 0.01,
    help: "From one burst to the next, with the immediate trigger.",
  }),
  burst: mode("BURS:STAT", "burst mode"),
};

export const sweep = {
  sweepStart: Driver.number({ command: "FREQ:STAR", ...SHAPE_HERTZ, default: 100, help: "A sweep's start." }),
  sweepStop: Driver.number({ command: "FREQ:STOP", ...SHAPE_HERTZ, default: 1000, help: "A sweep's end." }),
  sweepTime: Driver.number({
    command: "SWE:TIME",
    min: 1e-3,
    max: 500,
    unit: "s",
    default: 1,
    help: "A sweep's length.",
  }),
  sweepSpacing: Driver.choice({
    command: "SWE:SPAC",
    choices: { linear: "LIN", logarithmic: "LOG" },
    default: "linear",
    help: "How the frequency moves.",
  }),
  sweep: mode("SWE:STAT", "the frequency sweep"),
};

const MODULATING = { min: 2e-3, max: 20e3, unit: "Hz", help: "The modulating frequency." };

export const am = {
  amDepth: Driver.number({ command: "AM:DEPT", min: 0, max: 120, unit: "%", default: 100, help: "The depth of AM." }),
  amFrequency: Driver.number({ command: "AM:INT:FREQ", ...MODULATING, default: 100 }),
  am: mode("AM:STAT", "amplitude modulation"),
};

export const fm = {
  fmDeviation: Driver.number({ command: "FM:DEV", ...HERTZ, max: 10.05e6, default: 100, help: "The peak deviation." }),
  fmFrequency: Driver.number({ command: "FM:INT:FREQ", ...MODULATING, default: 10 }),
  fm: mode("FM:STAT", "frequency modulation"),
};
