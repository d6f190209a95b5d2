import { column, isSerial } from "../common.ts";
import * as settings from "./34401a_settings.ts";
import * as Driver from "../kit/mod.ts";
import { configureAndRead, measurementArguments } from "../classes/meter.ts";

const { FUNCTIONS, math, NO_INTEGRATION, NO_RANGES, nplc, range, sampleCount, selected, trigger } = settings;
const UNIT = {
  by: "function",
  units: column(FUNCTIONS, ({ unit }) => unit),
  except: ["dB", "dBm"].map((unit) => ({ when: { math: true, mathFunction: unit }, unit })),
};
const CYCLES = { slow: 10, medium: 1, fast: 0.2 } as const;
/** The device clear of the serial port. */
const CONTROL_C = 0x03;
/** 100 power-line cycles with auto zero take 4 s, and the slow AC filter 7 s. */
const READING_MS = 10_000;
const MANY_READINGS_MS = 120_000;

const configureMeasurement = Driver.procedure({
  help: "Chooses the function, the range and the speed, with one reading for each immediate trigger and no math.",
  args: measurementArguments(selected, range),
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

/** The HP, Agilent or Keysight 34401A. */
export const hp34401a = Driver.make({
  prefix: "hp34401a",
  title: "HP 34401A",
  help: "A 6½-digit multimeter.",
  identities: [",34401A,"],
  serial: { stopBits: 2 },
  // On RS-232 the meter takes no readings until it is told to go remote.
  connect: (io) => io.write(...isSerial(io) ? ["SYST:REM"] : []),
  interrupt: { deviceClear: true, byte: CONTROL_C, command: "ABOR" },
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
    abort: Driver.stop({ help: "Stops measuring or waiting for triggers, by a device clear." }),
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
      args: { count: Driver.required(sampleCount, "How many, for each trigger that triggerCount allows.") },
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

  application: { measure: configureAndRead(configureMeasurement, read, UNIT) },
});
