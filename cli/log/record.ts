import { LiveLine, report } from "../output.ts";
import { printable } from "../printable.ts";
import { Listener } from "./listener.ts";
import type { Log } from "./log_file.ts";
import { Poller } from "./poller.ts";
import { type Column, type Row, RowQueue } from "./row_queue.ts";
import { sleepUntil, ticks } from "./schedule.ts";
import type { Source } from "./source.ts";

/** A column without a query holds what its instrument says unasked, and is that instrument's only one. */
export interface PlannedColumn extends Column {
  readonly source: Source;
  readonly query: string | undefined;
}

export interface Plan {
  readonly columns: readonly PlannedColumn[];
  readonly every: number;
  /** Each line that comes unasked gets a row of its own, beside the timed rows. */
  readonly rowPerLine: boolean;
  readonly duration: number;
  readonly count: number;
  /** The file, if the rows go to one. */
  readonly path: string | undefined;
}

/** Fills the log until the plan is done or `stop` aborts, and closes the sources. */
export async function record(plan: Plan, log: Log, stop: AbortSignal): Promise<void> {
  const { columns, every, path } = plan;
  const sources = [...new Set(columns.map(({ source }) => source))];
  const noMoreRows = new AbortController();
  const halt = (): void => {
    noMoreRows.abort();
    for (const source of sources) source.abort();
  };
  if (stop.aborted) halt();
  stop.addEventListener("abort", halt);
  let failure: unknown;
  const line = new LiveLine();
  const totals = { started: 0, written: 0, gaps: 0 };

  const rows = new RowQueue(columns.length, every, ({ time, replies, notes, hasGap }) => {
    if (failure !== undefined) return;
    try {
      log.add([time, ...replies, [...notes].join(" | ")]);
    } catch (error) {
      failure = error;
      return halt();
    }
    totals.written++;
    totals.gaps += Number(hasGap);
    if (path === undefined) return;
    const latest = (): string => printable([...replies, ...notes].join("  ")).replace(/\s/g, " ");
    line.show(() => `${totals.written} rows, ${totals.gaps} with gaps  ${latest()}`);
  });

  function beginRow(awaited: readonly Column[]): Row | undefined {
    if (noMoreRows.signal.aborted) return;
    if (++totals.started === plan.count) noMoreRows.abort();
    return rows.begin(awaited);
  }

  const readers = sources.map((source) => {
    for (const note of source.earlyNotes.splice(0)) rows.note(note);
    const own = columns.filter((column) => column.source === source);
    if (own[0].query === undefined) return new Listener(source, own[0], rows, every);
    return new Poller(source, own.map((column) => ({ ...column, query: column.query! })), rows, every);
  });
  const listeners = readers.filter((reader) => reader instanceof Listener);
  const listening = listeners.map((each) => each.run(plan.rowPerLine ? () => beginRow(each.columns) : undefined));
  const timed = readers.filter((reader) => reader instanceof Poller || !plan.rowPerLine);

  const end = performance.now() + plan.duration;
  const sampling = new Set<Promise<unknown>>();
  let skipped = 0;
  for await (const missed of timed.length > 0 ? ticks(every, plan.duration, noMoreRows.signal) : []) {
    skipped += missed;
    if (timed.every(({ busy }) => busy !== undefined)) {
      skipped++;
      continue;
    }
    const row = beginRow(timed.flatMap((reader): readonly Column[] => reader.columns));
    if (row === undefined) break;
    if (skipped > 0) row.notes.add(`${skipped} skipped before this row`);
    skipped = 0;
    for (const reader of timed) {
      if (reader.busy === undefined) {
        const work: Promise<unknown> = reader.sample(row).then(() => sampling.delete(work));
        sampling.add(work);
      } else for (const column of reader.columns) rows.fill(row, column, { gap: `${column.title}: ${reader.busy}` });
    }
  }
  if (timed.length < readers.length) await sleepUntil(end, noMoreRows.signal);
  noMoreRows.abort();
  await Promise.all(sampling);
  halt();
  // The rows come first, because closing can take a while.
  const unwritten = rows.end();
  await Promise.all([...listening, ...sources.map((source) => source.close())]);
  line.clear();
  if (failure !== undefined) throw failure;
  for (const note of [...unwritten, ...rows.end()]) report(printable(`After the last row: ${note}`));
  if (path !== undefined) report(`${totals.written} rows added to ${path}, ${totals.gaps} with gaps.`);
}
