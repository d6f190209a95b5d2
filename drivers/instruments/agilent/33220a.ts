import * as settings from "./33220a_settings.ts";
import { toCodes } from "../common.ts";
import * as Driver from "../kit/mod.ts";

const { amplitude, amplitudeLimits, frequency, load, offset, offsetLimits, pulseWidth, shape, SHAPES } = settings;
const FULL_SCALE_CODE = 8191;
/** Downloading or storing a long waveform keeps the instrument busy for several seconds. */
const MEMORY_MS = 30_000;

const output = Driver.boolean({ command: "OUTP", default: false, help: "Whether the output is on." });
const waveform = { shape, frequency, amplitude, offset };

type Wanted = Omit<settings.Levels, "load"> & { readonly frequency: number };

/** Checks the four against each other, since each one's limits follow from the new values and not the old. */
function* checkWaveform(io: Driver.Io, wanted: Wanted): Driver.Routine<void> {
  yield* io.check(frequency, wanted.frequency, SHAPES[wanted.shape]);
  const ohms = yield* io.get(load);
  yield* io.check(amplitude, wanted.amplitude, amplitudeLimits({ ...wanted, load: ohms, offset: 0 }));
  yield* io.check(offset, wanted.offset, offsetLimits({ ...wanted, load: ohms }));
}

const apply = (wanted: Wanted): string =>
  `APPL:${SHAPES[wanted.shape].wire} ${wanted.frequency},${wanted.amplitude} VPP,${wanted.offset}`;

const configureStandardWaveform = Driver.procedure({
  help: "Sets any of the four, in an order that the instrument accepts. The output stays on or off.",
  args: {
    shape: Driver.optional(shape),
    frequency: Driver.optional(frequency),
    amplitude: Driver.optional(amplitude),
    offset: Driver.optional(offset),
  },
  *run(io, given) {
    const [oldShape, oldAmplitude] = [yield* io.get(shape), yield* io.get(amplitude)];
    const wanted = {
      shape: given.shape ?? oldShape,
      frequency: given.frequency ?? (yield* io.get(frequency)),
      amplitude: given.amplitude ?? oldAmplitude,
      offset: given.offset ?? (yield* io.get(offset)),
    };
    yield* checkWaveform(io, wanted);
    const timing = [io.set(frequency, given.frequency), io.set(shape, given.shape)];
    const levels = [io.set(amplitude, given.amplitude), io.set(offset, given.offset)];
    if (wanted.frequency < SHAPES[oldShape].min || wanted.frequency > SHAPES[oldShape].max) timing.reverse();
    if (wanted.amplitude > oldAmplitude) levels.reverse();
    // A DC level may leave no room for a waveform until it has been lowered.
    for (const step of oldShape === "dc" ? [...levels, ...timing] : [...timing, ...levels]) yield* step;
  },
});

const configurePulse = Driver.procedure({
  help: "Changes to pulses of this period and width. The levels stay, and the output stays on or off.",
  args: {
    period: Driver.number({ min: 200e-9, max: 2000, unit: "s", help: "From one pulse to the next." }),
    width: Driver.required(pulseWidth),
  },
  *run(io, { period, width }) {
    yield* io.check(pulseWidth, width, { max: period - settings.SHORTEST_PULSE });
    const steps = [`FUNC:PULS:WIDT ${width}`, `PULS:PER ${period}`];
    if (width > 1 / (yield* io.get(frequency)) - settings.SHORTEST_PULSE) steps.reverse();
    yield* io.write("FUNC:PULS:HOLD WIDT", ...steps, "FUNC PULS");
  },
});

const samples = Driver.list({ min: -1, max: 1, minLength: 1, maxLength: 65_536, help: "One period." });
const name = Driver.text({ bare: true, maxLength: 12, help: "The waveform's name." });

