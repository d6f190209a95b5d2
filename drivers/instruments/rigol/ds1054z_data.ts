import { column } from "../common.ts";
import * as Driver from "../kit/mod.ts";
import { channels, enabled, ERRORS, triggerStatus } from "./ds1054z_settings.ts";

const POINTS_PER_READ = 250_000;
const DEEPEST_MEMORY = 24e6;
const IN_PREAMBLE = { bytes: 0, screen: 0, memory: 2 } as const;
const BLOCK_MS = 10_000;

export const channel = Driver.channel(channels);

export const from = Driver.choice({
  choices: { screen: "NORM", memory: "RAW" },
  default: "screen",
  help: "The screen's 1200 points, or all of the acquisition memory.",
});

export const readWaveform = Driver.procedure({
  help: "A channel's waveform, in volts against seconds from the trigger. Memory can be read only while stopped.",
  args: { channel, from },
  returns: { kind: "waveform" },
  effects: "measures",
  timeout: BLOCK_MS,
  *run(io, { channel, from }): Driver.Routine<Driver.Waveform> {
    if (!(yield* io.get(enabled, channel))) yield* io.fail(ERRORS.channelOff, `channel ${channel}`);
    if (from === "memory" && (yield* io.get(triggerStatus)) !== "stopped") yield* io.fail(ERRORS.running);
    yield* io.write(`:WAV:SOUR CHAN${channel}`, ":WAV:FORM BYTE", `:WAV:MODE ${from === "memory" ? "RAW" : "NORM"}`);
    const preamble = yield* io.queryNumbers(":WAV:PRE?", 10);
    const [format, mode, points, , step, xOrigin, xReference, voltsPerCode, yOrigin, yReference] = preamble;
    const isAsAsked = format === IN_PREAMBLE.bytes && mode === IN_PREAMBLE[from];
    const isSound = Number.isInteger(points) && points >= 1 && points <= DEEPEST_MEMORY && voltsPerCode > 0 && step > 0;
    if (!isAsAsked || !isSound || !preamble.every(Number.isFinite)) {
      yield* io.badReply(":WAV:PRE?", preamble.join(","), `the preamble of bytes from the ${from}`);
    }
    const values = new Float64Array(points);
    for (let first = 0; first < points; first += POINTS_PER_READ) {
      const count = Math.min(POINTS_PER_READ, points - first);
      yield* io.write(`:WAV:STAR ${first + 1}`, `:WAV:STOP ${first + count}`);
      const codes = yield* io.checked(":WAV:DATA?", io.session.queryBlock(":WAV:DATA?", { timeout: io.timeout }));
      if (codes.length !== count) yield* io.badReply(":WAV:DATA?", `${codes.length} points`, `the ${count} asked for`);
      for (let index = 0; index < count; index++) {
        values[first + index] = (codes[index] - yOrigin - yReference) * voltsPerCode;
      }
    }
    return { values, unit: "V", x: { start: xOrigin - xReference * step, step, unit: "s" } };
  },
});

type Items<Name extends string> = Readonly<Record<Name, readonly [wire: string, unit: string]>>;

/** The instrument answers 9.9E37 for what it cannot measure. */
export function* measureItem(io: Driver.Io, item: string, ...sources: number[]): Driver.Routine<number> {
  const value = yield* io.queryNumber(`:MEAS:ITEM? ${item},${sources.map((each) => `CHAN${each}`).join(",")}`);
  return Number.isFinite(value)
    ? value
    : yield* io.fail(ERRORS.unmeasurable, `${item} on channel ${sources.join(" and ")}`);
}

function itemOf<Name extends string>(items: Items<Name>): { item: Driver.Value<Name, never>; returns: Driver.Result } {
  return {
    item: Driver.choice({ choices: column(items, ([wire]) => wire), help: "What to measure." }),
    returns: { kind: "reading", unit: { by: "item", units: column(items, ([, unit]) => unit) } },
  };
}

function measurement<Name extends string>(
  help: string,
  items: Items<Name>,
): Driver.Procedure<{ channel: typeof channel; item: Driver.Value<Name, never> }, number> {
  const { item, returns } = itemOf(items);
  return Driver.procedure({
    help,
    args: { channel, item },
    returns,
    effects: "measures",
    run: (io, args) => measureItem(io, items[args.item as Name][0], args.channel),
  });
}

export const voltmeterMeasurement = measurement("A voltage, measured on the screen.", {
  peakToPeak: ["VPP", "V"],
  rms: ["VRMS", "V"],
  mean: ["VAVG", "V"],
  max: ["VMAX", "V"],
  min: ["VMIN", "V"],
  top: ["VTOP", "V"],
  base: ["VBAS", "V"],
  amplitude: ["VAMP", "V"],
  overshoot: ["OVER", ""],
  preshoot: ["PRES", ""],
});

export const counterTimerMeasurement = measurement("A time or a frequency, measured on the screen.", {
  frequency: ["FREQ", "Hz"],
  period: ["PER", "s"],
  riseTime: ["RTIM", "s"],
  fallTime: ["FTIM", "s"],
  positiveWidth: ["PWID", "s"],
  negativeWidth: ["NWID", "s"],
  dutyCycle: ["PDUT", ""],
});

const BETWEEN = { delay: ["RDEL", "s"], phase: ["RPH", "°"] } as const;
const between = itemOf(BETWEEN);

export const measureBetween = Driver.procedure({
  help: "From a rising edge of the reference to that of the channel.",
  args: { channel, reference: Driver.required(channel, "The channel to compare with."), item: between.item },
  returns: between.returns,
  effects: "measures",
  run: (io, { channel, reference, item }) => measureItem(io, BETWEEN[item][0], reference, channel),
});
