import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { COMMANDS } from "../../cli/commands.ts";
import { VERSION } from "../../mod.ts";
import { eventually } from "../support/expect.ts";
import { repoPath } from "../support/paths.ts";
import { cli, startCli, startDeno } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { runShellLines } from "../support/shell_lines.ts";
import { ABSENT, useLibraries } from "../support/stand_ins/settings.ts";
import { inProcess } from "./in_process.ts";
import { atTerminal } from "./terminal.ts";

useLibraries();
const REPLIES = {
  "*IDN?": "ACME,M1\n",
  "N?": "1.5,9.9E37\n",
  "B?": "#14\x01\x02\xff\xfe\n",
  "F?": "#14\x3d\xcc\xcc\xcd\n",
};
const folder = mkdtempSync(join(tmpdir(), "benchwire-cli-"));
const server = await scriptedSocket((line) => REPLIES[line.trim()]);
test.after(() => (rmSync(folder, { recursive: true }), server.close()));

async function output(...args) {
  const { code, stdout, stderr } = await inProcess(args, { cwd: folder });
  assert.equal({ code, stderr }, { code: 0, stderr: "" });
  return stdout;
}

async function refusal(args, pattern) {
  const { code, stdout, stderr } = await inProcess(args, { cwd: folder });
  assert.equal({ code, stdout }, { code: 1, stdout: "" });
  assert.match(stderr, pattern);
  assert.ok(stderr.trim().split("\n").length <= 2, stderr);
}

test("query, write and read talk to an instrument", async () => {
  assert.is(await output("query", server.name, "*IDN?"), "ACME,M1\n");
  assert.is(await output("query", server.name, "N?", "--numbers", "--json"), '[1.5,"Infinity"]\n');
  assert.is(await output("write", "--write-termination", "\\r\\n", server.name, "DISP \\x41", "--escapes"), "");
  await eventually(() => server.seen.raw.endsWith("DISP A\r\n"));
  const talker = await scriptedSocket(() => {}, { onConnect: ({ send }) => send("12 g\r\n") });
  assert.is(await output("read", talker.name).finally(talker.close), "12 g\n");
});

test("a block is saved as CSV or raw bytes, and no file is overwritten or left empty", async () => {
  await output("query", server.name, "B?", "--block", "i16", "--out", "a.csv");
  await output("query", server.name, "B?", "--block", "u8", "--out", "a.bin");
  assert.is(await output("query", server.name, "F?", "--block", "f32"), "0.1\n");
  const asked = server.seen.lines.length;
  await refusal(["query", server.name, "N?", "--out", "a.csv"], /VI_ERROR_FILE_ACCESS.*exists already/);
  assert.is(server.seen.lines.length, asked);
  assert.is(readFileSync(join(folder, "a.csv"), "utf8"), "258\n-2\n");
  assert.equal([...readFileSync(join(folder, "a.bin"))], [1, 2, 0xff, 0xfe]);
  await refusal(["query", server.name, "*IDN?", "--numbers", "--out", "b.csv"], /INSTR_ERROR_BAD_RESPONSE/);
  await refusal(["query", server.name, "B?", "--out", "b.csv"], /INSTR_ERROR_BAD_RESPONSE.*--block TYPE/);
  assert.not(existsSync(join(folder, "b.csv")));
});

