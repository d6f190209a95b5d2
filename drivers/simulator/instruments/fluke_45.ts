import type { Arguments, Scpi } from "../definition.ts";
import { EVENT } from "../message/status.ts";
import type { Dialect } from "../scpi/dialect.ts";
import { type FlukeFunction, formatReading, FUNCTIONS, lastDigit } from "./fluke_45_display.ts";
import { modifiers } from "./fluke_45_modifiers.ts";
import { assign, ignored, rangeFor } from "./common.ts";

export interface Fluke45Options {
  /** Sends each line back before answering it. Off unless given. */
  readonly echo?: boolean;
  /** Ends each answer with `=>`, `?>` or `!>`, as over RS-232. On unless given; over GPIB the meter sends none. */
  readonly prompts?: boolean;
}

const SERIAL_NUMBER = "1234567";
const CONTROL_C = 0x03;
const DECIBEL_RANGE = 300;

function setUp(scpi: Scpi): void {
  const shown = [scpi.state<string | undefined>("VDC"), scpi.state<string | undefined>(undefined)];
  const fixedRange = scpi.state<number | undefined>(undefined);
  const triggered = scpi.state<readonly string[] | undefined>(undefined);
  const rate = scpi.choice("RATE", ["S", "M", "F"], { default: "M" });
  const format = scpi.number("FORMAT", { min: 1, max: 2, default: 1, integer: true });
  const forgetTriggered = (): void => assign(triggered, undefined);
  const triggerType = scpi.number("TRIGGER", { min: 1, max: 5, default: 1, integer: true, changed: forgetTriggered });

  const nameOn = (display: number): string => shown[display].value ?? scpi.fail(-221);
  const functionOn = (display: number): FlukeFunction => FUNCTIONS[nameOn(display)];
  const ranges = (display: number): readonly number[] =>
    functionOn(display)[rate.value === "S" ? "slowRanges" : "ranges"];
  const input = (display: number): number => functionOn(display).input(scpi.circuit);
  const rangeIndex = (display: number): number =>
    (display === 0 ? fixedRange.value : undefined) ??
      ranges(display).indexOf(rangeFor(ranges(display), input(display)));
  const read = (display: number): number => {
    const [value, range] = [input(display), ranges(display)[rangeIndex(display)]];
    if (Math.abs(value) > range) return value * Infinity;
    const reading = value + scpi.noise(0.4 * 10 ** lastDigit(range, rate.value));
    return functionOn(display).isSigned ? reading : Math.abs(reading);
  };
  const primary = modifiers(scpi, () => read(0), () => nameOn(0).startsWith("V"));

  const measure = (display: number): string => {
    const inDecibels = display === 0 && primary.showsDecibels();
    const value = display === 0 ? primary.apply(read(0)) : read(1);
    const text = formatReading(value, inDecibels ? DECIBEL_RANGE : ranges(display)[rangeIndex(display)], rate.value);
    return format.value === 1 ? text : `${text} ${inDecibels ? "DB" : functionOn(display).unit}`;
  };
  const displaysInUse = (): number[] => shown[1].value === undefined ? [0] : [0, 1];
  const value = (display: number): string =>
    triggerType.value === 1 ? measure(display) : triggered.value?.[display] ?? scpi.fail(-230);
  const displayOf = ({ suffixes }: Arguments): number => (suffixes[0] ?? scpi.fail(-113)) - 1;
  const separator = (): string => format.value === 1 ? "," : ", ";
  const readings = (args: Arguments): string =>
    (args.suffixes[0] === undefined ? displaysInUse() : [displayOf(args)]).map(value).join(separator());

  for (const [name, { primaryOnly }] of Object.entries(FUNCTIONS)) {
    if (!primaryOnly) scpi.commands({ [`${name}2`]: () => assign(shown[1], name) });
    scpi.commands({
      [name]: () => {
        shown[0].value = name;
        shown[1].value = fixedRange.value = triggered.value = undefined;
        primary.clear();
      },
    });
  }
  scpi.on("trigger", () => assign(triggered, displaysInUse().map(measure)));
  scpi.commands({
    "FUNC<1-2>?": (args) => nameOn(displayOf(args)),
    "CLR2": () => assign(shown[1], undefined),
    "AUTO": () => assign(fixedRange, undefined),
    "AUTO?": () => fixedRange.value === undefined,
    "FIXED": () => assign(fixedRange, rangeIndex(0)),
    "RANGE": (args) => assign(fixedRange, args.number({ min: 1, max: ranges(0).length, integer: true }) - 1),
    "RANGE<1-2>?": (args) => String(rangeIndex(displayOf(args)) + 1),
    "MEAS<1-2>?": readings,
    "VAL<1-2>?": readings,
    "SERIAL?": () => SERIAL_NUMBER,
    ...ignored("REMS", "RWLS", "LOCS", "LWLS"),
  });
}

export function fluke45({ echo = false, prompts = true }: Fluke45Options = {}): Dialect {
  return {
    description: "Fluke 45 meter",
    identity: `FLUKE, 45, ${SERIAL_NUMBER}, 1.6 D1.0`,
    inputLimit: 350,
    clearByte: CONTROL_C,
    lacks: /^\*(?:SAV|RCL|OPT|PRE|IST|PSC)/,
    setUp,
    converse(line, execute) {
      const { reply, error } = execute(line);
      const prompt = error === undefined ? "=>" : error.event === EVENT.commandError ? "?>" : "!>";
      const lines = [echo ? line : undefined, reply, prompts ? prompt : undefined];
      return lines.filter((text) => text !== undefined).map((text) => `${text}\r\n`);
    },
  };
}
