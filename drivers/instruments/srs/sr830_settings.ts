import * as Driver from "../kit/mod.ts";

const MOST_HERTZ = 102e3;
/** Above this detection frequency, the time constant stops at 30 s. */
const HIGH_RANGE_HERTZ = 200;
const SAMPLE_RATES = Array.from({ length: 14 }, (_, index) => 2 ** (index - 4));

/** `count` numbers that go through `digits` in each decade, from the one that `exponent` gives. */
const series = (digits: number[], exponent: number, count: number): number[] =>
  Array.from(
    { length: count },
    (_, at) => Number(`${digits[at % digits.length]}e${exponent + Math.floor(at / digits.length)}`),
  );

const frequency = Driver.number({
  command: "FREQ",
  min: 0.001,
  max: MOST_HERTZ,
  unit: "Hz",
  limits: Driver.given(
    { harmonic: Driver.number({ query: "HARM?", help: "The harmonic." }) },
    (now) => ({ max: MOST_HERTZ / now.harmonic }),
  ),
  default: 1000,
  help: "The reference frequency. It can be set only with the internal reference.",
});

const harmonic = Driver.number({
  command: "HARM",
  min: 1,
  max: 19_999,
  integer: true,
  // The instrument would lower a harmonic that is too high, and not say so.
  limits: Driver.given({ frequency }, (now) => ({ max: Math.floor(MOST_HERTZ / now.frequency) })),
  default: 1,
  help: "The multiple of the reference that is detected, up to 102 kHz.",
});

export const reference = {
  referenceSource: Driver.choice({
    command: "FMOD",
    choices: { external: 0, internal: 1 },
    default: "internal",
    help: "Where the reference comes from.",
  }),
  referenceTrigger: Driver.choice({
    command: "RSLP",
    choices: { sine: 0, risingEdge: 1, fallingEdge: 2 },
    default: "sine",
    help: "What marks zero phase on an external reference.",
  }),
  frequency,
  harmonic,
  phase: Driver.number({
    command: "PHAS",
    min: -360,
    max: 729.99,
    unit: "°",
    default: 0,
    help: "The reference's phase shift. It reads back within ±180°.",
  }),
  amplitude: Driver.number({
    command: "SLVL",
    min: 0.004,
    max: 5,
    unit: "V",
    default: 1,
    help: "The RMS voltage of the sine output, which cannot be turned off.",
  }),
};

export const input = {
  input: Driver.choice({
    command: "ISRC",
    choices: { a: 0, aMinusB: 1, current1M: 2, current100M: 3 },
    default: "a",
    help: "A voltage, or a current with a gain of 1 MΩ or 100 MΩ.",
  }),
  grounded: Driver.boolean({ command: "IGND", default: false, help: "Grounds the input's shield." }),
  coupling: Driver.choice({ command: "ICPL", choices: { ac: 0, dc: 1 }, default: "ac", help: "The input coupling." }),
  notchFilter: Driver.choice({
    command: "ILIN",
    choices: { none: 0, line: 1, twiceLine: 2, both: 3 },
    default: "none",
    help: "The power-line filters.",
  }),
  sensitivity: Driver.number({
    command: "SENS",
    values: series([2, 5, 10], -9, 27),
    firstIndex: 0,
    unit: "V",
    default: 1,
    help: "Full scale. On the current inputs, 1 stands for 1 µA.",
  }),
  reserve: Driver.choice({
    command: "RMOD",
    choices: { high: 0, normal: 1, lowNoise: 2 },
    default: "lowNoise",
    help: "The dynamic reserve.",
  }),
};

export const filter = {
  timeConstant: Driver.number({
    command: "OFLT",
    values: series([1, 3], -5, 20),
    firstIndex: 0,
    unit: "s",
    limits: Driver.given(
      { frequency, harmonic },
      (now) => now.frequency * now.harmonic > HIGH_RANGE_HERTZ ? { max: 30 } : {},
    ),
    default: 0.1,
    help: "The output filter's time constant; 30 s at most above 200 Hz.",
  }),
  filterSlope: Driver.number({
    command: "OFSL",
    values: [6, 12, 18, 24],
    firstIndex: 0,
    unit: "dB/oct",
    default: 12,
    help: "The output filter's slope.",
  }),
  synchronousFilter: Driver.boolean({ command: "SYNC", default: false, help: "Removes harmonics below 200 Hz." }),
};

function display<Name extends string>(number: number, choices: Record<Name, number>): Driver.Value<Name, never> {
  return Driver.choice({
    command: `DDEF ${number},{value},0`,
    choices,
    help: `What display ${number} shows, and the buffer stores. Setting it turns the ratio off.`,
    *get(io) {
      const [shown, ratio] = yield* io.queryNumbers(`DDEF? ${number}`, 2);
      const name = (Object.keys(choices) as Name[]).find((each) => choices[each] === shown);
      return name ?? (yield* io.badReply(`DDEF? ${number}`, `${shown},${ratio}`, "a known display"));
    },
  });
}

export const displays = {
  display1: display(1, { x: 0, r: 1, xNoise: 2, auxiliary1: 3, auxiliary2: 4 }),
  display2: display(2, { y: 0, theta: 1, yNoise: 2, auxiliary3: 3, auxiliary4: 4 }),
};

export const buffer = {
  sampleRate: Driver.number({
    command: "SRAT",
    values: SAMPLE_RATES,
    firstIndex: 0,
    words: { trigger: "14" },
    unit: "Hz",
    default: 1,
    help: "How often the buffer takes a point.",
  }),
  bufferLoops: Driver.boolean({ command: "SEND", default: true, help: "Overwrites the oldest of the 16,383 points." }),
  triggerStartsBuffer: Driver.boolean({ command: "TSTR", default: false, help: "A trigger starts the storing." }),
};
