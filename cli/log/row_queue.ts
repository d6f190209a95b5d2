import { clearTimeout, setTimeout } from "node:timers";

/** A cell's reply, or why there is none. */
export type Sample = { readonly reply: string } | { readonly gap: string };

export interface Column {
  readonly title: string;
  readonly index: number;
}

/** One line of the log, until it is written. */
export interface Row {
  readonly time: string;
  /** By `performance.now()`. */
  readonly begun: number;
  readonly replies: string[];
  readonly notes: Set<string>;
  readonly awaited: Set<Column>;
  hasReply: boolean;
  hasGap: boolean;
  isWritten: boolean;
  timer?: ReturnType<typeof setTimeout>;
}

/** However short the interval, a reading waits this long for the rest of its row. */
export const LEAST_WAIT_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const MOST_CARRIED_NOTES = 20;

/** Writes rows in order, each once it is complete or has waited its time. A reply only ever stands under its own time. */
export class RowQueue {
  readonly #width: number;
  readonly #every: number;
  readonly #write: (row: Row) => void;
  readonly #rows: Row[] = [];
  /** Notes for the next row that is written. */
  readonly #carried: Set<string> = new Set();

  constructor(width: number, every: number, write: (row: Row) => void) {
    this.#width = width;
    this.#every = every;
    this.#write = write;
  }

  /** Begins a row, which waits for a sample in each of `columns`. */
  begin(columns: readonly Column[]): Row {
    const row = this.#blank(new Date().toISOString(), columns);
    this.#rows.push(row);
    return row;
  }

  fill(row: Row, column: Column, sample: Sample): void {
    if (row.isWritten) return this.#fillLate(row, column, sample);
    put(row, column, sample);
    this.#writeUpTo(undefined);
    if (row.isWritten || !row.hasReply) return;
    const wait = Math.max(row.begun + this.#every - performance.now(), LEAST_WAIT_MS);
    row.timer ??= setTimeout(() => this.#writeUpTo(row), Math.min(wait, LONGEST_TIMER_MS));
  }

  /** Adds to the note of `row` if that is still possible, and otherwise to the next one's. */
  note(text: string, row?: Row): void {
    if (row?.isWritten === false) row.notes.add(text);
    else if (this.#carried.size < MOST_CARRIED_NOTES) this.#carried.add(text);
  }

  /** Writes the rows that are waiting, and gives the notes that found no row. */
  end(): string[] {
    for (const row of this.#rows.splice(0)) {
      // A row that Ctrl-C cut short before any reply is no outage.
      if (row.hasReply || row.awaited.size === 0) this.#finish(row, "no reply before the log was stopped");
      else if (!row.hasGap) row.notes.forEach((note) => this.#carried.add(note));
      row.isWritten = true;
    }
    const notes = [...this.#carried];
    this.#carried.clear();
    return notes;
  }

  #fillLate({ time }: Row, column: Column, sample: Sample): void {
    if ("gap" in sample) return this.note(`${sample.gap} (in the row of ${time})`);
    const extra = this.#blank(time, []);
    put(extra, column, sample);
    extra.notes.add(`${column.title}: a late reply for the row of this time`);
    this.#finish(extra, "");
  }

  /** Writes all rows up to `overdue`, and then those that are complete. */
  #writeUpTo(overdue: Row | undefined): void {
    const rows = this.#rows;
    while (rows.length > 0 && (overdue?.isWritten === false || rows[0].awaited.size === 0)) {
      this.#finish(rows.shift()!, "no reply yet");
    }
  }

  #finish(row: Row, whyAwaited: string): void {
    clearTimeout(row.timer);
    for (const column of row.awaited) put(row, column, { gap: `${column.title}: ${whyAwaited}` });
    for (const note of this.#carried) row.notes.add(note);
    this.#carried.clear();
    row.isWritten = true;
    this.#write(row);
  }

  #blank(time: string, columns: readonly Column[]): Row {
    return {
      time,
      begun: performance.now(),
      replies: Array(this.#width).fill(""),
      notes: new Set(),
      awaited: new Set(columns),
      hasReply: false,
      hasGap: false,
      isWritten: false,
    };
  }
}

function put(row: Row, column: Column, sample: Sample): void {
  row.awaited.delete(column);
  if ("reply" in sample) {
    row.replies[column.index] = sample.reply;
    row.hasReply = true;
  } else {
    row.notes.add(sample.gap);
    row.hasGap = true;
  }
}
