import { clearInterval, clearTimeout, setInterval, setTimeout } from "node:timers";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { isIoError, type PromiseSession, Visa } from "../../mod.ts";
import { describeFailure } from "../output.ts";
import { BacklogFilter } from "./backlog.ts";
import type { Column, Row, RowQueue, Sample } from "./row_queue.ts";
import type { Source } from "./source.ts";

const WATCH_MS = 200;
const RETRY_MS = 1000;
/** How long a row waits for a line at most, unless a time-out is given. */
const LONGEST_WAIT_MS = 60_000;
/** Lines that are ready at once would otherwise keep timers and Ctrl-C waiting. */
const LINES_PER_TURN = 100;

/** Reads an instrument that talks unasked. It reads all the time, so that no line waits and grows old. */
export class Listener {
  readonly columns: readonly [Column];
  readonly busy = undefined;
  readonly #source: Source;
  readonly #rows: RowQueue;
  readonly #every: number;
  /** Completes the row that waits for a line. */
  #deliver: ((sample: Sample) => void) | undefined;
  #lastFailure: string | undefined;

  constructor(source: Source, column: Column, rows: RowQueue, every: number) {
    this.columns = [column];
    this.#source = source;
    this.#rows = rows;
    this.#every = every;
    source.onNote = (text) => rows.note(text);
  }

  /** Gives `row` the next line, if that comes before the next row begins. */
  sample(row: Row): Promise<void> {
    const [column] = this.columns;
    const { options, signal } = this.#source;
    const giveUp = (): void =>
      this.#deliver?.({ gap: this.#lastFailure ?? `${column.title}: no line came for this row` });
    giveUp();
    return new Promise((resolve) => {
      const timer = setTimeout(giveUp, Math.min(this.#every, options.timeout ?? LONGEST_WAIT_MS, 2 ** 31 - 1));
      const end = (): void => {
        this.#deliver = undefined;
        clearTimeout(timer);
        signal.removeEventListener("abort", end);
        resolve();
      };
      signal.addEventListener("abort", end);
      this.#deliver = (sample) => {
        end();
        this.#rows.fill(row, column, sample);
      };
    });
  }

  /** Listens until the source closes. With `newRow`, each line and each new failure gets a row of its own. */
  async run(newRow?: () => Row | undefined): Promise<void> {
    const source = this.#source;
    const onSample = (sample: Sample): void => {
      const failure = "gap" in sample ? sample.gap : undefined;
      if (failure !== undefined && failure === this.#lastFailure) return;
      this.#lastFailure = failure;
      const row = newRow?.();
      if (row !== undefined) this.#rows.fill(row, this.columns[0], sample);
      else if (this.#deliver !== undefined) this.#deliver(sample);
      else if (failure !== undefined) this.#rows.note(failure);
    };
    while (!source.signal.aborted) {
      try {
        await this.#readLines(await source.connect(), onSample);
      } catch (error) {
        if (source.signal.aborted) return;
        onSample({ gap: describeFailure(error) });
        await source.dropIfLost(error);
        const pause = source.isOpen ? WATCH_MS : RETRY_MS;
        await sleep(pause, undefined, { signal: source.signal }).catch(() => {});
      }
    }
  }

  async #readLines(session: PromiseSession, onSample: (sample: Sample) => void): Promise<never> {
    const { name, options, signal } = this.#source;
    const timeout = options.timeout ?? Number(Visa.attributes.timeout.initial);
    // On a bus, a read without end would keep the other instruments waiting for good.
    const isStream = this.#source.traits?.hasEnd === false;
    const backlog = new BacklogFilter(Date.now());
    let begunAt = Infinity;
    let dropped = 0;
    const readOptions = {
      signal,
      timeout: isStream ? Infinity : timeout,
      silence: options.silence || undefined,
      onProgress: (): void => {
        begunAt = Math.min(begunAt, performance.now());
      },
    };
    const watch = setInterval(() => {
      backlog.stillAwake(Date.now());
      if (performance.now() - begunAt < timeout) return;
      onSample({ gap: `${name}: bytes come, but no line ends; give --read-termination or --silence` });
    }, WATCH_MS);
    try {
      for (let count = 1;; count++) {
        const endWatch = backlog.watchRead();
        const reply = await session.read(readOptions).catch(async (error) => {
          // An instrument on a bus that had nothing to say has lost nothing.
          if (!isIoError(error, "VI_ERROR_TMO") || error.partial?.length) throw error;
          onSample({ gap: describeFailure(error) });
          await setImmediate();
        });
        const hasWaited = endWatch();
        begunAt = Infinity;
        if (count % LINES_PER_TURN === 0) await setImmediate();
        if (typeof reply !== "string") continue;
        if (!backlog.accepts(Date.now(), hasWaited)) dropped++;
        else if (reply.trim() !== "") {
          const lines = dropped === 1 ? "1 line" : `${dropped} lines`;
          if (dropped > 0) this.#rows.note(`${name}: benchwire dropped ${lines} that may have been old or cut short`);
          dropped = 0;
          onSample({ reply });
        }
      }
    } finally {
      clearInterval(watch);
    }
  }
}
