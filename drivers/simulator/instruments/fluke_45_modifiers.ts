import type { Scpi } from "../definition.ts";
import { assign } from "./common.ts";

/** The bits that `MOD?` reports. */
const MODIFIER = { min: 1, max: 2, hold: 4, decibels: 8, power: 16, relative: 32, compare: 64 } as const;
/** The impedances that `DBREF` numbers from 1. */
const DBREF_OHMS = [2, 4, 8, 16, 50, 75, 93, 110, 124, 125, 135, 150, 250, 300, 500, 600, 800, 900, 1000, 1200, 8000];

export interface Modifiers {
  /** What the primary display shows for this reading. */
  apply(reading: number): number;
  readonly showsDecibels: () => boolean;
  clear(): void;
}

/** The Fluke 45's minimum, maximum, hold, decibel, relative and compare modes. */
export function modifiers(scpi: Scpi, read: () => number, isVolts: () => boolean): Modifiers {
  const active = scpi.state(0);
  const [least, most, held, base, high, low] = Array.from({ length: 6 }, () => scpi.state(0));
  const reference = scpi.number("DBREF", { min: 1, max: DBREF_OHMS.length, default: 16, integer: true });
  scpi.number("HOLDTHRESH", { min: 1, max: 3, default: 2, integer: true });

  const has = (bits: number): boolean => (active.value & bits) !== 0;
  const turn = (on: number, off = 0): void => assign(active, (active.value & ~off) | on);
  const extremes = MODIFIER.min | MODIFIER.max;
  const others = extremes | MODIFIER.relative;

  const converted = (reading: number): number => {
    const watts = reading ** 2 / DBREF_OHMS[reference.value - 1];
    return has(MODIFIER.power) ? watts : has(MODIFIER.decibels) ? 10 * Math.log10(watts / 1e-3) : reading;
  };
  const track = (bit: number, start?: number): void => {
    if (!has(extremes)) least.value = most.value = converted(read());
    if (start !== undefined) (bit === MODIFIER.min ? least : most).value = start;
    turn(bit, extremes);
  };
  const relativeTo = (value: number): void => {
    base.value = Number.isFinite(value) ? value : scpi.fail(-221);
    turn(MODIFIER.relative);
  };
  const apply = (reading: number): number => {
    let value = converted(has(MODIFIER.hold) ? held.value : reading);
    if (has(extremes)) {
      [least.value, most.value] = [Math.min(least.value, value), Math.max(most.value, value)];
      value = has(MODIFIER.min) ? least.value : most.value;
    }
    return has(MODIFIER.relative) ? value - base.value : value;
  };

  scpi.commands({
    "MOD?": () => String(active.value),
    "MIN": () => track(MODIFIER.min),
    "MAX": () => track(MODIFIER.max),
    "MINSET": (args) => track(MODIFIER.min, args.number()),
    "MAXSET": (args) => track(MODIFIER.max, args.number()),
    "MMCLR": () => turn(0, extremes),
    "HOLD": () => {
      held.value = read();
      turn(MODIFIER.hold);
    },
    "HOLDCLR": () => turn(0, MODIFIER.hold),
    "DB": () => isVolts() ? turn(MODIFIER.decibels, MODIFIER.power | others) : scpi.fail(-221),
    "DBPOWER": () =>
      isVolts() && reference.value <= 4 ? turn(MODIFIER.power, MODIFIER.decibels | others) : scpi.fail(-221),
    "DBCLR": () => turn(0, MODIFIER.decibels | MODIFIER.power | others),
    "REL": () => relativeTo(converted(read())),
    "RELSET": (args) => relativeTo(args.number()),
    "RELSET?": () => has(MODIFIER.relative) ? base.value : scpi.fail(-221),
    "RELCLR": () => turn(0, MODIFIER.relative),
    "COMP": () => turn(MODIFIER.compare),
    "COMPHI": (args) => assign(high, args.number()),
    "COMPLO": (args) => assign(low, args.number()),
    "COMPCLR": () => turn(0, MODIFIER.compare | MODIFIER.hold),
    "COMP?": () => {
      if (!has(MODIFIER.compare)) return "-";
      const value = apply(read());
      return value > high.value ? "HI" : value < low.value ? "LO" : "PASS";
    },
  });
  return { apply, showsDecibels: () => has(MODIFIER.decibels), clear: () => assign(active, 0) };
}
