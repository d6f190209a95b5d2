// Results as columns of numbers, which plots and CSV files are made from.
import type { Driver } from "../../../mod.ts";
import { formatRow } from "../../log/csv.ts";
import type { Returned } from "../protocol.ts";
import { titleOf } from "./notation.ts";

export interface Column {
  readonly title: string;
  readonly unit: string;
  /** Null where nothing was read. */
  readonly values: ArrayLike<number | null>;
  /** Which of the page's colours it has. */
  readonly colour?: number;
}

/** One number of a reading. */
export interface Quantity {
  readonly title: string;
  readonly unit: string;
  readonly value: number | boolean;
}

const ROWS_AT_ONCE = 10_000;

export const headingOf = ({ title, unit }: Omit<Column, "values">): string => unit ? `${title} (${unit})` : title;

/** A reading or a record, as its numbers. */
export function quantitiesOf({ name, returns }: Driver.FunctionDescription, returned: Returned): Quantity[] {
  const { value, unit = "", quantity } = returned;
  if (returns?.kind === "reading") {
    return [{ title: titleOf(quantity ?? name.replace(/^read(?=[A-Z])/, "")), unit, value: value as number }];
  }
  const fields = Object.entries(returns?.kind === "record" ? returns.fields : {});
  return fields.map(([key, unit]) => ({ title: titleOf(key), unit, value: (value as Record<string, number>)[key] }));
}

/** A waveform, a table or a list of readings, with the independent column first. Other results have none. */
export function columnsOf({ returns }: Driver.FunctionDescription, { value, unit = "", quantity }: Returned): Column[] {
  const counted = ({ length }: Float64Array, start: number, step: number): Float64Array =>
    new Float64Array(length).map((_, index) => start + index * step);
  if (returns?.kind === "waveform") {
    const { values, unit, x } = value as Driver.Waveform;
    const across = { title: x.unit === "s" ? "Time" : "X", unit: x.unit, values: counted(values, x.start, x.step) };
    return [across, { title: "Waveform", unit, values }];
  }
  if (returns?.kind === "readings") {
    const values = value as Float64Array;
    const numbers = { title: "Number", unit: "", values: counted(values, 1, 1) };
    return [numbers, { title: titleOf(quantity ?? "reading"), unit, values }];
  }
  const fields = Object.entries(returns?.kind === "table" ? returns.fields : {});
  return fields.map(([key, unit]) => ({ title: titleOf(key), unit, values: (value as Record<string, number[]>)[key] }));
}

/** A CSV file in pieces, since the whole may be longer than a string can be. */
export function csvPieces(headings: readonly string[], count: number, line: (row: number) => string): string[] {
  // The byte-order mark makes a spreadsheet read µ and Ω right.
  const pieces = [`\uFEFF${formatRow(headings)}\r\n`];
  for (let start = 0; start < count; start += ROWS_AT_ONCE) {
    const length = Math.min(ROWS_AT_ONCE, count - start);
    pieces.push(Array.from({ length }, (_, row) => `${line(start + row)}\r\n`).join(""));
  }
  return pieces;
}

/** A spreadsheet would take "-Infinity" for a formula. */
export function numberCell(value: number | null | undefined): string {
  return Number.isFinite(value) ? `${value}` : formatRow([`${value ?? ""}`]);
}

export function columnsAsCsv(columns: readonly Column[]): string[] {
  const line = (row: number): string => columns.map(({ values }) => numberCell(values[row])).join(",");
  return csvPieces(columns.map(headingOf), Math.max(...columns.map(({ values }) => values.length)), line);
}
