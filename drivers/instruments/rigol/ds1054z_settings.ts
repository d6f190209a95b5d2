import * as Driver from "../kit/mod.ts";

export const channels = [1, 2, 3, 4];
/** With one channel on. Two channels halve these, and three or four quarter them. */
const DEPTHS = [12e3, 120e3, 1.2e6, 12e6, 24e6];
const SHARING = [1, 1, 2, 4, 4];

export const enabled = Driver.boolean({ command: ":CHAN{channel}:DISP", channels, help: "Whether the channel is on." });

const probe = Driver.number({
  command: ":CHAN{channel}:PROB",
  channels,
  values: [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000],
  default: 10,
  help: "The probe's attenuation.",
});

const scale = Driver.number({
  command: ":CHAN{channel}:SCAL",
  channels,
  min: 1e-5,
  max: 1e4,
  unit: "V/div",
  limits: Driver.given({ probe }, (now) => ({ min: 1e-3 * now.probe, max: 10 * now.probe })),
  default: 1,
  help: "1 mV to 10 V times the probe's attenuation, in steps of 1, 2 and 5.",
});

const offset = Driver.number({
  command: ":CHAN{channel}:OFFS",
  channels,
  min: -1e5,
  max: 1e5,
  unit: "V",
  limits: Driver.given({ probe, scale }, (now) => {
    const max = (now.scale >= 0.5 * now.probe ? 100 : 2) * now.probe;
    return { min: -max, max };
  }),
  default: 0,
  help: "What is added to the signal on the screen.",
});

/** In the order in which each limits the next. */
export const vertical = {
  enabled,
  probe,
  scale,
  offset,
  coupling: Driver.choice({
    command: ":CHAN{channel}:COUP",
    channels,
    choices: { dc: "DC", ac: "AC", ground: "GND" },
    default: "dc",
    help: "The input coupling.",
  }),
  bandwidthLimit: Driver.boolean({
    command: ":CHAN{channel}:BWL",
    channels,
    on: "20M",
    off: "OFF",
    default: false,
    help: "Limits the bandwidth to 20 MHz.",
  }),
  inverted: Driver.boolean({ command: ":CHAN{channel}:INV", channels, default: false, help: "Inverts the signal." }),
};

export const FASTEST_TIME_SCALE = 5e-9;

const timeScale = Driver.number({
  command: ":TIM:MAIN:SCAL",
  min: FASTEST_TIME_SCALE,
  max: 50,
  unit: "s/div",
  default: 1e-6,
  help: "The time base, in steps of 1, 2 and 5. The screen has 12 divisions.",
});

export const horizontal = {
  timeScale,
  timeOffset: Driver.number({
    command: ":TIM:MAIN:OFFS",
    min: -300,
    max: 500,
    unit: "s",
    limits: Driver.given({ timeScale }, (now) => ({
      min: -Math.max(6 * now.timeScale, 1),
      max: Math.max(10 * now.timeScale, 1),
    })),
    default: 0,
    help: "The time from the trigger to the middle of the screen.",
  }),
};

const triggerChannel = Driver.number({
  command: ":TRIG:EDG:SOUR CHAN{value}",
  values: channels,
  default: 1,
  help: "The channel that the edge trigger watches.",
  *get(io) {
    const reply = yield* io.query(":TRIG:EDG:SOUR?");
    return /^CHAN[1-4]$/.test(reply) ? Number(reply[4]) : yield* io.badReply(":TRIG:EDG:SOUR?", reply, "a channel");
  },
});

function ofTriggerChannel(setting: Driver.Value<number>): Driver.Value<number> {
  return Driver.number({
    help: setting.spec.help,
    *get(io) {
      return yield* io.get(setting, yield* io.get(triggerChannel));
    },
  });
}

export const trigger = {
  triggerChannel,
  triggerSlope: Driver.choice({
    command: ":TRIG:EDG:SLOP",
    choices: { rising: "POS", falling: "NEG", either: "RFAL" },
    default: "rising",
    help: "The edge that triggers.",
  }),
  triggerLevel: Driver.number({
    command: ":TRIG:EDG:LEV",
    min: -1.5e5,
    max: 1.5e5,
    unit: "V",
    limits: Driver.given(
      { scale: ofTriggerChannel(scale), offset: ofTriggerChannel(offset) },
      (now) => ({ min: -5 * now.scale - now.offset, max: 5 * now.scale - now.offset }),
    ),
    default: 0,
    help: "Within five divisions of the middle of the screen.",
  }),
  triggerCoupling: Driver.choice({
    command: ":TRIG:COUP",
    choices: { dc: "DC", ac: "AC", highPass: "LFR", lowPass: "HFR" },
    default: "dc",
    help: "The filter before the trigger.",
  }),
  holdoff: Driver.number({
    command: ":TRIG:HOLD",
    min: 16e-9,
    max: 10,
    unit: "s",
    default: 16e-9,
    help: "The least time between triggers.",
  }),
  triggerSweep: Driver.choice({
    command: ":TRIG:SWE",
    choices: { auto: "AUTO", normal: "NORM", single: "SING" },
    default: "auto",
    help: "With auto, it also acquires when no trigger comes.",
  }),
};

export const channelsOn = Driver.number({
  help: "How many channels are on.",
  *get(io) {
    let count = 0;
    for (const channel of channels) count += Number(yield* io.get(enabled, channel));
    return count;
  },
});

export const acquisition = {
  acquisitionMode: Driver.choice({
    command: ":ACQ:TYPE",
    choices: { normal: "NORM", average: "AVER", peak: "PEAK", highResolution: "HRES" },
    default: "normal",
    help: "How samples are combined.",
  }),
  averages: Driver.number({
    command: ":ACQ:AVER",
    values: [2, 4, 8, 16, 32, 64, 128, 256, 512, 1024],
    default: 2,
    help: "How many acquisitions the average mode combines.",
  }),
  memoryDepth: Driver.number({
    command: ":ACQ:MDEP",
    values: [...new Set([4, 2, 1].flatMap((share) => DEPTHS.map((depth) => depth / share)))].sort((a, b) => a - b),
    words: { auto: "AUTO" },
    limits: Driver.given({ channelsOn }, (now) => ({ values: DEPTHS.map((depth) => depth / SHARING[now.channelsOn]) })),
    default: "auto",
    help: "Points for each channel. It can be changed only while running.",
    // A stopped instrument may ignore the command without an error.
    *set(io, depth) {
      if ((yield* io.get(triggerStatus)) === "stopped") yield* io.fail(ERRORS.stopped);
      yield* io.write(`:ACQ:MDEP ${depth === "auto" ? "AUTO" : depth}`);
    },
  }),
};

export const triggerStatus = Driver.choice({
  query: ":TRIG:STAT?",
  choices: { triggered: "TD", waiting: "WAIT", running: "RUN", auto: "AUTO", stopped: "STOP" },
  help: "How the acquisition stands.",
});

export const ERRORS = { running: -1301, stopped: -1302, channelOff: -1303, unmeasurable: -1304 } as const;
