import { column, numberOrAuto } from "../common.ts";
import * as Driver from "../kit/mod.ts";
import { RANGE_HELP } from "../classes/meter.ts";

interface Row {
  readonly header: string;
  readonly unit: string;
  /** The highest range, if there is a choice of them. */
  readonly top?: number;
  readonly integrates?: true;
}

const ROWS = {
  dcVoltage: { header: "VOLT:DC", unit: "V", top: 1000, integrates: true },
  acVoltage: { header: "VOLT:AC", unit: "V", top: 750 },
  dcCurrent: { header: "CURR:DC", unit: "A", top: 3, integrates: true },
  acCurrent: { header: "CURR:AC", unit: "A", top: 3 },
  resistance: { header: "RES", unit: "Ω", top: 100e6, integrates: true },
  fourWireResistance: { header: "FRES", unit: "Ω", top: 100e6, integrates: true },
  frequency: { header: "FREQ", unit: "Hz" },
  period: { header: "PER", unit: "s" },
  diode: { header: "DIOD", unit: "V" },
  continuity: { header: "CONT", unit: "Ω" },
} as const;
export const FUNCTIONS: Readonly<Record<keyof typeof ROWS, Row>> = ROWS;
export const NO_RANGES = -1301;
export const NO_INTEGRATION = -1302;

export const selected = Driver.choice({
  command: "FUNC",
  choices: column(FUNCTIONS, ({ header }) => [`"${header}"`, header.replace(":DC", "")]),
  default: "dcVoltage",
  help: "What is measured.",
});

export const range = Driver.number({
  min: 0,
  max: 100e6,
  words: { auto: "DEF" },
  limits: Driver.given({ function: selected }, (now) => ({ max: FUNCTIONS[now.function].top })),
  default: "auto",
  help: RANGE_HELP,
  *get(io) {
    const { header, top } = FUNCTIONS[yield* io.get(selected)];
    return top === undefined ? "auto" : yield* numberOrAuto(`${header}:RANG`).get(io);
  },
  *set(io, value) {
    const { header, top } = FUNCTIONS[yield* io.get(selected)];
    if (top !== undefined) yield* numberOrAuto(`${header}:RANG`).set(io, value);
    else if (value !== "auto") yield* io.fail(NO_RANGES);
  },
});

function* cyclesHeader(io: Driver.Io): Driver.Routine<string> {
  const { header, integrates } = FUNCTIONS[yield* io.get(selected)];
  return integrates ? `${header}:NPLC` : yield* io.fail(NO_INTEGRATION);
}

export const nplc = Driver.number({
  values: [0.02, 0.2, 1, 10, 100],
  default: 10,
  help: "Power-line cycles for each reading of DC voltage, DC current or resistance.",
  *get(io) {
    return yield* io.queryNumber(`${yield* cyclesHeader(io)}?`);
  },
  *set(io, cycles) {
    yield* io.write(`${yield* cyclesHeader(io)} ${cycles}`);
  },
});

const count = { min: 1, max: 50_000, integer: true, default: 1 };
export const sampleCount = Driver.number({ command: "SAMP:COUN", ...count, help: "Readings for each trigger." });
export const trigger = {
  triggerSource: Driver.choice({
    command: "TRIG:SOUR",
    choices: { immediate: "IMM", bus: "BUS", external: "EXT" },
    default: "immediate",
    help: "What starts a reading. For the bus, use initiate, trigger and fetch.",
  }),
  triggerDelay: Driver.number({
    min: 0,
    max: 3600,
    unit: "s",
    words: { auto: "AUTO" },
    default: "auto",
    help: "The wait before each reading.",
    ...numberOrAuto("TRIG:DEL"),
  }),
  triggerCount: Driver.number({
    command: "TRIG:COUN",
    ...count,
    words: { infinite: "INF" },
    help: "Triggers to accept before going idle.",
  }),
  sampleCount,
};

const anyReading = { min: -120e6, max: 120e6, default: 0 };
export const math = {
  mathFunction: Driver.choice({
    command: "CALC:FUNC",
    choices: { null: "NULL", statistics: "AVER", limits: "LIM", dB: "DB", dBm: "DBM" },
    default: "null",
    help: "What math does to the readings.",
  }),
  math: Driver.boolean({ command: "CALC:STAT", default: false, help: "Whether math is on." }),
  nullOffset: Driver.number({
    command: "CALC:NULL:OFFS",
    ...anyReading,
    help: "What the null function subtracts. Turn math on first.",
  }),
};
