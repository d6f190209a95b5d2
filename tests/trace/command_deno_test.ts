import { readFileSync, writeFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { inProcess } from "../cli/in_process.ts";
import { eventually } from "../support/expect.ts";
import { cli, startCli } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { newPath, replay, withSession } from "./support.ts";

const METER = "GPIB0::22::INSTR";

test("the demo is recorded and replayed with the same result, which comes from the file", async () => {
  const [path, edited] = [newPath(), newPath()];
  const recorded = await cli(["demo", "--json", "--record", path]);
  assert.equal([recorded.code, recorded.stderr], [0, ""]);
  writeFileSync(
    edited,
    readFileSync(path, "utf8").replace(/("op":"read","data":")\+\d\.\d{8}E-01/, "$1+7.07106781E+00"),
  );
  const [same, other] = await Promise.all([path, edited].map((file) => cli(["demo", "--json", "--replay", file])));
  assert.equal([same.code, same.stderr, same.stdout], [0, "", recorded.stdout]);
  assert.is(Math.round(JSON.parse(other.stdout).points[0].decibels), 20);
});

test("the options work together, and a failure is one line", async () => {
  const path = newPath();
  const live = await inProcess(["query", METER, "*IDN?", "--sim", "--trace", "--record", path]);
  assert.match(live.stdout, /^HEWLETT-PACKARD,34401A.*\n$/);
  assert.match(live.stderr, /write "\*IDN\?\\n" END {2}6 B {2}\[MTA0 UNL MLA22\]/);
  const [moved, differs, exists, short] = await Promise.all([
    inProcess(["query", "GPIB0::9::INSTR", "*IDN?", "--replay", path, "--rename", `GPIB::9::INSTR=${METER}`]),
    inProcess(["query", METER, "READ?", "--replay", path]),
    inProcess(["query", METER, "*IDN?", "--sim", "--record", path]),
    inProcess(["write", METER, "*IDN?", "--replay", path]),
  ]);
  assert.equal([moved.code, moved.stdout], [0, live.stdout]);
  assert.equal([differs.code, exists.code, short.code], [1, 1, 1]);
  assert.match(differs.stderr, /^VI_ERROR_INV_SETUP: .*READ\?.*line 3 .*IDN\?.*\n$/);
  assert.match(exists.stderr, /^VI_ERROR_FILE_ACCESS: .*exists already.*\n$/);
  assert.match(short.stderr, /^VI_ERROR_INV_SETUP: .*1 operation left over, from line 4 .*\n$/);
});

test("a closed pipe or Ctrl-C stops a command in good order, whether it records or replays", async () => {
  const path = newPath();
  const args = ["log", METER, "READ?", "--every"];
  const recording = startCli([...args, "1ms", "--sim", "--record", path]);
  await recording.printed(/(.*\n){4}/);
  recording.child.stdout.destroy();
  const recorded = await recording.finished;
  assert.equal([recorded.code, recorded.stderr], [0, ""]);
  assert.match(readFileSync(path, "utf8"), /"op":"close".*\n$/);

  const replaying = startCli([...args, "1h", "--replay", path]);
  await replaying.printed(/(.*\n){2}/);
  replaying.child.kill("SIGINT");
  const replayed = await replaying.finished;
  assert.equal([replayed.code, replayed.stderr], [0, ""]);
});

test("a killed program leaves a trace that replays", async () => {
  let count = 0;
  const instrument = await scriptedSocket(() => `${++count}\n`);
  const path = newPath();
  const logger = startCli(["log", instrument.name, "READ?", "--every", "5ms", "--out", newPath(), "--record", path]);
  try {
    await eventually(() => count > 3, 30_000);
  } finally {
    logger.child.kill("SIGKILL");
    await logger.finished;
    await instrument.close();
  }
  const three = async (meter) => [await meter.query("READ?"), await meter.query("READ?"), await meter.query("READ?")];
  const options = { allowLeftovers: true };
  assert.equal(await replay(path, (api) => withSession(api, instrument.name, three), options), ["1", "2", "3"]);
});

test.run();
