import { column, numberOrAuto } from "../common.ts";
import * as Driver from "../kit/mod.ts";

/** `other` is what the load decides, and so what the compliance limits. */
export const QUANTITIES = {
  voltage: { wire: "VOLT", unit: "V", max: 210, other: "current" },
  current: { wire: "CURR", unit: "A", max: 1.05, other: "voltage" },
} as const;
export type Quantity = keyof typeof QUANTITIES;

function range(system: "SOUR" | "SENS", quantity: Quantity): Driver.Value<number | "auto", "optional"> {
  const { wire, unit, max } = QUANTITIES[quantity];
  const verb = system === "SOUR" ? "source" : "measure";
  return Driver.number({
    min: 0,
    max,
    unit,
    words: { auto: "AUTO" },
    default: "auto",
    help: `The largest ${quantity} to ${verb}; the lowest range that holds it is used.`,
    ...numberOrAuto(`:${system}:${wire}:RANG`),
  });
}

export const sourceRanges = { voltage: range("SOUR", "voltage"), current: range("SOUR", "current") };

function level(quantity: Quantity): Driver.Value<number, "optional"> {
  const { wire, unit, max } = QUANTITIES[quantity];
  const help = `The level while it sources ${quantity}.`;
  return Driver.number({ command: `:SOUR:${wire}`, min: -max, max, unit, default: 0, help });
}

export const levels = { voltage: level("voltage"), current: level("current") };

function compliance(quantity: Quantity, min: number, initial: number): Driver.Value<number, "optional"> {
  const { wire, unit, max, other } = QUANTITIES[quantity];
  const help = `The ${quantity} limit while it sources ${other}.`;
  return Driver.number({ command: `:SENS:${wire}:PROT`, min, max, unit, default: initial, help });
}

export const compliances = { voltage: compliance("voltage", 200e-6, 21), current: compliance("current", 1e-9, 105e-6) };

export const overVoltageLevel = Driver.number({
  command: ":SOUR:VOLT:PROT",
  values: [20, 40, 60, 80, 100, 120, 160, 210],
  unit: "V",
  default: 210,
  help: "A voltage that the output never exceeds, whatever it sources; 210 is no limit.",
});

export const source = Driver.choice({
  command: ":SOUR:FUNC",
  choices: column(QUANTITIES, ({ wire }) => wire),
  default: "voltage",
  help: "What it sources.",
});

export const output = Driver.boolean({ command: ":OUTP", default: false, help: "Whether the output is on." });

export const sourceDelay = Driver.number({
  min: 0,
  max: 999.9999,
  unit: "s",
  words: { auto: "AUTO" },
  default: "auto",
  help: "The time to settle before each measurement.",
  ...numberOrAuto(":SOUR:DEL"),
});

export const measurement = {
  voltageRange: range("SENS", "voltage"),
  currentRange: range("SENS", "current"),
  nplc: Driver.number({
    command: ":SENS:CURR:NPLC",
    min: 0.01,
    max: 10,
    default: 1,
    help: "Power-line cycles for each measurement, of voltage too.",
  }),
  fourWire: Driver.boolean({ command: ":SYST:RSEN", default: false, help: "Senses the voltage at the load." }),
  autoZero: Driver.boolean({ command: ":SYST:AZER:STAT", default: true, help: "Measures the zero with each reading." }),
  filterCount: Driver.number({
    command: ":SENS:AVER:COUN",
    min: 1,
    max: 100,
    integer: true,
    default: 10,
    help: "How many measurements the filter averages.",
  }),
  filter: Driver.boolean({ command: ":SENS:AVER", default: false, help: "Whether readings are averaged." }),
};

export const connection = {
  terminals: Driver.choice({
    command: ":ROUT:TERM",
    choices: { front: "FRON", rear: "REAR" },
    default: "front",
    help: "Which terminals are used.",
  }),
  offMode: Driver.choice({
    command: ":OUTP:SMOD",
    choices: { normal: "NORM", highImpedance: "HIMP", zero: "ZERO", guard: "GUAR" },
    default: "normal",
    help: "What the load sees while the output is off.",
  }),
};
