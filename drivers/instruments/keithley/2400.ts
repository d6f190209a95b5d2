import { setLevelAndLimit } from "../common.ts";
import * as settings from "./2400_settings.ts";
import * as Driver from "../kit/mod.ts";

const { compliances, levels, measurement, output, QUANTITIES, source, sourceDelay, sourceRanges } = settings;
const MOST_POINTS = 2500;
const LIST_POINTS_AT_ONCE = 100;
/** In the status word: the compliance setting, the over-voltage level, and the top of a fixed range. */
const LIMITED_BITS = (1 << 3) | (1 << 4) | (1 << 16);
const MEASURED_BIT = { voltage: 1 << 11, current: 1 << 12 } as const;
/** The time stamps start again from 0 after this many seconds, which is under 28 hours. */
const CLOCK_SECONDS = 100_000;
const OUTPUT_OFF = -1301;
/** A quantity that is not measured reads as its programmed level, which is wrong in compliance. */
const MEASURE_BOTH = ":SENS:FUNC:CONC 1;:SENS:FUNC 'VOLT','CURR'";
const TURN_OFF = [":ABOR", ":OUTP 0"];
const TABLE = { kind: "table", fields: { voltage: "V", current: "A", time: "s", inCompliance: "" } } as const;

/** Readings in columns. A quantity is NaN where it was not measured and the programmed level cannot stand for it. */
export interface SourceMeterReadings {
  readonly voltage: Float64Array;
  readonly current: Float64Array;
  /** Seconds from the first reading. */
  readonly time: Float64Array;
  /** 1 where the output was held at its limit, and 0 elsewhere. */
  readonly inCompliance: Float64Array;
}

/** Allows for two functions, each with two auto-zero conversions, at 50 Hz; and for ranging and a slow serial line. */
function* millisecondsPerReading(io: Driver.Io): Driver.Routine<number> {
  const delay = yield* io.get(sourceDelay);
  const averaged = (yield* io.get(measurement.filter)) ? yield* io.get(measurement.filterCount) : 1;
  return 200 + (delay === "auto" ? 0 : 1000 * delay) + 6 * 20 * averaged * (yield* io.get(measurement.nplc));
}

function* takeReadings(io: Driver.Io, count: number): Driver.Routine<SourceMeterReadings> {
  if (!(yield* io.get(output))) yield* io.fail(OUTPUT_OFF);
  if (count > 1) io.defer([":ABOR", ":TRIG:COUN 1"]);
  yield* io.write(`:FORM:DATA ASC;:FORM:ELEM VOLT,CURR,TIME,STAT;:ARM:COUN 1;:TRIG:COUN ${count}`);
  const timeout = io.timeout + count * (yield* millisecondsPerReading(io));
  const fields = yield* io.session.queryNumbers(":READ?", { timeout });
  if (fields.length !== 4 * count) yield* io.badReply(":READ?", fields.join(","), `a list of ${4 * count} numbers`);
  const column = (at: number): Float64Array => Float64Array.from({ length: count }, (_, row) => fields[4 * row + at]);
  const statuses = column(3);
  const inCompliance = statuses.map((status) => Number((status & LIMITED_BITS) !== 0));
  const known = (at: number, bit: number): Float64Array =>
    column(at).map((value, row) => inCompliance[row] && !(statuses[row] & bit) ? NaN : value);
  return {
    voltage: known(0, MEASURED_BIT.voltage),
    current: known(1, MEASURED_BIT.current),
    time: column(2).map((seconds) => seconds - fields[2] + (seconds < fields[2] ? CLOCK_SECONDS : 0)),
    inCompliance,
  };
}

const level = (help: string): Driver.Value<number, never> =>
  Driver.number({ min: -210, max: 210, help: `${help}, in volts or amperes.` });
const drive = {
  source: Driver.required(source),
  compliance: Driver.number({ min: 1e-9, max: 210, help: "The limit on the other quantity, in amperes or volts." }),
};

interface Drive {
  readonly source: settings.Quantity;
  readonly compliance: number;
}

function* checkDrive(io: Driver.Io, wanted: Drive, values: Iterable<number>): Driver.Routine<void> {
  yield* io.check(compliances[QUANTITIES[wanted.source].other], wanted.compliance);
  for (const value of values) yield* io.check(levels[wanted.source], value);
}

const configureSource = Driver.procedure({
  help: "Sets a fixed level with its limit, on the automatic range. A change of source turns the output off.",
  args: { ...drive, level: level("The level") },
  *run(io, wanted) {
    yield* checkDrive(io, wanted, [wanted.level]);
    const { wire, other } = QUANTITIES[wanted.source];
    if ((yield* io.get(source)) !== wanted.source) yield* io.write(":OUTP 0", `:SOUR:FUNC ${wire}`);
    yield* io.write(`:SOUR:${wire}:MODE FIX`, MEASURE_BOTH);
    yield* io.set(sourceRanges[wanted.source], "auto");
    yield* setLevelAndLimit(io, [levels[wanted.source], wanted.level], [compliances[other], wanted.compliance]);
  },
});

/** Runs a sweep that `commands` set up. The output is on only while it runs. */
function* runSweep(
  io: Driver.Io,
  wanted: Drive,
  count: number,
  commands: string[],
): Driver.Routine<SourceMeterReadings> {
  io.defer([...TURN_OFF, `:SOUR:${QUANTITIES[wanted.source].wire}:MODE FIX`]);
  yield* io.set(output, false);
  yield* io.call(configureSource, { ...wanted, level: 0 });
  yield* io.write(":SOUR:SWE:RANG AUTO", ":ARM:SOUR IMM", ":TRIG:SOUR IMM", ...commands);
  yield* io.set(output, true);
  return yield* takeReadings(io, count);
}

