import { test } from "uvu";
import * as assert from "uvu/assert";
import { repoPath } from "../support/paths.ts";
import { startDeno } from "../support/run.ts";

const bench = (...args) => startDeno(["-A", repoPath("scripts/bench/main.ts"), ...args], { timeout: 180_000 }).finished;

// start-up is left out, because it builds and installs the package.
test("every client gets the right result in every job, at a tiny size", async () => {
  const jobs = ["queries", "block", "numbers", "together", "tenfold", "scan", "move", "endurance"];
  const { code, stdout, stderr } = await bench("--tiny", ...jobs);
  assert.is(code, 0, stderr);
  assert.match(stdout, /Deno \d.*Node \d.*PyVISA-py \d/);
  const rows = stdout.split("\n").filter((line) => line.startsWith("| ")).slice(2).map((line) => line.split(" | "));
  assert.is(rows.length, 23);
  for (const [work, , deno, node] of rows) {
    for (const figure of [deno, node]) assert.match(figure, /^[\d.e-]+× \(|, 0 descriptors$/, `${work}: ${figure}`);
  }
});

test("an unknown job is refused, with the names of the jobs", async () => {
  const { code, stderr } = await bench("blok");
  assert.is(code, 2);
  assert.match(stderr, /no job "blok".*queries, block/);
});

test.run();
