import { isIoError, Visa } from "../../mod.ts";
import { describeFailure } from "../output.ts";
import { type Column, LEAST_WAIT_MS, type Row, type RowQueue } from "./row_queue.ts";
import type { Source } from "./source.ts";

export interface QueryColumn extends Column {
  readonly query: string;
}

const LONGEST_HOLD_OFF_MS = 10_000;
/** With no reply in this many rows and for this long, a connection may have died without a word. */
const DEAD_AFTER = { rows: 5, milliseconds: 30_000 };

/** Asks one instrument its queries: each once in a row, and never again for the same row. */
export class Poller {
  readonly columns: readonly QueryColumn[];
  readonly #source: Source;
  readonly #rows: RowQueue;
  readonly #every: number;
  #row: Row | undefined;
  /** Until then the reply to a query that failed may still come, and a device server would pass it to a new connection. */
  #replyOwedUntil = -Infinity;
  #silence: { readonly since: number; rows: number } | undefined;

  constructor(source: Source, columns: readonly QueryColumn[], rows: RowQueue, every: number) {
    this.columns = columns;
    this.#source = source;
    this.#rows = rows;
    this.#every = every;
    source.onNote = (text) => rows.note(text, this.#row);
  }

  /** Why it can take no part in a new row, if it cannot. */
  get busy(): string | undefined {
    if (this.#source.isOpening) return "still opening";
    return this.#row === undefined ? undefined : "still busy with an earlier row";
  }

  async sample(row: Row): Promise<void> {
    const source = this.#source;
    const left = [...this.columns];
    const skip = (why: (column: Column) => string): void => {
      for (const column of left) this.#rows.fill(row, column, { gap: why(column) });
    };
    if (!source.isOpen && performance.now() < this.#replyOwedUntil) {
      return skip(({ title }) => `${title}: not opened again yet, because an earlier reply may still come`);
    }
    this.#row = row;
    let askedAt = -Infinity;
    try {
      const wasOpen = source.isOpen;
      const session = await source.connect();
      if (!wasOpen && performance.now() - row.begun > Math.max(this.#every, LEAST_WAIT_MS)) {
        return skip(({ title }) => `${title}: opened too late for this row`);
      }
      const options = { signal: source.signal, silence: source.options.silence || undefined };
      for (const column of this.columns) {
        askedAt = performance.now();
        const reply = await session.query(column.query, options);
        this.#silence = undefined;
        this.#rows.fill(row, left.shift()!, { reply });
      }
    } catch (error) {
      if (source.signal.aborted) return;
      skip(() => describeFailure(error));
      // An error with a count is a write's, so the query never went out.
      if (!isIoError(error) || error.count === undefined) this.#expectLateReply(askedAt);
      await source.dropIfLost(error);
      await this.#dropIfDead();
    } finally {
      this.#row = undefined;
    }
  }

  /** A serial line has no connection to lose, and opening it resets some instruments. */
  async #dropIfDead(): Promise<void> {
    const source = this.#source;
    if (!source.isOpen || source.traits?.isSerialLine) {
      this.#silence = undefined;
      return;
    }
    const now = performance.now();
    const silence = this.#silence ??= { since: now, rows: 0 };
    if (++silence.rows < DEAD_AFTER.rows || now - silence.since < DEAD_AFTER.milliseconds) return;
    this.#silence = undefined;
    source.onNote(`${source.name}: benchwire closed it after ${silence.rows} rows without a reply`);
    await source.drop().catch(() => {});
    this.#replyOwedUntil = performance.now() + LONGEST_HOLD_OFF_MS;
  }

  #expectLateReply(askedAt: number): void {
    const timeout = this.#source.options.timeout ?? Number(Visa.attributes.timeout.initial);
    this.#replyOwedUntil = Math.max(this.#replyOwedUntil, askedAt + Math.min(timeout, LONGEST_HOLD_OFF_MS));
  }
}