/** The Keithley 2400. */
export const keithley2400 = Driver.make({
  prefix: "keithley2400",
  title: "Keithley 2400",
  help: "A source meter for up to 210 V and 1.05 A. Opening it turns on the measuring of both voltage and current.",
  identities: [/KEITHLEY.*MODEL 2400\b/i],
  serial: { readTermination: "\r", writeTermination: "\r" },
  setup: MEASURE_BOTH,
  resetState: "a source of 0 V with a limit of 105 µA, and the output off",
  // While it takes readings, commands are queued. Ctrl-C is the device clear of its serial port.
  interrupt: { deviceClear: true, byte: 0x03 },
  safeState: TURN_OFF,
  safeStateHelp: "stops any sweep and turns the output off",
  errors: { [OUTPUT_OFF]: "the output must be on to measure" },

  configure: {
    output,
    source,
    ...levels,
    voltageCompliance: compliances.voltage,
    currentCompliance: compliances.current,
    overVoltageLevel: settings.overVoltageLevel,
    sourceVoltageRange: sourceRanges.voltage,
    sourceCurrentRange: sourceRanges.current,
    sourceDelay,
    ...measurement,
    ...settings.connection,
    configureSource,
    configureMeasurement: Driver.together("Sets up how it measures.", measurement),
  },

  action: {
    abort: Driver.stop({ help: "Stops any sweep or readings, and turns the output off.", steps: TURN_OFF }),
    rampTo: Driver.procedure({
      help: "Moves the source to a level in even steps.",
      args: {
        level: level("Where to end"),
        steps: Driver.number({ min: 1, max: 100_000, integer: true, default: 30, help: "How many steps." }),
        pause: Driver.number({ min: 0, max: 3600, unit: "s", default: 0.02, help: "The wait after each." }),
      },
      *run(io, { level: end, steps, pause }) {
        const sourced = levels[yield* io.get(source)];
        yield* io.check(sourced, end);
        const start = yield* io.get(sourced);
        for (let left = steps - 1; left >= 0; left--) {
          yield* io.set(sourced, end + (start - end) * left / steps);
          yield* io.sleep(1000 * pause);
        }
      },
    }),
    inCompliance: Driver.status(Driver.boolean({
      help: "Whether the output is held at its limit.",
      *get(io) {
        const { other } = QUANTITIES[yield* io.get(source)];
        return (yield* io.queryNumber(`:SENS:${QUANTITIES[other].wire}:PROT:TRIP?`)) === 1;
      },
    })),
  },

  data: {
    read: Driver.procedure({
      help: "Takes one reading. The resistance is the voltage over the current.",
      returns: { kind: "record", fields: { voltage: "V", current: "A", resistance: "Ω", inCompliance: "" } },
      effects: "measures",
      *run(io) {
        const { voltage: [voltage], current: [current], inCompliance } = yield* takeReadings(io, 1);
        return { voltage, current, resistance: voltage / current, inCompliance: inCompliance[0] === 1 };
      },
    }),
    readMany: Driver.procedure({
      help: "Takes readings at the instrument's own pace.",
      args: { count: Driver.number({ min: 1, max: MOST_POINTS, integer: true, help: "How many." }) },
      returns: { kind: "table", fields: { time: "s", voltage: "V", current: "A", inCompliance: "" } },
      effects: "measures",
      run: (io, { count }) => takeReadings(io, count),
    }),
  },

  application: {
    sweep: Driver.procedure({
      help: "Runs a staircase sweep in the instrument. The output is off afterwards, also after a failure.",
      args: {
        ...drive,
        start: level("The first level"),
        stop: level("The last level"),
        points: Driver.number({ min: 2, max: MOST_POINTS, integer: true, default: 101, help: "How many levels." }),
        spacing: Driver.choice({
          choices: { linear: "LIN", logarithmic: "LOG" },
          default: "linear",
          help: "A logarithmic sweep cannot reach or cross zero.",
        }),
      },
      returns: TABLE,
      *run(io, { start, stop, points, spacing, ...wanted }) {
        yield* checkDrive(io, wanted, [start, stop]);
        if (spacing === "logarithmic" && !(start * stop > 0)) {
          yield* io.outOfRange("a logarithmic sweep", "all on one side of zero", `${start} to ${stop}`);
        }
        const root = `:SOUR:${QUANTITIES[wanted.source].wire}`;
        return yield* runSweep(io, wanted, points, [
          `${root}:STAR ${start}`,
          `${root}:STOP ${stop}`,
          `:SOUR:SWE:SPAC ${spacing === "linear" ? "LIN" : "LOG"}`,
          `:SOUR:SWE:POIN ${points}`,
          ":SOUR:SWE:DIR UP",
          `${root}:MODE SWE`,
        ]);
      },
    }),
    sweepList: Driver.procedure({
      help: "Steps through any levels. The output is off afterwards, also after a failure.",
      args: {
        ...drive,
        levels: Driver.list({ min: -210, max: 210, minLength: 1, maxLength: MOST_POINTS, help: "Volts or amperes." }),
      },
      returns: TABLE,
      *run(io, { levels: given, ...wanted }) {
        const list = Array.from(given);
        yield* checkDrive(io, wanted, list);
        const { wire } = QUANTITIES[wanted.source];
        const commands = [];
        for (let at = 0; at < list.length; at += LIST_POINTS_AT_ONCE) {
          commands.push(
            `:SOUR:LIST:${wire}${at > 0 ? ":APP" : ""} ${list.slice(at, at + LIST_POINTS_AT_ONCE).join(",")}`,
          );
        }
        return yield* runSweep(io, wanted, list.length, [...commands, `:SOUR:${wire}:MODE LIST`]);
      },
    }),
  },
});