const downloadArbitraryWaveform = Driver.procedure({
  help: "Sends a waveform to the memory named VOLATILE, and selects it.",
  args: { samples },
  timeout: MEMORY_MS,
  *run(io, { samples }) {
    yield* io.write("FORM:BORD NORM");
    const command = "DATA:DAC VOLATILE, ";
    const codes = toCodes(samples, FULL_SCALE_CODE);
    yield* io.checked(command, io.session.writeBlock(command, codes, { timeout: io.timeout }));
    yield* io.write("FUNC:USER VOLATILE");
  },
});

/** The Agilent or Keysight 33220A. */
export const agilent33220a = Driver.make({
  prefix: "agilent33220a",
  title: "Agilent 33220A",
  help: "A 20 MHz function and arbitrary waveform generator.",
  identities: [",33220A,"],
  resetState: "a 1 kHz sine of 100 mV peak to peak, with the output off",
  safeState: "OUTP 0",
  safeStateHelp: "turns the output off",

  configure: {
    output,
    ...waveform,
    load,
    ...settings.details,
    arbitraryWaveform: Driver.text({
      command: "FUNC:USER",
      bare: true,
      maxLength: 12,
      default: "EXP_RISE",
      help: "The stored waveform that the arbitrary shape plays.",
    }),
    ...settings.burst,
    ...settings.sweep,
    ...settings.am,
    ...settings.fm,
    configureStandardWaveform,
    configurePulse,
    configureRmsAmplitude: Driver.action({
      command: "VOLT {volts} VRMS",
      args: { volts: Driver.number({ min: 0, max: 10, unit: "V", help: "The RMS voltage, without the offset." }) },
      help: "Sets the amplitude by its RMS value, for the present shape.",
    }),
    configureBurst: Driver.together("Sets up bursts.", settings.burst),
    configureSweep: Driver.together("Sets up a frequency sweep.", settings.sweep),
    configureAm: Driver.together("Sets up amplitude modulation.", settings.am),
    configureFm: Driver.together("Sets up frequency modulation.", settings.fm),
  },

  action: {
    trigger: Driver.action({ command: "TRIG", help: "Starts a burst or a sweep, whatever the trigger source." }),
  },

  data: {
    downloadArbitraryWaveform,
    storeArbitraryWaveform: Driver.action({
      command: "DATA:COPY {name},VOLATILE",
      args: { name },
      timeout: MEMORY_MS,
      help: "Keeps the downloaded waveform in one of four lasting memories.",
    }),
    deleteArbitraryWaveform: Driver.action({
      command: "DATA:DEL {name}",
      args: { name },
      help: "Deletes a stored waveform.",
    }),
    listArbitraryWaveforms: Driver.procedure({
      help: "The names of all stored waveforms.",
      returns: { kind: "value", help: "a list of names" },
      effects: "none",
      *run(io) {
        return [...(yield* io.query("DATA:CAT?")).match(/\w+/g) ?? []];
      },
    }),
  },

  utility: {
    displayText: Driver.text({ command: "DISP:TEXT", maxLength: 40, default: "", help: "A message on the display." }),
    clearDisplayText: Driver.action({ command: "DISP:TEXT:CLE", help: "Removes the message." }),
  },

  application: {
    outputStandardWaveform: Driver.procedure({
      help: "Sets all four at once, turns bursts, sweeps and modulation off, and turns the output on.",
      args: waveform,
      *run(io, wanted) {
        yield* checkWaveform(io, wanted);
        yield* io.write(apply(wanted));
      },
    }),
    outputArbitraryWaveform: Driver.procedure({
      help: "Downloads a waveform and plays it, with the output on. The amplitude is that from -1 to 1.",
      args: { samples, frequency, amplitude, offset },
      *run(io, { samples, ...levels }) {
        const wanted = { ...levels, shape: "arbitrary" } as const;
        yield* checkWaveform(io, wanted);
        yield* io.call(downloadArbitraryWaveform, { samples });
        yield* io.write(apply(wanted));
      },
    }),
  },
});
