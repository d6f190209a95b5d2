import { Effect } from "../deps/effect.ts";
import type * as Driver from "./kit/mod.ts";

/** A range in SCPI: `RANG` for a number, and `RANG:AUTO` for "auto". */
export function getRange(io: Driver.Io, root: string): Driver.IoEffect<number | "auto"> {
  return Effect.flatMap(
    io.queryNumber(`${root}:RANG:AUTO?`),
    (auto): Driver.IoEffect<number | "auto"> => auto === 1 ? Effect.succeed("auto") : io.queryNumber(`${root}:RANG?`),
  );
}

export function setRange(io: Driver.Io, root: string, range: number | "auto"): Driver.IoEffect<void> {
  return io.write(range === "auto" ? `${root}:RANG:AUTO 1` : `${root}:RANG ${range}`);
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

export const isSerial = (io: Driver.Io): boolean => io.session.name.startsWith("ASRL");
