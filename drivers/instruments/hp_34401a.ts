import { column, getRange, setRange } from "./common.ts";
import * as Driver from "./kit/mod.ts";
import { measurementArguments, RANGE_HELP } from "./meter.ts";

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
const FUNCTIONS: Readonly<Record<keyof typeof ROWS, Row>> = ROWS;
const UNIT = { by: "function", units: column(FUNCTIONS, ({ unit }) => unit) };
const CYCLES = { slow: 10, medium: 1, fast: 0.2 } as const;
const NO_RANGES = -1301;
const NO_INTEGRATION = -1302;
/** 100 power-line cycles with auto zero take 4 s, and the slow AC filter 7 s. */
const READING_MS = 10_000;
const MANY_READINGS_MS = 120_000;

const selected = Driver.choice({
  command: "FUNC",
  choices: column(FUNCTIONS, ({ header }) => [`"${header}"`, header.replace(":DC", "")]),
  default: "dcVoltage",
  help: "What is measured.",
});

const range = Driver.number({
  min: 0,
  max: 100e6,
  words: { auto: "DEF" },
  limits: Driver.given({ function: selected }, (now) => ({ max: FUNCTIONS[now.function].top })),
  default: "auto",
  help: RANGE_HELP,
  *get(io) {
    const { header, top } = FUNCTIONS[yield* io.get(selected)];
    return top === undefined ? "auto" : yield* getRange(io, header);
  },
  *set(io, value) {
    const { header, top } = FUNCTIONS[yield* io.get(selected)];
    if (top !== undefined) yield* setRange(io, header, value);
    else if (value !== "auto") yield* io.fail(NO_RANGES);
  },
});

function* cyclesHeader(io: Driver.Io): Driver.Routine<string> {
  const { header, integrates } = FUNCTIONS[yield* io.get(selected)];
  return integrates ? `${header}:NPLC` : yield* io.fail(NO_INTEGRATION);
}

const nplc = Driver.number({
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
const sampleCount = Driver.number({ command: "SAMP:COUN", ...count, help: "Readings for each trigger." });
const trigger = {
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
    *get(io) {
      return (yield* io.queryNumber("TRIG:DEL:AUTO?")) === 1 ? "auto" : yield* io.queryNumber("TRIG:DEL?");
    },
    set: (io, delay) => io.write(delay === "auto" ? "TRIG:DEL:AUTO 1" : `TRIG:DEL ${delay}`),
  }),
  triggerCount: Driver.number({
    command: "TRIG:COUN",
    ...count,
    words: { infinite: "INF" },
    help: "Triggers to accept before going idle.",
  }),
  sampleCount,
};

const args = measurementArguments(selected, range);
const configureMeasurement = Driver.procedure({
  help: "Chooses the function, the range and the speed, with one reading for each immediate trigger and no math.",
  args,
  *run(io, { function: name, range: largest, speed }) {
    const { header, top, integrates } = FUNCTIONS[name];
    if (top === undefined && largest !== "auto") yield* io.fail(NO_RANGES);
    yield* io.check(range, largest, { max: top });
    yield* io.write(largest === "auto" ? `CONF:${header}` : `CONF:${header} ${largest}`);
    if (integrates) yield* io.write(`${header}:NPLC ${CYCLES[speed]}`);
  },
});

const read = Driver.reading({
  query: "READ?",
  unit: UNIT,
  timeout: READING_MS,
  help: "Takes one reading. An overload is Infinity.",
});

