import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { diodeVolts, gain, TAU } from "../simulator/physics.ts";
import { eventually } from "../support/expect.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { cli, run, startDeno } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { near } from "./lab.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-drivers-"));
test.after(() => rmSync(folder, { recursive: true }));

/** The number after a label, and how close it must be to what the circuit predicts. */
const PRINTED = {
  hp_34401a: ["resistance:", 1000, 1e-3],
  fluke_45: ["resistance:", 1000, 1e-3],
  keithley_2400: ["voltage:", diodeVolts(1e-3), 1e-3],
  agilent_33220a: ["frequency:", 2500, 0],
  rigol_dp832: ["current:", 0.33, 1e-2],
  rigol_ds1054z: ["rise time:", Math.log(9) * TAU, 0.1],
  srs_sr830: ["magnitude:", gain(1000) / Math.SQRT2, 1e-3],
  hp_e1463a: ["closed: 2", 31, 0],
};

test("every example runs on the simulator, and prints what the circuit predicts", async () => {
  const names = readdirSync(repoPath("examples")).map((file) => file.replace(/\.ts$/, ""));
  const program = join(folder, "examples.ts");
  const imports = names.map((name) =>
    `console.log("@@"); await import("${pathToFileURL(repoPath("examples", name))}.ts");`
  );
  writeFileSync(program, imports.join("\n"));
  const { code, stdout, stderr } = await startDeno(["-A", program], { env: { BENCHWIRE_SIM: "1" } }).finished;
  assert.is(code, 0, stderr);
  const printed = Object.fromEntries(stdout.split("@@\n").slice(1).map((text, at) => [names[at], text]));
  const rows = (name) => printed[name].trim().split("\n").slice(1).map((line) => line.split(",").map(Number));

  for (const [name, [label, value, tolerance]] of Object.entries(PRINTED)) {
    near(parseFloat(printed[name].split(label)[1]), value, tolerance, name);
  }
  assert.match(printed.example_generator, "running");
  assert.is(rows("diode_curve").length, 41);
  for (const [volts, amps] of rows("diode_curve")) near(volts, diodeVolts(amps), 1e-3);
  near(parseFloat(stderr.split("ideality:")[1]), 1.75, 0.01);
  assert.is(rows("waveform_capture").length, 6000);
  for (const [seconds, , volts] of rows("waveform_capture")) {
    near(volts + 2, 3 - 2 * Math.exp(-Math.max(seconds, 0) / TAU), 0.04, `at ${seconds} s`);
  }
});

test("the page's line for Ctrl-C turns the outputs off in the middle of a call", async () => {
  const replies = { "*IDN?": "RIGOL TECHNOLOGIES,DP832,1,1\n", "SYST:ERR?": "0\n", ":SOUR1:CURR?": "3\n" };
  const supply = await scriptedSocket((line) => replies[line]);
  const page = readFileSync(repoPath("docs/drivers.md"), "utf8");
  const [, example] = /on Ctrl-C\n\n```ts\n(.*?)```/s.exec(page);
  const program = join(folder, "interrupted.ts");
  writeFileSync(
    program,
    example.replace('"benchwire"', `"${pathToFileURL(repoPath("mod.ts"))}"`)
      .replace('"GPIB0::5::INSTR"', `"${supply.name}", { timeout: 60_000 }`),
  );
  const { child, finished } = startDeno(["-A", program], { env: { BENCHWIRE_SIM: "" } });
  await Promise.race([eventually(() => supply.seen.lines.includes(":MEAS:ALL? CH1"), 60_000), finished]);
  child.kill("SIGINT");
  const { stderr } = await finished;
  await supply.close();
  const switched = supply.seen.lines.filter((line) => line.startsWith(":OUTP"));
  assert.equal(switched, [":OUTP CH1,ON", ":OUTP CH1,OFF", ":OUTP CH2,OFF", ":OUTP CH3,OFF"], stderr);
});

test("new-driver writes a driver whose test passes, from a checkout and where the package is mapped", async () => {
  const [bare, project] = ["bare", "project"].map((name) => join(folder, name));
  [bare, project].forEach((path) => mkdirSync(path));
  writeFileSync(
    join(project, "deno.json"),
    JSON.stringify({ imports: { benchwire: pathToFileURL(repoPath("mod.ts")) } }),
  );
  await Promise.all([[bare, "acme-100", [], "ts"], [project, "2450", ["--register", "--js"], "mjs"]].map(
    async ([cwd, prefix, options, extension]) => {
      const made = await cli(["new-driver", prefix, ...options], { cwd });
      assert.is(made.code, 0, made.stderr);
      assert.is(
        readFileSync(join(cwd, `${prefix}.${extension}`), "utf8").includes('from "benchwire"'),
        cwd === project,
      );
      const { stdout, stderr } = await run(denoPath, ["run", `${prefix}_test.${extension}`], { cwd });
      assert.is(stdout, `${prefix}: passed\n`, stderr);
    },
  ));
});

test("new-driver overwrites nothing, and refuses a prefix that is a path", async () => {
  const cwd = join(folder, "taken");
  mkdirSync(cwd);
  writeFileSync(join(cwd, "mine_test.ts"), "mine");
  const [taken, path] = await Promise.all(["mine", "../out"].map((prefix) => cli(["new-driver", prefix], { cwd })));
  assert.equal([taken.code, path.code], [1, 1]);
  assert.match(taken.stderr, "mine_test.ts: it exists already");
  assert.match(path.stderr, "PREFIX must be");
  assert.equal([readdirSync(cwd), readFileSync(join(cwd, "mine_test.ts"), "utf8")], [["mine_test.ts"], "mine"]);
});

test.run();
