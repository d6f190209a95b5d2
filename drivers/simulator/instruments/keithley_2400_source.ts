import type { NumberRange, Scpi, Setting } from "../definition.ts";
import { assign, clamp, rangeFor } from "./common.ts";

export const MOST_POINTS = 2500;
const MOST_LIST_POINTS = 100;
const OVER_RANGE = 1.05;
const OHMS_RANGES = [20, 200, 2e3, 2e4, 2e5, 2e6, 2e7, 2e8];
const PROTECTION_VOLTS = [20, 40, 60, 80, 100, 120, 160];

/** Each range by its full scale, which is 5% above its name. */
const fullScales = (names: number[]): number[] => names.map((name) => Number((name * OVER_RANGE).toPrecision(3)));

export const QUANTITIES = {
  VOLT: { pattern: "VOLTage", unit: "V", ranges: fullScales([0.2, 2, 20, 200]), initial: 21 },
  CURR: { pattern: "CURRent", unit: "A", ranges: fullScales([1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.1, 1]), initial: 105e-6 },
  RES: { pattern: "RESistance", unit: "OHM", ranges: fullScales(OHMS_RANGES), initial: 21e4 },
} as const;
export type Quantity = keyof typeof QUANTITIES;
export type Sourced = "VOLT" | "CURR";

export function limitsOf(quantity: Quantity): NumberRange & { min: number; max: number } {
  const { ranges, unit } = QUANTITIES[quantity];
  const max = ranges[ranges.length - 1];
  return { min: quantity === "RES" ? 0 : -max, max, unit };
}

export interface Ranging {
  readonly range: Setting<number>;
  readonly auto: Setting<boolean>;
  /** Moves to the best range for `value`, if ranging is automatic. Returns the range in use. */
  follow(value: number): number;
}

export function ranging(scpi: Scpi, root: string, quantity: Quantity, suffix = ""): Ranging {
  const { ranges, initial } = QUANTITIES[quantity];
  const auto = scpi.boolean(`${root}:RANGe:AUTO`, { default: true });
  const range = scpi.number(`${root}:RANGe${suffix}`, {
    ...limitsOf(quantity),
    default: initial,
    words: { MINimum: ranges[0] },
    accept: (value) => rangeFor(ranges, value),
    changed: () => assign(auto, false),
  });
  return { range, auto, follow: (value) => range.value = auto.value ? rangeFor(ranges, value) : range.value };
}

export interface Source {
  readonly function: Setting<Sourced>;
  /** The volts that the output never exceeds. */
  readonly protection: Setting<number>;
  /** The level between measurements. */
  bias(): number;
  /** The levels of successive triggers, which start again when they run out. */
  steps(): readonly number[];
}

/** The SOURce subsystem of the 2400: fixed levels, staircase sweeps and lists. */
export function sourceSystem(scpi: Scpi): Source {
  const sourced = scpi.choice("SOURce1:FUNCtion[:MODE]", ["VOLTage", "CURRent"]);
  const points = scpi.number("SOURce1:SWEep:POINts", { min: 2, max: MOST_POINTS, default: MOST_POINTS, integer: true });
  const spacing = scpi.choice("SOURce1:SWEep:SPACing", ["LINear", "LOGarithmic"]);
  const direction = scpi.choice("SOURce1:SWEep:DIRection", ["UP", "DOWn"]);
  const sweepRanging = scpi.choice("SOURce1:SWEep:RANGing", ["BEST", "AUTO", "FIXed"]);

  const { max: none } = limitsOf("VOLT");
  const protection = scpi.number("SOURce1:VOLTage:PROTection[:LEVel]", {
    ...limitsOf("VOLT"),
    default: none,
    words: { NONE: none, MINimum: PROTECTION_VOLTS[0] },
    accept: (volts) =>
      Math.abs(volts) > PROTECTION_VOLTS.at(-1)!
        ? none
        : PROTECTION_VOLTS.findLast((step) => step <= Math.abs(volts)) ?? PROTECTION_VOLTS[0],
  });

  const declare = (quantity: Sourced): Pick<Source, "bias" | "steps"> => {
    const root = `SOURce1:${QUANTITIES[quantity].pattern}`;
    const limits = { ...limitsOf(quantity), default: 0 };
    const spans = { ...limits, min: 2 * limits.min, max: 2 * limits.max };
    const { range, auto, follow } = ranging(scpi, root, quantity);
    const clip = (value: number): number => clamp(value, -range.value, range.value);
    const level = scpi.number(`${root}[:LEVel][:IMMediate][:AMPLitude]`, {
      ...limits,
      accept: (value) => Math.abs(value) > follow(value) ? scpi.fail(-222, "Parameter data out of range") : value,
    });
    const mode = scpi.choice(`${root}:MODE`, ["FIXed", "LIST", "SWEep"]);
    const [start, stop] = ["STARt", "STOP"].map((name) => scpi.number(`${root}:${name}`, limits));
    const list = scpi.state<readonly number[]>([0]);
    const listRoot = `SOURce1:LIST:${QUANTITIES[quantity].pattern}`;

    const span = (): number => stop.value - start.value;
    const center = (): number => (start.value + stop.value) / 2;
    const place = (middle: number, width: number): void => {
      if (Math.abs(middle) + Math.abs(width) / 2 > limits.max) scpi.fail(-221);
      [start.value, stop.value] = [middle - width / 2, middle + width / 2];
    };
    const setList = (before: readonly number[], added: number[]): void => {
      if (added.length > MOST_LIST_POINTS || before.length + added.length > MOST_POINTS) scpi.fail(-223);
      list.value = [...before, ...added];
    };
    scpi.commands({
      [`${root}:CENTer`]: (args) => place(args.number(limits), span()),
      [`${root}:CENTer?`]: center,
      [`${root}:SPAN`]: (args) => place(center(), args.number(spans)),
      [`${root}:SPAN?`]: span,
      [`${root}:STEP?`]: () => span() / (points.value - 1),
      [`${root}:STEP`]: (args) => {
        const count = Math.floor(Math.abs(span() / args.number(spans)) + 1e-6) + 1;
        points.value = count >= 2 && count <= MOST_POINTS ? count : scpi.fail(-221);
      },
      [listRoot]: (args) => setList([], args.numbers(limits)),
      [`${listRoot}:APPend`]: (args) => setList(list.value, args.numbers(limits)),
      [`${listRoot}?`]: () => list.value,
      [`${listRoot}:POINts?`]: () => String(list.value.length),
    });
    scpi.on("change", () => assign(level, auto.value ? level.value : clip(level.value)));

    const staircase = (): number[] => {
      const isLogarithmic = spacing.value === "LOG";
      if (isLogarithmic && !(start.value * stop.value > 0)) scpi.fail(-221);
      const levels = Array.from({ length: points.value }, (_, index) => {
        const fraction = index / (points.value - 1);
        return isLogarithmic ? start.value * (stop.value / start.value) ** fraction : start.value + span() * fraction;
      });
      return direction.value === "UP" ? levels : levels.reverse();
    };
    return {
      bias: () => level.value,
      steps() {
        if (mode.value === "FIX") return [level.value];
        const levels = mode.value === "LIST" ? list.value : staircase();
        return sweepRanging.value === "FIX" ? levels.map(clip) : levels;
      },
    };
  };

  const sources = { VOLT: declare("VOLT"), CURR: declare("CURR") };
  return {
    function: sourced,
    protection,
    bias: () => sources[sourced.value].bias(),
    steps: () => sources[sourced.value].steps(),
  };
}