const anyReading = { min: -120e6, max: 120e6, default: 0 };
const math = {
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

/** The HP, Agilent or Keysight 34401A. */
export const hp34401a = Driver.make({
  prefix: "hp34401a",
  title: "HP 34401A",
  help: "A 6½-digit multimeter.",
  identities: [",34401A,"],
  serial: { stopBits: 2 },
  // On RS-232 the meter takes no readings until it is told to go remote.
  connect: (io) => io.write(...io.session.name.startsWith("ASRL") ? ["SYST:REM"] : []),
  resetState: "DC volts, automatic range, 10 power-line cycles, immediate trigger",
  errors: {
    [NO_RANGES]: "this function has no ranges to choose from",
    [NO_INTEGRATION]: "only DC voltage, DC current and resistance have an integration time",
  },

  configure: {
    function: selected,
    range,
    nplc,
    autoZero: Driver.boolean({ command: "ZERO:AUTO", default: true, help: "Measures the zero with each reading." }),
    highImpedance: Driver.boolean({
      command: "INP:IMP:AUTO",
      default: false,
      help: "Over 10 GΩ in place of 10 MΩ, on the three lowest DC voltage ranges.",
    }),
    acFilter: Driver.number({
      command: "DET:BAND",
      values: [3, 20, 200],
      unit: "Hz",
      default: 20,
      help: "The lowest frequency expected in AC readings.",
    }),
    ...trigger,
    ...math,
    configureMeasurement,
    configureTrigger: Driver.together("Sets up triggering.", trigger),
  },

  action: {
    // Until its readings are taken the meter answers nothing, not even the error query.
    initiate: Driver.action({
      command: "INIT",
      checked: false,
      help: "Waits for triggers, and stores 512 readings at most.",
    }),
    trigger: Driver.action({ command: "*TRG", checked: false, help: "Sends a bus trigger." }),
    abort: Driver.procedure({
      help: "Stops waiting for triggers, by a device clear.",
      run: (io) => io.session.clear({ timeout: io.timeout }),
    }),
    terminals: Driver.status(Driver.choice({
      query: "ROUT:TERM?",
      choices: { front: "FRON", rear: "REAR" },
      help: "Which inputs the front-panel switch has chosen.",
    })),
  },

  data: {
    read,
    readMany: Driver.procedure({
      help: "Takes readings at the meter's own pace.",
      args: { count: Driver.required(sampleCount, "How many.") },
      returns: { kind: "readings", unit: UNIT },
      effects: "measures",
      timeout: MANY_READINGS_MS,
      *run(io, { count }) {
        io.defer(`SAMP:COUN ${yield* io.get(sampleCount)}`);
        yield* io.set(sampleCount, count);
        return yield* io.queryNumbers("READ?");
      },
    }),
    fetch: Driver.procedure({
      help: "Waits for the readings that initiate began, and gives them.",
      returns: { kind: "readings", unit: UNIT },
      effects: "measures",
      timeout: READING_MS,
      run: (io) => io.queryNumbers("FETC?"),
    }),
    statistics: Driver.procedure({
      help: "What the statistics function has seen.",
      returns: { kind: "record", fields: { min: "", max: "", mean: "", count: "" } },
      effects: "none",
      *run(io) {
        return {
          min: yield* io.queryNumber("CALC:AVER:MIN?"),
          max: yield* io.queryNumber("CALC:AVER:MAX?"),
          mean: yield* io.queryNumber("CALC:AVER:AVER?"),
          count: yield* io.queryNumber("CALC:AVER:COUN?"),
        };
      },
    }),
  },

  utility: {
    display: Driver.boolean({ command: "DISP", default: true, help: "Readings are faster with the display off." }),
    displayText: Driver.text({ command: "DISP:TEXT", maxLength: 12, default: "", help: "A message on the display." }),
    clearDisplayText: Driver.action({ command: "DISP:TEXT:CLE", help: "Shows readings again." }),
    beep: Driver.action({ command: "SYST:BEEP", help: "Beeps once." }),
  },

  application: {
    measure: Driver.procedure({
      help: "Configures the meter and takes one reading.",
      args,
      returns: { kind: "reading", unit: UNIT },
      *run(io, measurement) {
        yield* io.call(configureMeasurement, measurement);
        return yield* io.call(read);
      },
    }),
  },
});
