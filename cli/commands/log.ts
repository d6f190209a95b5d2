import { setMaxListeners } from "node:events";
import { Visa } from "../../mod.ts";
import { type Command, type Invocation, UsageError } from "../command.ts";
import { type Log, logToFile, logToOutput } from "../log/log_file.ts";
import { ticks } from "../log/schedule.ts";
import { type Sample, Source } from "../log/source.ts";
import { LiveLine, report } from "../output.ts";
import { printable } from "../printable.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";

/** One query's column: which source answers it, and which of that source's queries it is. */
interface Column {
  readonly title: string;
  readonly source: Source;
  readonly position: number;
}

interface Plan {
  readonly every: number;
  readonly duration: number;
  readonly count: number;
}

export const log: Command = {
  usage: "RESOURCE QUERY...",
  details: "Give more RESOURCE QUERY pairs for more columns. It runs until --count, --for or Ctrl-C.",
  options: {
    every: { value: "TIME", help: "The time between rows, such as 100ms or 5min; 1s unless given" },
    count: { value: "N", help: "Stop after this many rows" },
    for: { value: "TIME", help: "Stop after this long" },
    out: { value: "FILE", help: "Append to this CSV file in place of printing" },
    ...SESSION_OPTIONS,
  },
  examples: ['benchwire log GPIB0::22::INSTR "READ?" GPIB0::10::INSTR "FREQ?" --every 100ms --count 3 --out run.csv'],

  async run(invocation) {
    const plan = {
      every: invocation.duration("every") ?? 1000,
      duration: invocation.duration("for") ?? Infinity,
      count: invocation.integer("count", 1, Number.MAX_SAFE_INTEGER) ?? Infinity,
    };
    if (plan.every < 1 || plan.every === Infinity) throw new UsageError("--every must be 1ms or more");
    const columns = planColumns(invocation);
    const sources = [...new Set(columns.map(({ source }) => source))];
    try {
      // A mistyped name should fail now, and not fill a night's log with gaps.
      for (const source of sources) await source.connect();
      const path = invocation.text("out");
      const titles = ["time", ...columns.map(({ title }) => title), "note"];
      const destination = path === undefined ? logToOutput(titles) : logToFile(path, titles);
      await record(plan, columns, destination, path, invocation.signal).finally(destination.close);
    } finally {
      await Promise.all(sources.map((source) => source.close()));
    }
  },
};

function planColumns(invocation: Invocation): Column[] {
  const { args, api, signal } = invocation;
  if (args.length % 2 !== 0) throw new UsageError(`${JSON.stringify(args.at(-1))} has no QUERY after it`);
  const options = { ...openOptions(invocation), signal };
  const sources = new Map<string, Source>();
  return Array.from({ length: args.length / 2 }, (_, pair) => {
    const [given, query] = args.slice(2 * pair);
    const name = given.includes("::") ? Visa.parseName(given).canonical : given;
    const source = sources.get(name) ?? new Source(() => api.open(name, options));
    sources.set(name, source);
    return { title: `${name} ${query}`, source, position: source.queries.push(query) - 1 };
  });
}

async function record(
  plan: Plan,
  columns: Column[],
  log: Log,
  path: string | undefined,
  stop: AbortSignal,
): Promise<void> {
  const sources = [...new Set(columns.map(({ source }) => source))];
  const ending = new AbortController();
  const { signal } = ending;
  // Each instrument's call listens to it, and Node warns of more than ten.
  setMaxListeners(Infinity, signal);
  if (stop.aborted) ending.abort();
  stop.addEventListener("abort", () => ending.abort());
  let failure: unknown;
  const line = new LiveLine();
  const totals = { started: 0, written: 0, gaps: 0 };
  let skipped = 0;
  let writing = Promise.resolve();

  function write(time: string, samples: Sample[], missed: number): void {
    const gaps = new Set(samples.flatMap((sample) => "gap" in sample ? [sample.gap] : []));
    // A row that Ctrl-C cut short is no outage.
    if (failure !== undefined || (gaps.size > 0 && signal.aborted)) return;
    const replies = samples.map((sample) => "reply" in sample ? sample.reply : "");
    log.add([time, ...replies, [...missed > 0 ? [`${missed} skipped before this row`] : [], ...gaps].join(" | ")]);
    totals.written++;
    totals.gaps += Number(gaps.size > 0);
    if (path === undefined) return;
    line.show(() =>
      `${totals.written} rows, ${totals.gaps} with gaps  ${
        printable([...replies, ...gaps].join("  ")).replace(/\s/g, " ")
      }`
    );
  }

  // Rows overlap, so that one silent instrument does not hold up the others. They are written in order.
  for await (const missed of ticks(plan.every, plan.duration, signal)) {
    skipped += missed;
    if (sources.every((source) => source.busy)) {
      skipped++;
      continue;
    }
    const [time, before] = [new Date().toISOString(), skipped];
    const asked = new Map(sources.filter((source) => !source.busy).map((source) => [source, source.sample(signal)]));
    const row = Promise.all(columns.map(async ({ source, position, title }) => {
      return (await asked.get(source))?.[position] ?? { gap: `${title}: still busy with an earlier row` };
    }));
    writing = writing.then(async () => write(time, await row, before)).catch((error) => {
      failure = error;
      ending.abort();
    });
    skipped = 0;
    if (++totals.started === plan.count) break;
  }
  await writing;
  line.clear();
  if (failure !== undefined) throw failure;
  if (path !== undefined) report(`${totals.written} rows added to ${path}, ${totals.gaps} with gaps.`);
}
