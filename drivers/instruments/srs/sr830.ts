import { column, isSerial } from "../common.ts";
import * as Driver from "../kit/mod.ts";
import { buffer, displays, filter, input, reference } from "./sr830_settings.ts";

const AUXILIARY = [1, 2, 3, 4];
/** Time constants to settle within 1%, by the filter's slope. */
const SETTLING: Readonly<Record<number, number>> = { 6: 5, 12: 7, 18: 9, 24: 10 };
const LIA = { inputOverload: 1, filterOverload: 2, outputOverload: 4, unlocked: 8 } as const;
const INPUT_OVERFLOW = 1;
const OVERLOADED = -1301;
const UNLOCKED = -1302;
const SLOW_MS = 30_000;
const OUTPUTS = { kind: "record", fields: { x: "V", y: "V", r: "V", theta: "°", frequency: "Hz" } } as const;

function automatic(command: string, help: string): Driver.Procedure<Driver.NoArguments, void> {
  return Driver.procedure({
    help,
    timeout: SLOW_MS,
    *run(io) {
      yield* io.write(command);
      // There is no *OPC?, but any query waits its turn.
      yield* io.query("SENS?");
    },
  });
}

const read = Driver.procedure({
  help: "All outputs at one moment; in amperes on the current inputs.",
  returns: OUTPUTS,
  effects: "none",
  *run(io) {
    const [x, y, r, theta, frequency] = yield* io.queryNumbers("SNAP? 1,2,3,4,9", 5);
    return { x, y, r, theta, frequency };
  },
});

const takeStatus = Driver.procedure({
  help: "The overloads, and any loss of the reference, since this was last called.",
  returns: { kind: "value", help: "inputOverload, filterOverload, outputOverload and unlocked, each true or false" },
  effects: "measures",
  *run(io) {
    const bits = yield* io.queryNumber("LIAS?");
    return column(LIA, (bit) => (bits & bit) !== 0);
  },
});

const bufferLength = Driver.number({ query: "SPTS?", integer: true, help: "How many points the buffer holds." });

/** On the serial port the points come as text, since flow control could swallow binary bytes. */
function* storedPoints(io: Driver.Io, display: number, count: number): Driver.Routine<Float64Array> {
  if (count === 0) return new Float64Array(0);
  const where = `${display},0,${count}`;
  if (!isSerial(io)) {
    const layout = { type: "f32", byteOrder: "little", header: "none", terminated: false } as const;
    return Float64Array.from(yield* io.session.queryBlock(`TRCB? ${where}`, { ...layout, count, timeout: io.timeout }));
  }
  // Each point is 15 characters: 16 ms at 9600 baud.
  const reply = yield* io.session.query(`TRCA? ${where}`, { timeout: io.timeout + 20 * count });
  const points = Float64Array.from(reply.replace(/,\s*$/, "").split(","), (field) => Number(field.trim() || NaN));
  if (points.length !== count || points.some(Number.isNaN)) {
    yield* io.badReply(`TRCA? ${where}`, reply, `${count} numbers`);
  }
  return points;
}

function* unitOfDisplay(io: Driver.Io, display: number): Driver.Routine<string> {
  const shown = display === 1 ? yield* io.get(displays.display1) : yield* io.get(displays.display2);
  if (shown === "theta") return "°";
  return !shown.startsWith("auxiliary") && (yield* io.get(input.input)).startsWith("current") ? "A" : "V";
}

/** The Stanford Research Systems SR830. */
export const srsSr830 = Driver.make({
  prefix: "srsSr830",
  title: "SRS SR830",
  help: "A lock-in amplifier for 1 mHz to 102 kHz. Closing leaves its sine and auxiliary outputs as they are.",
  identities: [",SR830,"],
  serial: { readTermination: "\r" },
  // It answers on one interface only, whichever the question came by.
  connect: (io) => io.write(isSerial(io) ? "OUTX 0" : "OUTX 1"),
  resetState: "the internal reference at 1 kHz and 1 V, 1 V full scale, 100 ms",
  selfTest: null,
  *errorQuery(io) {
    const bits = yield* io.queryNumber("*ESR?");
    const overflow = bits & INPUT_OVERFLOW ? [{ code: INPUT_OVERFLOW, message: "Input overflow" }] : [];
    return [...overflow, ...Driver.eventErrors(bits)];
  },
  errors: {
    [OVERLOADED]: "the lock-in is overloaded; raise the sensitivity's full scale or the reserve",
    [UNLOCKED]: "the lock-in has lost its reference",
  },

  configure: {
    ...reference,
    ...input,
    ...filter,
    ...displays,
    ...buffer,
    auxiliaryOutput: Driver.number({
      command: "AUXV {channel},{value}",
      query: "AUXV? {channel}",
      channels: AUXILIARY,
      min: -10.5,
      max: 10.5,
      unit: "V",
      default: 0,
      help: "The voltage of an auxiliary output.",
    }),
    configureReference: Driver.together("Sets up the reference.", reference),
    configureInput: Driver.together("Sets up the input.", input),
    configureFilter: Driver.together("Sets up the output filter.", filter),
    configureBuffer: Driver.together("Sets up the buffer.", buffer),
  },

  action: {
    autoGain: automatic("AGAN", "Chooses the sensitivity, if the time constant is 1 s or less."),
    autoReserve: automatic("ARSV", "Chooses the reserve."),
    autoPhase: automatic("APHS", "Shifts the reference so that Y is zero."),
    startBuffer: Driver.action({ command: "STRT", help: "Starts or resumes storing." }),
    pauseBuffer: Driver.stop({ steps: "PAUS", help: "Pauses storing." }),
    clearBuffer: Driver.action({ command: "REST", help: "Stops storing, and erases the buffer." }),
    trigger: Driver.action({ command: "TRIG", help: "Acts as the trigger input does." }),
    bufferLength: Driver.status(bufferLength),
    takeStatus,
  },

  data: {
    read,
    readAuxiliaryInput: Driver.reading({
      query: "OAUX? {channel}",
      args: { channel: Driver.channel(AUXILIARY) },
      unit: "V",
      effects: "none",
      help: "The voltage at an auxiliary input.",
    }),
    readBuffer: Driver.procedure({
      help: "What the buffer holds of a display. Pause a buffer that loops first.",
      args: { channel: Driver.required(Driver.channel([1, 2]), "The display.") },
      returns: { kind: "waveform" },
      effects: "none",
      timeout: SLOW_MS,
      *run(io, { channel }): Driver.Routine<Driver.Waveform> {
        const rate = yield* io.get(buffer.sampleRate);
        const unit = yield* unitOfDisplay(io, channel);
        return {
          values: yield* storedPoints(io, channel, yield* io.get(bufferLength)),
          unit,
          x: rate === "trigger" ? { start: 0, step: 1, unit: "" } : { start: 0, step: 1 / rate, unit: "s" },
        };
      },
    }),
  },

  application: {
    measure: Driver.procedure({
      help: "Waits until the filter has settled to 1%, and reads. An overload or a lost reference is an error.",
      returns: OUTPUTS,
      effects: "measures",
      *run(io) {
        yield* io.sleep(1000 * SETTLING[yield* io.get(filter.filterSlope)] * (yield* io.get(filter.timeConstant)));
        // The bits latch, so the first look only clears what happened before.
        yield* io.call(takeStatus);
        const outputs = yield* io.call(read);
        const { unlocked, ...overloads } = yield* io.call(takeStatus);
        if (unlocked) yield* io.fail(UNLOCKED);
        if (Object.values(overloads).includes(true)) yield* io.fail(OVERLOADED);
        return outputs;
      },
    }),
  },
});
