import { formatRow } from "../../log/csv.ts";
import { type Column, csvPieces, headingOf, numberCell } from "./series.ts";

/** More than a day at ten readings a second. */
const MOST_ROWS = 1_000_000;

export type Sample = Omit<Column, "values"> & { readonly value: number };

/** The readings behind a strip chart. Each quantity and unit has its own column, so a change of function loses none. */
export class History {
  /** In seconds since 1970. */
  readonly #times: number[] = [];
  readonly #notes: string[] = [];
  readonly #columns: Map<string, (number | null)[]> = new Map();

  get length(): number {
    return this.#times.length;
  }

  /** A row without samples is a gap. */
  add(time: number, samples: readonly Sample[], note = ""): void {
    const given = new Map(samples.map((sample) => [headingOf(sample), sample.value]));
    for (const heading of given.keys()) {
      if (!this.#columns.has(heading)) this.#columns.set(heading, this.#times.map(() => null));
    }
    for (const [heading, values] of this.#columns) values.push(given.get(heading) ?? null);
    this.#times.push(time / 1000);
    this.#notes.push(note);
    if (this.length <= MOST_ROWS) return;
    for (const each of [this.#times, this.#notes, ...this.#columns.values()]) each.splice(0, MOST_ROWS / 100);
  }

  /** The times and the wanted columns, for the last `seconds`. */
  recent(seconds: number, wanted: readonly Omit<Column, "values">[]): Column[] {
    const since = (this.#times.at(-1) ?? 0) - seconds;
    const first = this.#times.findLastIndex((time) => time < since) + 1;
    return [
      { title: "Time", unit: "", values: this.#times.slice(first) },
      ...wanted.map((each) => ({ ...each, values: this.#columns.get(headingOf(each))?.slice(first) ?? [] })),
    ];
  }

  asCsv(): string[] {
    const columns = [...this.#columns.values()];
    return csvPieces(["time", ...this.#columns.keys(), "note"], this.length, (row) =>
      [
        new Date(Math.round(this.#times[row] * 1000)).toISOString(),
        ...columns.map((values) => numberCell(values[row])),
        formatRow([this.#notes[row]]),
      ].join(","));
  }
}
