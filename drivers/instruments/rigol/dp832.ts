import { setLevelAndLimit } from "../common.ts";
import * as Driver from "../kit/mod.ts";

const channels = [1, 2, 3];
const channel = Driver.channel(channels);
const onThird = (max: number): Driver.Dependency => Driver.given({}, (_, channel) => channel === 3 ? { max } : {});

/** For a command that takes the channel as its first parameter. */
function byChannel(header: string): { command: string; query: string } {
  return { command: `${header} CH{channel},{value}`, query: `${header}? CH{channel}` };
}

function switched(header: string, help: string, outputs = channels): Driver.Value<boolean, "channel" | "optional"> {
  return Driver.boolean({ ...byChannel(header), channels: outputs, on: "ON", off: "OFF", default: false, help });
}

const output = switched(":OUTP", "Whether the output is on.");

const voltage = Driver.number({
  command: ":SOUR{channel}:VOLT",
  channels,
  min: 0,
  max: 32,
  unit: "V",
  limits: onThird(5.3),
  default: 0,
  help: "The voltage; 5.3 V at most on channel 3.",
});

const currentLimit = Driver.number({
  command: ":SOUR{channel}:CURR",
  channels,
  min: 0,
  max: 3.2,
  unit: "A",
  default: 3,
  help: "The current at which the output leaves constant voltage.",
});

const protection = {
  overVoltageLevel: Driver.number({
    ...byChannel(":OUTP:OVP:VAL"),
    channels,
    min: 0.01,
    max: 33,
    unit: "V",
    limits: onThird(5.5),
    help: "The voltage that trips the protection; 5.5 V at most on channel 3.",
  }),
  overVoltageProtection: switched(":OUTP:OVP", "Turns the output off above overVoltageLevel."),
  overCurrentLevel: Driver.number({
    ...byChannel(":OUTP:OCP:VAL"),
    channels,
    min: 0.001,
    max: 3.3,
    unit: "A",
    default: 3.3,
    help: "The current that trips the protection.",
  }),
  overCurrentProtection: switched(":OUTP:OCP", "Turns the output off above overCurrentLevel."),
};

function tripped(guard: string, name: string): Driver.Value<boolean, "channel"> {
  const { query } = byChannel(`:OUTP:${guard}:QUES`);
  return Driver.boolean({ query, channels, help: `Whether ${name} protection has tripped.` });
}

const configureOutput = Driver.procedure({
  help: "Sets an output's voltage, its limit or both. The old voltage never meets a higher limit.",
  args: { channel, currentLimit: Driver.optional(currentLimit), voltage: Driver.optional(voltage) },
  run: (io, wanted) =>
    setLevelAndLimit(io, [voltage, wanted.voltage], [currentLimit, wanted.currentLimit], wanted.channel),
});

const ALL_OFF = channels.map((each) => `:OUTP CH${each},OFF`);

/** The Rigol DP832 and DP832A. No call depends on, or changes, the channel that the front panel has selected. */
export const rigolDp832 = Driver.make({
  prefix: "rigolDp832",
  title: "Rigol DP832",
  help: "A power supply with outputs of 30 V, 30 V and 5 V, each 3 A.",
  identities: [/^RIGOL TECHNOLOGIES,DP832A?,/i],
  resetState: "all outputs off, at 0 V and 3 A, with no protection",
  // No query of its driver keeps it busy for long, so a clear could only lose commands.
  interrupt: null,
  safeState: ALL_OFF,
  safeStateHelp: "turns all three outputs off",
  *selfTest(io) {
    const message = yield* io.query("*TST?");
    if (!/PASS|FAIL/.test(message)) yield* io.badReply("*TST?", message, "a list of PASS and FAIL");
    const passed = !message.includes("FAIL");
    return { passed, code: passed ? 0 : 1, message };
  },

  configure: {
    output,
    voltage,
    currentLimit,
    ...protection,
    tracking: switched(":OUTP:TRAC", "Makes the other 30 V output follow this one's voltage.", [1, 2]),
    configureOutput,
    configureProtection: Driver.together("Sets up an output's protection.", protection),
  },

  action: {
    allOff: Driver.stop({ help: "Turns all three outputs off.", steps: ALL_OFF }),
    regulation: Driver.status(Driver.choice({
      query: ":OUTP:MODE? CH{channel}",
      channels,
      choices: { constantVoltage: "CV", constantCurrent: "CC", unregulated: "UR" },
      help: "Which limit the output is held at.",
    })),
    overVoltageTripped: Driver.status(tripped("OVP", "over-voltage")),
    overCurrentTripped: Driver.status(tripped("OCP", "over-current")),
    clearProtection: Driver.procedure({
      help: "Forgets a trip. The output stays off.",
      args: { channel },
      run: (io, { channel }) => io.write(`:OUTP:OVP:CLEAR CH${channel}`, `:OUTP:OCP:CLEAR CH${channel}`),
    }),
  },

  data: {
    read: Driver.procedure({
      help: "What the output delivers.",
      args: { channel },
      returns: { kind: "record", fields: { voltage: "V", current: "A", power: "W" } },
      effects: "none",
      *run(io, { channel }) {
        const [voltage, current, power] = yield* io.queryNumbers(`:MEAS:ALL? CH${channel}`, 3);
        return { voltage, current, power };
      },
    }),
  },

  application: {
    outputVoltage: Driver.procedure({
      help: "Sets an output's limit and voltage, and turns it on.",
      args: { channel, voltage: Driver.required(voltage), currentLimit: Driver.required(currentLimit) },
      *run(io, wanted) {
        yield* io.call(configureOutput, wanted);
        yield* io.set(output, true, wanted.channel);
      },
    }),
  },
});
