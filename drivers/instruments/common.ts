import { traitsOf } from "../transports/names.ts";
import type * as Driver from "./kit/mod.ts";

/** The code of a SCPI number that the instrument can also choose by itself: `header` and `header:AUTO`. */
export function numberOrAuto(header: string): {
  get(io: Driver.Io): Driver.Routine<number | "auto">;
  set(io: Driver.Io, value: number | "auto"): Driver.IoEffect<void>;
} {
  return {
    *get(io) {
      return (yield* io.queryNumber(`${header}:AUTO?`)) === 1 ? "auto" : yield* io.queryNumber(`${header}?`);
    },
    set: (io, value) => io.write(value === "auto" ? `${header}:AUTO 1` : `${header} ${value}`),
  };
}

/**
 * Changes a source's level and its limit. A limit that falls goes first and one that rises goes last, so that a live
 * output never has the old level with a new, higher limit.
 */
export function* setLevelAndLimit(
  io: Driver.Io,
  [level, newLevel]: readonly [Driver.Value<number>, number | undefined],
  [limit, newLimit]: readonly [Driver.Value<number>, number | undefined],
  channel?: number,
): Driver.Routine<void> {
  const steps = [io.set(limit, newLimit, channel), io.set(level, newLevel, channel)];
  const areBoth = newLevel !== undefined && newLimit !== undefined;
  if (areBoth && newLimit > Math.abs(yield* io.get(limit, channel))) steps.reverse();
  for (const step of steps) yield* step;
}

/** One column of a table of rows, by the rows' names. */
export function column<Name extends string, Row, Cell>(
  table: Readonly<Record<Name, Row>>,
  pick: (row: Row) => Cell,
): Record<Name, Cell> {
  return Object.fromEntries(Object.entries<Row>(table).map(([name, row]) => [name, pick(row)])) as Record<Name, Cell>;
}

/** Samples from -1 to 1 as a converter's codes. */
export function toCodes(samples: ArrayLike<number>, fullScale: number): Int16Array {
  return Int16Array.from(samples, (sample) => Math.round(sample * fullScale));
}

export const isSerial = (io: Driver.Io): boolean => traitsOf(io.session.name).isSerialLine === true;
