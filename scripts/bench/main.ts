// deno task bench [--tiny] [JOB...] prints a Markdown table of the speed goals. docs/performance.md has the method.
import { move, scan } from "./jobs/core.ts";
import { endurance, tenfold, together } from "./jobs/growth.ts";
import { startUp } from "./jobs/start_up.ts";
import { block, numbers, queries } from "./jobs/transfers.ts";
import { FULL, type Job, TINY } from "./plan.ts";
import { describeSetting, formatRow, TABLE_HEAD } from "./report.ts";
import { Workshop } from "./rig.ts";

const JOBS: ReadonlyMap<string, Job> = new Map(
  Object.entries({ queries, block, numbers, together, tenfold, scan, move, "start-up": startUp, endurance }),
);

const names = Deno.args.filter((argument) => argument !== "--tiny");
const unknown = names.find((name) => !JOBS.has(name));
if (unknown !== undefined) {
  console.error(`There is no job ${JSON.stringify(unknown)}. The jobs are: ${[...JOBS.keys()].join(", ")}.`);
  Deno.exit(2);
}

using workshop = new Workshop();
const [setting] = await Promise.all([describeSetting(), workshop.build()]);
console.log(`${setting}\n\n${TABLE_HEAD}`);
for (const [name, job] of JOBS) {
  if (names.length > 0 && !names.includes(name)) continue;
  for await (const row of job(workshop, Deno.args.includes("--tiny") ? TINY : FULL)) console.log(formatRow(row));
}
