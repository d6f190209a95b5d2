// The npm package's command from start to exit, beside a PyVISA script.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { VERSION } from "../../../mod.ts";
import { ROOT, runTool } from "../../tools.ts";
import { alternate } from "../compare.ts";
import { resourceName } from "../orders.ts";
import type { Job } from "../plan.ts";
import { IDENTITY, textReply } from "../replies.ts";
import { ratioRow } from "../report.ts";
import { benchFile, PLAIN, PYTHON } from "../rig.ts";

const GOAL = 1;

export const startUp: Job = async function* (workshop, { rounds }) {
  const folder = join(workshop.folder, "installed");
  mkdirSync(folder);
  await runTool(Deno.execPath(), ["task", "npm"]);
  await runTool("npm", ["install", "--prefix", folder, join(ROOT, `dist/benchwire-${VERSION}.tgz`)], { cwd: folder });

  const reply = textReply("*IDN?");
  await using rig = await workshop.rig(reply);
  const request = [resourceName("socket", rig.port("socket")), reply.query];
  const options = { cwd: folder, clearEnv: true, env: PLAIN as Record<string, string> };
  const entrant = (program: string, first: string) => async (): Promise<number> => {
    const started = performance.now();
    const output = await runTool(program, [first, ...request], options);
    if (output !== `${IDENTITY}\n`) throw new Error(`${program} printed ${JSON.stringify(output)}`);
    return performance.now() - started;
  };
  const [ours, theirs] = await alternate(rounds, [
    entrant(join(folder, "node_modules/.bin/benchwire"), "query"),
    entrant(PYTHON, benchFile("peers/pyvisa_query.py")),
  ]);
  yield ratioRow("`benchwire query`, start to exit", [undefined, ours], "PyVISA-py", [theirs], GOAL);
};
