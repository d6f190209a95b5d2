import { toCodes } from "../common.ts";
import * as Driver from "../kit/mod.ts";

const FULL_SCALE_CODE = 2047;

const output = Driver.boolean({ command: "OUTP", default: false, help: "Whether the output relay is closed." });
const triggerMode = Driver.choice({
  command: "TRIG:MODE",
  choices: { continuous: "CONT", triggered: "TRIG" },
  default: "continuous",
  help: "Whether run waits for a trigger.",
});
const shape = Driver.choice({
  command: "FUNC",
  choices: { sine: "SIN", square: "SQU", triangle: "TRI", ramp: "RAMP", dc: "DC", arbitrary: "ARB" },
  default: "sine",
  help: "The waveform.",
});
const frequency = Driver.number({
  command: "FREQ",
  min: 0.1,
  max: 1e6,
  unit: "Hz",
  default: 1000,
  help: "The frequency of the standard shapes.",
});
const sampleFrequency = Driver.number({
  command: "SAMP:FREQ",
  min: 1,
  max: 25e6,
  unit: "Hz",
  default: 1e6,
  help: "The rate at which the arbitrary waveform is played.",
});
const voltage = Driver.number({ command: "VOLT", min: 0.01, max: 10, unit: "V", default: 1, help: "The peak." });
const offset = Driver.number({ command: "VOLT:OFFS", min: -5, max: 5, unit: "V", default: 0, help: "The DC level." });
const attenuation = Driver.number({
  command: "OUTP:ATT",
  min: 0,
  max: 60,
  unit: "dB",
  default: 0,
  help: "Reduces both the peak and the offset.",
});
const samples = Driver.list({ min: -1, max: 1, minLength: 2, maxLength: 65_536, help: "One period." });

const configureVoltageAttenuation = Driver.together("Sets the levels.", { attenuation, voltage, offset });
const configureStandardWaveform = Driver.together("Sets the shape and its frequency.", { shape, frequency });

const downloadArbitraryWaveform = Driver.procedure({
  help: "Stops the generator, and sends it a waveform.",
  args: { samples },
  timeout: 30_000,
  *run(io, { samples }) {
    yield* io.write("STOP");
    const codes = toCodes(samples, FULL_SCALE_CODE);
    yield* io.checked("DATA", io.session.writeBlock("DATA", codes, { timeout: io.timeout }));
  },
});

/** The simulated bench's own generator, which shows the parts of a whole driver. */
export const exampleGenerator = Driver.make({
  prefix: "exampleGenerator",
  title: "Example generator",
  help: "The simulator's VXI waveform generator. It stands for no real product, and its commands are benchwire's own.",
  identities: ["BENCHWIRE,EXAMPLE-AWG,"],
  resetState: "stopped, with the output off and a 1 kHz sine of 1 V peak",
  safeState: ["OUTP 0", "STOP"],
  safeStateHelp: "turns the output off and stops",

  configure: {
    output,
    triggerMode,
    shape,
    frequency,
    sampleFrequency,
    voltage,
    offset,
    attenuation,
    configureSetup: Driver.together("Sets the trigger mode and the output relay.", { triggerMode, output }),
    configureSampleFrequency: Driver.together("Sets the sample clock.", { sampleFrequency }),
    configureVoltageAttenuation,
    configureStandardWaveform,
  },

  action: {
    run: Driver.action({ command: "RUN", help: "Starts generating, or waiting for a trigger." }),
    stop: Driver.stop({ steps: "STOP", help: "Stops generating." }),
    trigger: Driver.action({ command: "*TRG", help: "Starts a generator that waits." }),
    state: Driver.status(Driver.choice({
      query: "STAT?",
      choices: { stopped: "STOP", waiting: "WAIT", running: "RUN" },
      help: "What the generator is doing.",
    })),
  },

  data: { downloadArbitraryWaveform },

  application: {
    outputStandardWaveform: Driver.procedure({
      help: "Sets up a standard waveform, turns the output on and runs.",
      args: { shape, frequency, voltage, offset, attenuation },
      *run(io, wanted) {
        yield* io.call(configureVoltageAttenuation, wanted);
        yield* io.call(configureStandardWaveform, wanted);
        yield* io.write("OUTP 1", "RUN");
      },
    }),
    outputArbitraryWaveform: Driver.procedure({
      help: "Downloads a waveform, turns the output on and runs.",
      args: { samples, sampleFrequency, voltage, offset, attenuation },
      *run(io, wanted) {
        yield* io.call(downloadArbitraryWaveform, wanted);
        yield* io.call(configureVoltageAttenuation, wanted);
        yield* io.set(sampleFrequency, wanted.sampleFrequency);
        yield* io.write("FUNC ARB", "OUTP 1", "RUN");
      },
    }),
  },
});