test("at a terminal a long reply shows a progress bar, which is wiped at the end", async () => {
  const half = "x".repeat(20_000);
  const slow = await scriptedSocket(() => `#540000${half}`);
  const path = join(folder, "long.bin");
  await atTerminal(
    ["query", slow.name, "B?", "--block", "u8", "--timeout", "1min", "--out", path],
    {},
    async (pty, exited) => {
      assert.match(await pty.readUntil("of 40.0 kB"), /^\r\[#*-+\] [\d.]+ kB of 40\.0 kB$/);
      slow.sockets.forEach((socket) => socket.write(half));
      await pty.readUntil("\r\x1b[K");
      assert.is(await exited, 0);
    },
  ).finally(slow.close);
  assert.is(readFileSync(path, "latin1"), half + half);
});

test("a failure is one or two lines with its symbol", async () => {
  await Promise.all([
    refusal(["query", server.name, "SILENT?", "--timeout", "100"], /^VI_ERROR_TMO: TCPIP0::127/),
    refusal(["query", "GPIB0::99", "*IDN?"], /^VI_ERROR_INV_RSRC_NAME/),
    refusal(["write", server.name, "VOLT", "5"], /one argument too many/),
    refusal(["query", server.name, "A?", "--timeout", "soon"], /--timeout must be a time/),
    refusal(["query", server.name, "A?", "--set", "parity=even"], /VI_ERROR_NSUP_ATTR/),
    refusal(["list", "--simm"], /no option --simm/),
    refusal(["lsit"], /no command "lsit"/),
    refusal(["explain", "12345678"], /not a known code/),
  ]);
});

test("Ctrl-C ends a waiting query", async () => {
  const { child, finished } = startCli(["query", server.name, "WAIT?", "--timeout", "1h"]);
  await eventually(() => server.seen.lines.includes("WAIT?"));
  child.kill("SIGINT");
  const { code, stderr } = await finished;
  assert.is(code, 1);
  assert.match(stderr, /^VI_ERROR_ABORT.*\n$/);
});

test("explain takes decimal, negative, hex and symbols", async () => {
  for (const code of ["-1073807339", "0xBFFF0015", "vi_error_tmo"]) {
    assert.match(await output("explain", code), /^VI_ERROR_TMO \(-1073807339, 0xBFFF0015\)\n/);
  }
  assert.equal(JSON.parse(await output("explain", "16408", "--json")).map(({ symbol }) => symbol), [
    "CE_FRAME",
    "CE_BREAK",
  ]);
});

test("the simulator needs no permission, and a socket only the network", async () => {
  const withFlags = (flags, ...args) => startDeno(["--no-prompt", ...flags, repoPath("cli/main.ts"), ...args]).finished;
  assert.match((await withFlags([], "--sim", "query", "GPIB0::22", "*IDN?")).stdout, "34401A");
  assert.match((await withFlags([], "list", "--sim")).stdout, /ASRL1::INSTR +Fluke 45/);
  assert.is((await withFlags(["--allow-net=127.0.0.1"], "query", server.name, "*IDN?")).stdout, "ACME,M1\n");
  assert.match((await withFlags([], "query", server.name, "*IDN?")).stderr, /^VI_ERROR_NPERMISSION.*--allow-net/);
});

test("the demo finds the corner of the 1 kHz filter, with no permission but loopback", async () => {
  const { code, stdout } = await startDeno(["--no-prompt", "--allow-net=127.0.0.1", repoPath("cli/main.ts"), "demo"])
    .finished;
  assert.is(code, 0);
  assert.is(stdout.match(/●/g).length, 33);
  assert.ok(Math.abs(/Corner frequency: (\d+) Hz/.exec(stdout)[1] - 1000) < 15, stdout);
});

test("doctor says what is missing and what to do, and a broken settings file does not hide the rest", async () => {
  const findings = JSON.parse(await output("doctor", "--json"));
  for (const library of [/GPIB/, /usb/i, /VISA/]) {
    const { ok, detail, advice } = findings.find(({ subject }) => library.test(subject));
    assert.ok(!ok && detail.includes(ABSENT) && advice.length > 0, detail);
  }
  writeFileSync(join(folder, "broken.toml"), "[alias]");
  const { stdout } = await cli(["doctor"], { env: { BENCHWIRE_CONFIG: join(folder, "broken.toml") } });
  assert.match(stdout, /^!! +Settings: .*"alias" is not a known key.*\nok +Locks/m);
});

test("the help names every command, and the version is printed", async () => {
  const help = await output("--help");
  for (const name of Object.keys(COMMANDS)) assert.match(help, `\n  ${name} `);
  assert.match(await output("help", "query"), /Usage: benchwire query RESOURCE TEXT[^]*--timeout MS/);
  assert.is(await output("--version"), `${VERSION}\n`);
});

for (const [name, { load }] of Object.entries(COMMANDS)) {
  const { examples } = await load();
  if (examples) test(`the examples in the help of ${name} run`, () => runShellLines(examples.join("\n")));
}

test("a listing names the cables that it could not search, and why", async () => {
  const { code, stderr } = await cli(["list", "USB?*"]);
  assert.is(code, 0);
  for (const cable of ["GPIB0", "USB", "vendor VISA"]) {
    assert.match(stderr, new RegExp(`Not searched: ${cable}, .*absent`));
  }
});

test.run();
