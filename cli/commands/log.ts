import { Visa } from "../../mod.ts";
import { type Command, type Invocation, UsageError } from "../command.ts";
import { logToFile, logToOutput } from "../log/log_file.ts";
import { type PlannedColumn, record } from "../log/record.ts";
import { sleepUntil } from "../log/schedule.ts";
import { Source } from "../log/source.ts";
import { openOptions, SESSION_OPTIONS } from "../session_options.ts";

/** Once one instrument is open, the log waits this long for the others. */
const LONGEST_START_MS = 1000;

export const log: Command = {
  usage: "RESOURCE [QUERY...]",
  details: "Give more RESOURCE QUERY pairs for more columns. A RESOURCE with no QUERY is an instrument that talks\n" +
    "unasked: each line gets a row, unless --every is given. It runs until --count, --for or Ctrl-C.",
  options: {
    every: { value: "TIME", help: "The time between rows, such as 100ms or 5min; 1s unless given" },
    count: { value: "N", help: "Stop after this many rows" },
    for: { value: "TIME", help: "Stop after this long" },
    out: { value: "FILE", help: "Append to this CSV file in place of printing" },
    silence: { value: "MS", help: "End a reply that has no termination after this much silence" },
    ...SESSION_OPTIONS,
  },
  examples: ['benchwire log GPIB0::22::INSTR "READ?" GPIB0::10::INSTR "FREQ?" --every 100ms --count 3 --out run.csv'],

  async run(invocation) {
    const every = invocation.duration("every");
    const plan = {
      every: every ?? 1000,
      rowPerLine: every === undefined,
      duration: invocation.duration("for") ?? Infinity,
      count: invocation.integer("count", 1, Number.MAX_SAFE_INTEGER) ?? Infinity,
      path: invocation.text("out"),
      columns: planColumns(invocation),
    };
    if (plan.every < 1 || plan.every === Infinity) throw new UsageError("--every must be 1ms or more");
    const sources = [...new Set(plan.columns.map(({ source }) => source))];
    invocation.signal.addEventListener("abort", () => sources.forEach((source) => source.abort()));
    if (invocation.signal.aborted) return;
    try {
      await openAtStart(sources);
      const titles = ["time", ...plan.columns.map(({ title }) => title), "note"];
      const destination = plan.path === undefined ? logToOutput(titles) : logToFile(plan.path, titles);
      await record(plan, destination, invocation.signal).finally(destination.close);
    } finally {
      await Promise.all(sources.map((source) => source.close()));
    }
    for (const { neverOpened } of sources) if (neverOpened !== undefined) throw neverOpened;
  },
};

/** A mistyped name should fail now, and not fill a night's log with gaps. */
async function openAtStart(sources: readonly Source[]): Promise<void> {
  const openings = sources.map((source) => source.connect());
  const begun = new AbortController();
  const waited = Promise.race(openings).then(() => sleepUntil(performance.now() + LONGEST_START_MS, begun.signal));
  await Promise.race([Promise.all(openings), waited]).finally(() => begun.abort());
}

function planColumns(invocation: Invocation): PlannedColumn[] {
  const silence = invocation.duration("silence");
  const options = { ...openOptions(invocation), ...silence !== undefined && { silence } };
  const words = [...invocation.args];
  const columns: PlannedColumn[] = [];
  while (words.length > 0) {
    const given = words.shift()!;
    const name = given.includes("::") ? Visa.parseName(given).canonical : given;
    const query = words.length === 0 || isResourceName(words[0]) ? undefined : words.shift();
    const sibling = columns.find(({ source }) => source.name === name);
    if (sibling !== undefined && (query === undefined || sibling.query === undefined)) {
      throw new UsageError(`${JSON.stringify(given)} is given more than once, so it needs a QUERY each time`);
    }
    const source = sibling?.source ?? new Source(invocation.api, name, options);
    columns.push({ title: query === undefined ? name : `${name} ${query}`, index: columns.length, source, query });
  }
  return columns;
}

function isResourceName(word: string): boolean {
  try {
    return word.includes("::") && Visa.parseName(word) !== undefined;
  } catch {
    return false;
  }
}
