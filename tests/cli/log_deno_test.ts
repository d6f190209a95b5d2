import { Buffer } from "node:buffer";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { formatRow, parseRow } from "../../cli/log/csv.ts";
import { ticks } from "../../cli/log/schedule.ts";
import { eventually, sleep } from "../support/expect.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { run, startCli } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { inProcess } from "./in_process.ts";
import { atTerminal } from "./terminal.ts";

const folder = mkdtempSync(join(tmpdir(), "benchwire-log-"));
test.after(() => rmSync(folder, { recursive: true }));
const content = (path) => existsSync(path) ? readFileSync(path, "utf8") : "";
const rows = (path) => content(path).split("\n").slice(1, -1).map(parseRow);

test("an instrument's text cannot become a formula, and a number stays a number", () => {
  const cells = ["=1+1", " @SUM(A1)", "+A1", "-2+3", "a;=1", "-1.5E-03", "+1;-2", 'say "hi", twice\n=2'];
  assert.is(formatRow(cells), `'=1+1,'@SUM(A1),'+A1,'-2+3,"a;'=1",-1.5E-03,"+1;-2","say ""hi"", twice\\n=2"`);
});

test("ticks keep to the grid of their start, and count those that they miss", async () => {
  let counted = 0;
  let yields = 0;
  const start = performance.now();
  for await (const missed of ticks(20, 2000, new AbortController().signal)) {
    counted += missed;
    assert.ok(performance.now() - start >= 20 * counted++, "a tick came early");
    if (++yields === 3) break;
    await sleep(50);
  }
  assert.ok(counted >= 5, `only ${counted} ticks were counted`);
});

test("ticks that the computer slept through are counted", async () => {
  const now = Date.now;
  const schedule = ticks(1, Infinity, new AbortController().signal);
  await schedule.next();
  Date.now = () => now() + 3_600_000;
  try {
    assert.ok((await schedule.next()).value >= 3_599_000);
    assert.ok((await schedule.next()).value < 60_000);
  } finally {
    Date.now = now;
  }
});

test("at a terminal a live line shows the rows, and an instrument's text cannot act on it", async () => {
  const server = await scriptedSocket(() => "1.5\x1b[2J\n");
  const args = ["log", server.name, "N?", "--count", "1", "--out", join(folder, "live.csv")];
  await atTerminal(args, {}, async (pty, exited) => {
    assert.is(await pty.readUntil("added"), "\r1 rows, 0 with gaps  1.5\\x1b[2J\x1b[K\r\x1b[K1 rows added");
    assert.is(await exited, 0);
  }).finally(server.close);
});

test("a full disk ends the run with an error, and leaves whole rows", async () => {
  const server = await scriptedSocket(() => `${"7".repeat(300_000)}\n`);
  const path = join(folder, "full.csv");
  // A limit on the size of files stands in for the disk. It is wide enough for Deno's own caches.
  const limited = 'trap "" XFSZ; ulimit -f 16000; exec "$DENO" run -A --quiet "$@"';
  const args = [repoPath("cli/main.ts"), "log", server.name, "N?", "--every", "1ms", "--out", path];
  const { code, stderr } = await run("sh", ["-c", limited, "sh", ...args], { env: { DENO: denoPath } })
    .finally(server.close);
  assert.equal([code, content(path).at(-1)], [1, "\n"]);
  assert.match(stderr, /^VI_ERROR_FILE_ACCESS: cannot log to .*\n$/);
  assert.equal([...new Set(content(path).split("\n").slice(1, -1).map((row) => row.split(",")[1].length))], [300_000]);
});

test("it reconnects after an outage, marks the gap, and keeps the other instrument going", async () => {
  let count = 0;
  const answer = () => `${++count}\n`;
  let flaky = await scriptedSocket(answer);
  const steady = await scriptedSocket(() => "=ok\n");
  const path = join(folder, "outage.csv");
  const logger = startCli(["log", flaky.name, "N?", steady.name, "S?", "--every", "20ms", "--out", path]);
  await eventually(() => rows(path).length >= 3, 30_000);
  await flaky.close();
  await eventually(() =>
    rows(path).some(([, value, other, note]) => value === "" && other === "'=ok" && /RSRC_NFOUND/.test(note))
  );
  const before = count;
  flaky = await scriptedSocket(answer, { port: flaky.port });
  await eventually(() => Number(rows(path).at(-1)[1]) > before + 2);
  logger.child.kill("SIGINT");
  assert.is((await logger.finished).code, 0);
  await Promise.all([flaky.close(), steady.close()]);

  const values = rows(path).filter(([, value]) => value !== "").map(([, value]) => Number(value));
  assert.ok(values.every((value, index) => index === 0 || value > values[index - 1]));
  assert.ok(rows(path).every(([time, value, , note]) => Date.parse(time) > 0 && (value !== "" || note !== "")));
});

test("a killed logger leaves whole rows, and the next run appends to them", async () => {
  const server = await scriptedSocket(() => `${"7".repeat(900)}\n`);
  const path = join(folder, "killed.csv");
  const args = ["log", server.name, "N?", "--every", "1ms", "--out", path];
  const logger = startCli(args);
  await eventually(() => rows(path).length >= 50, 30_000);
  logger.child.kill("SIGKILL");
  await logger.finished;
  const [kept, count] = [content(path), rows(path).length];
  assert.ok(kept.endsWith("\n") && rows(path).every((row) => row.length === 3 && row[1].length === 900));
  assert.match((await inProcess([...args, "--count", "2"])).stderr, /^2 rows added/);
  assert.equal([content(path).startsWith(kept), rows(path).length], [true, count + 2]);
  await server.close();
});

test("a file is appended to only if its columns match, however a spreadsheet saved them", async () => {
  const attempt = async (name, before) => {
    const path = join(folder, name);
    writeFileSync(path, before);
    const { code, stderr } = await inProcess(["log", "--sim", "gpib::10", "FREQ?", "--count", "1", "--out", path]);
    return { code, stderr, added: readFileSync(path).subarray(Buffer.from(before).length).toString() };
  };
  const [saved, other, wide] = await Promise.all([
    attempt("saved.csv", '\ufeff"time","GPIB0::10::INSTR FREQ?",note\r\n2026,1'),
    attempt("other.csv", "time,volts,note\n"),
    attempt("wide.csv", Buffer.from("\ufefftime,GPIB0::10::INSTR FREQ?,note\n", "utf16le")),
  ]);
  assert.match(saved.added, /^\r\n\d{4}-[\d-]+T[\d:.]+Z,\+1\.0+E\+03,\r\n$/);
  assert.equal([other.code, other.added, wide.code, wide.added], [1, "", 1, ""]);
  assert.match(other.stderr, /VI_ERROR_FILE_ACCESS.*columns are time,volts,note/);
});

test("--for ends the run, and an instrument that is absent at the start is an error", async () => {
  const { stdout } = await inProcess(["log", "--sim", "GPIB0::22", "READ?", "--every", "0.1s", "--for", "300ms"]);
  assert.match(stdout, /^time,GPIB0::22::INSTR READ\?,note\n(.*\n){1,3}$/);
  const path = join(folder, "never.csv");
  assert.is((await inProcess(["log", "--sim", "ASRL9", "READ?", "--out", path])).code, 1);
  assert.not(existsSync(path));
});

test.run();
