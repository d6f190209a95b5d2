import type { Arguments, Scpi, Setting, SettingOptions } from "../definition.ts";
import type { Status } from "../message/status.ts";
import type { Dialect } from "../scpi/dialect.ts";
import { assign, clamp } from "./common.ts";
import { dataBuffer } from "./srs_sr830_buffer.ts";
import { statusCommands } from "./srs_sr830_status.ts";

const MOST_HERTZ = 102e3;
/** `count` values that go through `steps` in each decade. */
const decades = (steps: number[], count: number): number[] =>
  Array.from({ length: count }, (_, index) => steps[index % steps.length] * 10 ** Math.floor(index / steps.length));
const SENSITIVITIES = decades([2e-9, 5e-9, 10e-9], 27);
const TIME_CONSTANTS = decades([10e-6, 30e-6], 20);
/** Above this detection frequency, the time constant stops at 30 s. */
const HIGH_RANGE = { hertz: 200, longestTimeConstant: 13 } as const;
const LIA = { outputOverload: 1 << 2, unlocked: 1 << 3, timeConstantChanged: 1 << 5, triggered: 1 << 6 } as const;
const NOISE_VOLTS_PER_ROOT_HERTZ = 1e-7;
/** The numbered settings that change nothing on this bench: the highest number of each, and its default. */
const PANEL = {
  RSLP: [2, 0],
  IGND: [1, 0],
  ICPL: [1, 0],
  ILIN: [3, 0],
  RMOD: [2, 2],
  SYNC: [1, 0],
  KCLK: [1, 1],
  ALRM: [1, 1],
  OVRM: [1, 1],
  LOCL: [2, 0],
  OUTX: [1, 1],
};

type Row = Setting<number[]>;

const roundTo = (value: number, step: number): number => Math.round(value / step) * step;
const wrapped = (degrees: number): number => degrees - 360 * Math.ceil((degrees - 180) / 360);

