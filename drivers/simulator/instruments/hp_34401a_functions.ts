import type { Circuit } from "../circuit/circuit.ts";
import type { Arguments, Scpi } from "../definition.ts";
import { scientific } from "../scpi/format.ts";
import { assign, METER_INPUTS, rangeFor } from "./common.ts";

interface Row {
  /** As `FUNCtion?` and `CONFigure?` give it. */
  readonly name: string;
  readonly pattern: string;
  readonly unit: string;
  /** With a single range, there is nothing to set. */
  readonly ranges: readonly number[];
  readonly input: (circuit: Circuit) => number;
  /** The bit of the questionable register for an overload. */
  readonly overload: number;
  readonly kind?: "integrating" | "counting";
}

const { dcVolts, acVolts, dcAmps, acAmps, ohms, hertz, diodeVolts } = METER_INPUTS;
const OHMS = { unit: "OHM", ranges: [100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8], input: ohms, overload: 0x200 };
const VOLTS = { unit: "V", overload: 0x01 };
const AMPS = { unit: "A", overload: 0x02 };
const DC_RANGES = [0.1, 1, 10, 100, 1000];
const AC_RANGES = [0.1, 1, 10, 100, 750];
const seconds = (circuit: Circuit): number => hertz(circuit) && 1 / hertz(circuit);

export const FUNCTIONS: readonly Row[] = [
  { name: "VOLT", pattern: "VOLTage[:DC]", ...VOLTS, ranges: DC_RANGES, input: dcVolts, kind: "integrating" },
  { name: "VOLT:AC", pattern: "VOLTage:AC", ...VOLTS, ranges: AC_RANGES, input: acVolts },
  { name: "CURR", pattern: "CURRent[:DC]", ...AMPS, ranges: [0.01, 0.1, 1, 3], input: dcAmps, kind: "integrating" },
  { name: "CURR:AC", pattern: "CURRent:AC", ...AMPS, ranges: [1, 3], input: acAmps },
  { name: "RES", pattern: "RESistance", ...OHMS, kind: "integrating" },
  { name: "FRES", pattern: "FRESistance", ...OHMS, kind: "integrating" },
  { name: "FREQ", pattern: "FREQuency", ...VOLTS, unit: "HZ", ranges: [3], input: hertz, kind: "counting" },
  { name: "PER", pattern: "PERiod", ...VOLTS, unit: "S", ranges: [1 / 3], input: seconds, kind: "counting" },
  { name: "CONT", pattern: "CONTinuity", ...OHMS, ranges: [1000] },
  { name: "DIOD", pattern: "DIODe", ...VOLTS, ranges: [1], input: diodeVolts },
];

/** Power-line cycles of integration, and the resolution that each gives as a fraction of the range. */
const RESOLUTIONS: Readonly<Record<number, number>> = { 0.02: 1e-4, 0.2: 1e-5, 1: 3e-6, 10: 1e-6, 100: 3e-7 };
const CYCLES = Object.keys(RESOLUTIONS).map(Number).sort((a, b) => a - b);
const OVER_RANGE = 1.2;

export interface MeterFunction {
  readonly name: string;
  readonly pattern: string;
  /** Takes the range and the resolution of CONFigure and MEASure. */
  configure(args: Arguments): void;
  describe(): string;
  read(): number;
}

/** Declares the settings of one function of the 34401A. */
export function meterFunction(scpi: Scpi, row: Row): MeterFunction {
  const { name, pattern, unit, ranges, kind } = row;
  const root = `[SENSe]:${pattern}`;
  const top = ranges[ranges.length - 1];
  const fixed = scpi.state<number | undefined>(undefined);
  const cycles = kind === "integrating"
    ? scpi.number(`${root}:NPLCycles`, { min: 0.02, max: 100, default: 10, accept: (value) => rangeFor(CYCLES, value) })
    : scpi.state(10);

  const range = (): number => fixed.value ?? rangeFor(ranges, row.input(scpi.circuit), OVER_RANGE);
  const resolution = (count = cycles.value): number => range() * RESOLUTIONS[count];
  const readRange = (args: Arguments, choices = ranges): number => {
    // The top range is also asked for by its round name: 1000 for 750 V.
    const max = kind === "counting" && choices === ranges ? 300e3 : Math.max(choices[choices.length - 1], top);
    const limit = max === 750 ? 1000 : max;
    const words = { MINimum: 0 };
    return rangeFor(choices, args.number({ min: -limit, max: limit, words, unit: choices === ranges ? unit : "V" }));
  };
  const readCycles = (args: Arguments, within: number): number => {
    const named = args.optional(["MINimum", "MAXimum", "DEFault"]);
    if (named !== undefined) return { MIN: 100, MAX: 0.02, DEF: 10 }[named];
    const fraction = args.number({ min: 0, unit }) / within;
    const enough = CYCLES.find((count) => RESOLUTIONS[count] <= fraction * (1 + 1e-9));
    return enough ?? (kind === "integrating" ? scpi.fail(532, "Cannot achieve requested resolution") : 100);
  };
  const rangeCommands = (path: string, chosen: typeof fixed, present: () => number, choices = ranges): void =>
    scpi.commands({
      [`${path}:RANGe`]: (args) => assign(chosen, readRange(args, choices)),
      [`${path}:RANGe?`]: (args) => args.next ? readRange(args, choices) : present(),
      [`${path}:RANGe:AUTO`]: (args) => assign(chosen, args.boolean() ? undefined : present()),
      [`${path}:RANGe:AUTO?`]: () => chosen.value === undefined,
    });

  if (ranges.length > 1) {
    rangeCommands(root, fixed, range);
    scpi.commands({
      [`${root}:RESolution`]: (args) => assign(cycles, readCycles(args, range())),
      [`${root}:RESolution?`]: (args) => resolution(args.next ? readCycles(args, range()) : cycles.value),
    });
  } else if (kind === "counting") {
    const input = scpi.state<number | undefined>(undefined);
    const present = (): number => input.value ?? rangeFor(AC_RANGES, acVolts(scpi.circuit), OVER_RANGE);
    rangeCommands(`${root}:VOLTage`, input, present, AC_RANGES);
    const gate = (value: number): number => rangeFor([0.01, 0.1, 1], value);
    scpi.number(`${root}:APERture`, { min: 0.01, max: 1, default: 0.1, unit: "S", accept: gate });
  }

  return {
    name,
    pattern,
    describe: () => `${name} ${scientific(range(), 6)},${scientific(resolution(), 6)}`,
    configure(args) {
      const chosen = args.next === undefined || args.optional(["DEFault", "AUTO"]) ? undefined : readRange(args);
      if (chosen === undefined && args.next === "number") scpi.fail(-221);
      const count = args.next === undefined ? 10 : readCycles(args, chosen ?? top);
      args.end();
      [fixed.value, cycles.value] = [chosen, count];
    },
    read() {
      const value = row.input(scpi.circuit);
      if (kind === "counting") return value * (1 + scpi.noise(1e-6));
      const limit = range() * (ranges.length > 1 && range() === top && unit !== "OHM" ? 1 : OVER_RANGE);
      if (Math.abs(value) > limit) {
        scpi.questionable.signal(row.overload);
        return Math.sign(value) * Infinity;
      }
      const reading = value + scpi.noise(resolution());
      return name.endsWith("AC") ? Math.abs(reading) : reading;
    },
  };
}
