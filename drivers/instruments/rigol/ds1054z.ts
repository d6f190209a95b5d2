import * as Driver from "../kit/mod.ts";
import * as data from "./ds1054z_data.ts";
import * as settings from "./ds1054z_settings.ts";

const { channel, measureItem, readWaveform } = data;
const { acquisition, ERRORS, horizontal, trigger, triggerStatus, vertical } = settings;
const AUTOSETUP_MS = 20_000;
const ACQUISITION_MS = 10_000;
/** For a moment after :SING the status may still be the STOP of the last acquisition. */
const ARMING_MS = 500;

const autosetup = Driver.procedure({
  help: "Lets the instrument find the signals, and choose scales and a trigger for them.",
  timeout: AUTOSETUP_MS,
  *run(io) {
    yield* io.write(":AUT");
    yield* io.query("*OPC?");
  },
});

const acquireData = Driver.procedure({
  help: "Takes one new acquisition, and waits until it has stopped.",
  args: { force: Driver.boolean({ default: false, help: "Triggers by itself if no edge is waiting." }) },
  timeout: ACQUISITION_MS,
  *run(io, { force }) {
    yield* io.write(":CLE", ":SING");
    yield* io.query("*OPC?");
    const armedBy = performance.now() + ARMING_MS;
    let hasRun = false;
    yield* io.until("a trigger", function* () {
      const status = yield* io.get(triggerStatus);
      hasRun ||= status !== "stopped";
      if (force && status === "waiting") yield* io.write(":TFOR");
      return status === "stopped" && (hasRun || performance.now() > armedBy);
    });
  },
});

const captureWaveform = Driver.procedure({
  help: "Waits for a trigger and reads the waveform. The instrument stays stopped, so other channels can be read too.",
  args: { channel, from: data.from },
  returns: { kind: "waveform" },
  *run(io, wanted) {
    yield* io.set(vertical.enabled, true, wanted.channel);
    yield* io.call(acquireData);
    return yield* io.call(readWaveform, wanted);
  },
});

/** The least of 1, 2, 5, 10 and so on that is no less than `value`. */
function stepAbove(value: number): number {
  const decade = Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((digit) => Number(`${digit}e${decade}`)).find((step) => step >= value)!;
}

/** Zooms in on an edge until it takes up about a division, since a wider view blurs it over a few points. */
function* edgeTime(io: Driver.Io, source: number, slope: "rising" | "falling", widest: number): Driver.Routine<number> {
  yield* io.set(trigger.triggerSlope, slope);
  for (let scale = widest;;) {
    yield* io.set(horizontal.timeScale, scale);
    yield* io.call(acquireData);
    const seconds = yield* measureItem(io, slope === "rising" ? "RTIM" : "FTIM", source);
    const closer = stepAbove(Math.max(seconds, settings.FASTEST_TIME_SCALE));
    if (closer >= scale) return seconds;
    scale = closer;
  }
}

/** The Rigol DS1054Z, and the other four-channel models of the DS1000Z and MSO1000Z series. */
export const rigolDs1054z = Driver.make({
  prefix: "rigolDs1054z",
  title: "Rigol DS1054Z",
  help:
    "A four-channel oscilloscope with 24 million points of memory. The trigger settings are those of the edge trigger.",
  identities: [/^RIGOL TECHNOLOGIES,(DS|MSO)1\d\d4Z\b/i],
  resetState: "running, with channel 1 on at 1 V and 1 µs a division",
  errors: {
    [ERRORS.running]: "memory can be read only while stopped; call stop or acquireData first",
    [ERRORS.stopped]: "the memory depth can be changed only while running; call run first",
    [ERRORS.channelOff]: "the channel is off",
    [ERRORS.unmeasurable]: "what is on the screen does not allow this measurement",
  },

  configure: {
    ...vertical,
    ...horizontal,
    ...trigger,
    ...acquisition,
    configureVertical: Driver.together("Sets up a channel.", vertical),
    configureHorizontal: Driver.together("Sets up the time base.", horizontal),
    configureTrigger: Driver.together("Changes to the edge trigger, and sets it up.", trigger, ":TRIG:MODE EDGE"),
    configureAcquisitionMode: Driver.together("Sets up the acquisition.", acquisition),
    autosetup,
  },

  action: {
    run: Driver.action({ command: ":RUN", help: "Acquires again and again." }),
    stop: Driver.stop({ steps: ":STOP", help: "Stops acquiring." }),
    single: Driver.action({ command: ":SING", help: "Arms for one acquisition, and does not wait for it." }),
    forceTrigger: Driver.action({ command: ":TFOR", help: "Triggers now." }),
    acquireData,
    triggerStatus: Driver.status(triggerStatus),
    channelsOn: Driver.status(settings.channelsOn),
    sampleRate: Driver.status(Driver.number({ query: ":ACQ:SRAT?", unit: "Sa/s", help: "The present sample rate." })),
  },

  data: {
    readWaveform,
    voltmeterMeasurement: data.voltmeterMeasurement,
    counterTimerMeasurement: data.counterTimerMeasurement,
    measureBetween: data.measureBetween,
  },

  application: {
    captureWaveform,
    autosetupAndReadWaveform: Driver.procedure({
      help: "Finds the signals, and captures one channel.",
      args: { channel, from: data.from },
      returns: { kind: "waveform" },
      *run(io, wanted) {
        yield* io.call(autosetup);
        yield* io.set(vertical.enabled, true, wanted.channel);
        yield* io.call(acquireData, { force: true });
        return yield* io.call(readWaveform, wanted);
      },
    }),
    measureRiseFallTime: Driver.procedure({
      help: "Finds a repeating signal, and zooms in on each edge to time it from 10% to 90%.",
      args: { channel },
      returns: { kind: "record", fields: { riseTime: "s", fallTime: "s" } },
      *run(io, { channel }) {
        yield* io.call(autosetup);
        if (!(yield* io.get(vertical.enabled, channel))) {
          yield* io.fail(ERRORS.unmeasurable, `no signal on channel ${channel}`);
        }
        const middle = ((yield* measureItem(io, "VMAX", channel)) + (yield* measureItem(io, "VMIN", channel))) / 2;
        yield* io.set(trigger.triggerChannel, channel);
        yield* io.set(trigger.triggerLevel, middle);
        const widest = yield* io.get(horizontal.timeScale);
        return {
          riseTime: yield* edgeTime(io, channel, "rising", widest),
          fallTime: yield* edgeTime(io, channel, "falling", widest),
        };
      },
    }),
  },
});