function setUp(scpi: Scpi, status: Status): void {
  const whole = (args: Arguments, min: number, max: number): number => args.number({ min, max, integer: true });
  const numbered = (name: string, max: number, initial: number, options?: SettingOptions<number>): Setting<number> =>
    scpi.number(name, { ...options, min: 0, max, default: initial, integer: true });
  /** A command such as `AUXV 2,1.5`, whose first parameter picks one of `count` rows of values. */
  const indexed = (name: string, count: number, initial: number[], read: (args: Arguments) => number[]): Row[] => {
    const rows = Array.from({ length: count }, () => scpi.state(initial));
    const rowOf = (args: Arguments): Row => rows[whole(args, 1, count) - 1];
    scpi.commands({ [name]: (args) => assign(rowOf(args), read(args)), [`${name}?`]: (args) => rowOf(args).value });
    return rows;
  };
  const stepped = (args: Arguments, limit: number, step: number): number =>
    roundTo(args.number({ min: -limit, max: limit }), step);

  for (const [name, [max, initial]] of Object.entries(PANEL)) numbered(name, max, initial);
  const internal = numbered("FMOD", 1, 1);
  const input = numbered("ISRC", 3, 0);
  const sensitivity = numbered("SENS", 26, 26);
  const slope = numbered("OFSL", 3, 1);
  const timeConstant = numbered("OFLT", 19, 8, {
    accept: (index) => isHighRange() && index > HIGH_RANGE.longestTimeConstant ? scpi.fail(-221) : index,
  });
  const phase = scpi.number("PHAS", {
    min: -360,
    max: 729.99,
    default: 0,
    accept: (value) => wrapped(roundTo(value, 0.01)),
  });
  const oscillator = scpi.number("FREQ", {
    min: 0.001,
    max: (): number => MOST_HERTZ / harmonic.value,
    default: 1000,
    accept: (hertz) => internal.value === 1 ? roundTo(Number(hertz.toPrecision(5)), 1e-4) : scpi.fail(-221),
    reply: (): number => reference(),
  });
  const harmonic = scpi.number("HARM", {
    min: 1,
    max: 19999,
    default: 1,
    integer: true,
    accept: (order): number => Math.max(1, Math.min(order, Math.floor(MOST_HERTZ / reference()))),
  });
  scpi.number("SLVL", { min: 0.004, max: 5, default: 1, accept: (volts) => roundTo(volts, 0.002) });
  const shown = indexed("DDEF", 2, [0, 0], (args) => [whole(args, 0, 4), whole(args, 0, 2)]);
  const offsets = indexed("OEXP", 3, [0, 0], (args) => [stepped(args, 105, 0.01), whole(args, 0, 2)]);
  const auxiliary = indexed("AUXV", 4, [0], (args) => [stepped(args, 10.5, 0.001)]);
  indexed("FPOP", 2, [1], (args) => [whole(args, 0, 1)]);

  // The external reference is the generator's sync output.
  const reference = (): number => internal.value === 1 ? oscillator.value : scpi.circuit.filterInput.frequency;
  const fullScale = (): number => SENSITIVITIES[sensitivity.value];
  const isHighRange = (): boolean => reference() * harmonic.value > HIGH_RANGE.hertz;

  /** The RMS volts and the degrees of the signal's nearest harmonic, as far as the output filter passes its beat. */
  const detect = (): [number, number] => {
    const signal = scpi.circuit.filterOutput;
    const hertz = reference() * harmonic.value;
    if (signal.frequency === 0 || hertz === 0 || input.value > 1) return [0, 0];
    const order = Math.max(1, Math.round(hertz / signal.frequency));
    const beat = 2 * Math.PI * (order * signal.frequency - hertz) * TIME_CONSTANTS[timeConstant.value];
    const { amplitude, phase: radians } = signal.harmonic(order);
    return [amplitude / Math.SQRT2 / Math.hypot(1, beat) ** (slope.value + 1), radians * 180 / Math.PI - phase.value];
  };
  /** X, Y, R and theta. */
  const outputs = (): number[] => {
    const [volts, degrees] = detect();
    const deviation = NOISE_VOLTS_PER_ROOT_HERTZ / Math.sqrt(4 * TIME_CONSTANTS[timeConstant.value]);
    const [x, y] = [Math.cos, Math.sin].map((part) => volts * part(degrees * Math.PI / 180) + scpi.noise(deviation));
    // An overloaded output stops just past full scale.
    const scale = Math.min(1, 1.09 * fullScale() / Math.hypot(x, y));
    return [x * scale, y * scale, Math.hypot(x, y) * scale, Math.atan2(y, x) * 180 / Math.PI];
  };
  // Each auxiliary output is wired to the input of the same number.
  const auxiliaryInputs = (): number[] => auxiliary.map(({ value }) => roundTo(value[0] + scpi.noise(2e-4), 1 / 3000));
  const displays = (values = outputs()): [number, number] => {
    const [x, y, r] = offsets.map(({ value }, index) => values[index] - value[0] / 100 * fullScale());
    const [first, second, third, fourth] = auxiliaryInputs();
    const noise = NOISE_VOLTS_PER_ROOT_HERTZ;
    return [[x, r, noise, first, second][shown[0].value[0]], [y, values[3], noise, third, fourth][shown[1].value[0]]];
  };

  const isScanning = dataBuffer(scpi, () => displays(), () => lockIn.signal(LIA.triggered));
  const lockIn = statusCommands(scpi, status, isScanning);
  scpi.on("command", () => {
    if (detect()[0] > fullScale()) lockIn.signal(LIA.outputOverload);
    if (reference() === 0) lockIn.signal(LIA.unlocked);
    if (isHighRange() && timeConstant.value > HIGH_RANGE.longestTimeConstant) {
      timeConstant.value = HIGH_RANGE.longestTimeConstant;
      lockIn.signal(LIA.timeConstantChanged);
    }
  });

  scpi.commands({
    "OUTP?": (args) => outputs()[whole(args, 1, 4) - 1],
    "OUTR?": (args) => displays()[whole(args, 1, 2) - 1],
    "OAUX?": (args) => auxiliaryInputs()[whole(args, 1, 4) - 1],
    "SNAP?": (args) => {
      const wanted = args.numbers({ min: 1, max: 11, integer: true });
      if (wanted.length < 2 || wanted.length > 6) scpi.fail(-222);
      const values = outputs();
      const all = [...values, ...auxiliaryInputs(), reference(), ...displays(values)];
      return wanted.map((index) => all[index - 1]);
    },
    "APHS": () => assign(phase, wrapped(roundTo(phase.value + outputs()[3], 0.01))),
    "ARSV": () => {},
    "AGAN": () => {
      const [volts] = detect();
      const index = SENSITIVITIES.findIndex((each) => Math.max(volts, 1e-6) <= 0.9 * each);
      sensitivity.value = index < 0 ? SENSITIVITIES.length - 1 : index;
    },
    "AOFF": (args) => {
      const index = whole(args, 1, 3) - 1;
      const percent = 100 * outputs()[index] / fullScale();
      offsets[index].value = [roundTo(clamp(percent, -105, 105), 0.01), offsets[index].value[1]];
    },
  });
}

export const srsSr830: Dialect = {
  description: "SRS SR830 lock-in",
  identity: "Stanford_Research_Systems,SR830,s/n00111,ver1.07",
  inputLimit: 256,
  lacks: /^\*(?:OPC|WAI|TST|TRG|SAV|RCL|OPT|PRE|IST)/,
  formatNumber: (value) => String(Number(value.toPrecision(6))),
  setUp,
  // Every command is four characters, spaces mean nothing, and each query gets a reply of its own.
  converse: (line, execute) =>
    line.replace(/\s/g, "").toUpperCase().split(";").flatMap((command) => {
      const { reply } = execute(command.replace(/^.{4}\??/, "$& "));
      if (reply === undefined) return [];
      return /^TRC[BL]/.test(command) ? reply : `${reply}\n`;
    }),
};
