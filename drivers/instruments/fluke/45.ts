import { column } from "../common.ts";
import { converse } from "./45_prompts.ts";
import * as Driver from "../kit/mod.ts";
import { configureAndRead, measurementArguments, RANGE_HELP } from "../classes/meter.ts";

const AC_VOLTS = { unit: "V", ranges: [0.3, 3, 30, 300, 750], slow: [0.1, 1, 10, 100, 750] };
const AMPS = { unit: "A", ranges: [0.03, 0.1, 10], slow: [0.01, 0.1, 10] };
const OHMS = [300, 3e3, 3e4, 3e5, 3e6, 3e7, 3e8];
const HERTZ = [1e3, 1e4, 1e5, 1e6, 1e7];
const JUNCTION = { unit: "V", ranges: [] as number[], slow: [] as number[] };

/** `slow` has the ranges at the slow rate, where the display counts to 99,999 and not 30,000. */
const FUNCTIONS = {
  dcVoltage: { wire: "VDC", unit: "V", ranges: [0.3, 3, 30, 300, 1000], slow: [0.1, 1, 10, 100, 1000] },
  acVoltage: { wire: "VAC", ...AC_VOLTS },
  acDcVoltage: { wire: "VACDC", ...AC_VOLTS },
  dcCurrent: { wire: "ADC", ...AMPS },
  acCurrent: { wire: "AAC", ...AMPS },
  acDcCurrent: { wire: "AACDC", ...AMPS },
  resistance: { wire: "OHMS", unit: "Ω", ranges: OHMS, slow: [100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8] },
  frequency: { wire: "FREQ", unit: "Hz", ranges: HERTZ, slow: HERTZ },
  diode: { wire: "DIODE", ...JUNCTION },
  continuity: { wire: "CONT", ...JUNCTION },
};
const WIRES = column(FUNCTIONS, ({ wire }) => wire);
const UNIT = {
  by: "function",
  units: column(FUNCTIONS, ({ unit }) => unit),
  except: [{ when: { decibels: true }, unit: "dB" }],
};
/** The bits of MOD?. */
const MODIFIER = { min: 1, max: 2, hold: 4, decibels: 8, relative: 32 } as const;
const DECIBEL_OHMS = [2, 4, 8, 16, 50, 75, 93, 110, 124, 125, 135, 150, 250, 300, 500, 600, 800, 900, 1000, 1200, 8000];
const OVERLOAD = 1e9;
const QUERY_ERROR = 4;
const NO_RANGES = -1301;
const READING_MS = 10_000;

const selected = Driver.choice({
  command: "{value}",
  query: "FUNC1?",
  choices: WIRES,
  default: "dcVoltage",
  help: "What the first display measures. Setting it turns the second display and the modifiers off.",
});

const { dcVoltage, acVoltage, dcCurrent, acCurrent, resistance, frequency, diode } = WIRES;
const secondFunction = Driver.choice({
  choices: { dcVoltage, acVoltage, dcCurrent, acCurrent, resistance, frequency, diode, off: "CLR" },
  help: "What it measures.",
});

const speed = Driver.choice({
  command: "RATE",
  choices: { slow: "S", medium: "M", fast: "F" },
  default: "medium",
  help: "2.5, 5 or 20 readings a second.",
});

const rangesOf = (name: keyof typeof FUNCTIONS, rate: string): readonly number[] =>
  FUNCTIONS[name][rate === "slow" ? "slow" : "ranges"];

const range = Driver.number({
  min: 0,
  max: 3e8,
  words: { auto: "AUTO" },
  limits: Driver.given({ function: selected, speed }, (now) => ({ max: rangesOf(now.function, now.speed).at(-1) })),
  default: "auto",
  help: RANGE_HELP,
  *get(io) {
    const ranges = rangesOf(yield* io.get(selected), yield* io.get(speed));
    if (ranges.length === 0 || (yield* io.queryNumber("AUTO?")) === 1) return "auto";
    return yield* io.get(Driver.number({ query: "RANGE1?", values: ranges, firstIndex: 1, help: "The range." }));
  },
  *set(io, largest) {
    const ranges = rangesOf(yield* io.get(selected), yield* io.get(speed));
    if (ranges.length === 0) return largest === "auto" || (yield* io.fail(NO_RANGES));
    yield* io.write(largest === "auto" ? "AUTO" : `RANGE ${ranges.findIndex((top) => top >= largest) + 1}`);
  },
});

function modifier(bit: number, on: string, off: string, help: string): Driver.Value<boolean, "optional"> {
  return Driver.boolean({
    command: "{value}",
    on,
    off,
    default: false,
    help,
    *get(io) {
      return ((yield* io.queryNumber("MOD?")) & bit) !== 0;
    },
  });
}

/** The meter may have been told to put a unit after each number. */
function* readings(io: Driver.Io, query: string, count: number): Driver.Routine<number[]> {
  const reply = yield* io.query(query);
  const values = reply.split(",").map((field) => Number(/^\s*([+-]?[\d.]+E[+-]?\d+)(?: [A-Z]+)?\s*$/.exec(field)?.[1]));
  if (values.length !== count || values.some(Number.isNaN)) {
    yield* io.badReply(query, reply, count === 1 ? "a reading" : "a reading from each display");
  }
  return values.map((value) => Math.abs(value) === OVERLOAD ? value * Infinity : value);
}

const configureMeasurement = Driver.procedure({
  help: "Chooses the function, the range and the speed, with the internal trigger.",
  args: measurementArguments(selected, range),
  *run(io, wanted) {
    const top = rangesOf(wanted.function, wanted.speed).at(-1);
    if (top === undefined && wanted.range !== "auto") yield* io.fail(NO_RANGES);
    yield* io.check(range, wanted.range, { max: top });
    yield* io.set(selected, wanted.function);
    yield* io.set(speed, wanted.speed);
    yield* io.set(range, wanted.range);
    yield* io.write("TRIGGER 1");
  },
});

const read = Driver.procedure({
  help: "The first display's next reading, with the internal trigger. An overload is Infinity.",
  returns: { kind: "reading", unit: UNIT },
  effects: "measures",
  timeout: READING_MS,
  *run(io) {
    return (yield* readings(io, "MEAS1?", 1))[0];
  },
});

/** The Fluke 45. */
export const fluke45 = Driver.make({
  prefix: "fluke45",
  title: "Fluke 45",
  help: "A dual-display multimeter. On RS-232 the driver finds out by itself whether the meter echoes and prompts.",
  identities: [/^FLUKE, ?45,/i],
  converse,
  resetState: "DC volts, automatic range, medium speed, no second display",
  *errorQuery(io) {
    // Listening for a prompt that never comes, as through a GPIB gateway, sets the query error.
    return Driver.eventErrors((yield* io.queryNumber("*ESR?")) & ~QUERY_ERROR);
  },
  errors: { [NO_RANGES]: "this function has no ranges to choose from" },

  configure: {
    function: selected,
    range,
    speed,
    relative: modifier(MODIFIER.relative, "REL", "RELCLR", "Subtracts the reading at the moment of turning it on."),
    hold: modifier(MODIFIER.hold, "HOLD", "HOLDCLR", "Keeps the last steady reading."),
    decibels: modifier(MODIFIER.decibels, "DB", "DBCLR", "Gives voltages in dBm."),
    decibelReference: Driver.number({
      command: "DBREF",
      values: DECIBEL_OHMS,
      firstIndex: 1,
      unit: "Ω",
      default: 600,
      help: "The impedance for dBm.",
    }),
    extreme: Driver.choice({
      command: "{value}",
      choices: { off: "MMCLR", min: "MIN", max: "MAX" },
      default: "off",
      help: "Shows the lowest or the highest reading so far.",
      *get(io) {
        const bits = yield* io.queryNumber("MOD?");
        return bits & MODIFIER.min ? "min" : bits & MODIFIER.max ? "max" : "off";
      },
    }),
    triggerSource: Driver.choice({
      command: "TRIGGER",
      choices: { internal: 1, bus: 2, busSettled: 3, rear: 4, rearSettled: 5 },
      default: "internal",
      help: "What starts a reading. The settled ones wait for the input first.",
    }),
    configureMeasurement,
    configureSecondDisplay: Driver.action({
      command: "{function}2",
      args: { function: secondFunction },
      help: "Turns the second display on or off.",
    }),
  },

  action: {
    trigger: Driver.action({ command: "*TRG", help: "Sends a bus trigger. Get its reading with fetch." }),
  },

  data: {
    read,
    readBoth: Driver.procedure({
      help: "The next readings of both displays, with the internal trigger.",
      returns: { kind: "record", fields: { first: "", second: "" } },
      effects: "measures",
      timeout: READING_MS,
      *run(io) {
        const [first, second] = yield* readings(io, "MEAS?", 2);
        return { first, second };
      },
    }),
    fetch: Driver.procedure({
      help: "The reading that the first display shows now.",
      returns: { kind: "reading", unit: UNIT },
      effects: "none",
      timeout: READING_MS,
      *run(io) {
        return (yield* readings(io, "VAL1?", 1))[0];
      },
    }),
  },

  application: { measure: configureAndRead(configureMeasurement, read, UNIT) },
});
