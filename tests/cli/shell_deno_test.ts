import { Buffer } from "node:buffer";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { eventually } from "../support/expect.ts";
import { cli } from "../support/run.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { atTerminal } from "./terminal.ts";

const script = (input, ...args) => cli(["shell", ...args], { input });

test("a script asks its queries and writes the rest, however it was saved", async () => {
  const lines =
    "# set up\nopen gpib::10\n  FREQ 2500 \nDISP:TEXT 'why?'\n\nFREQ?\nattr timeout 500\nattr timeout\nSYST:ERR?";
  const windows = `\ufeff${lines.replaceAll("\n", "\r\n")}`;
  const saved = [lines, windows, Buffer.from(windows, "utf16le"), Buffer.from(windows, "utf16le").swap16()];
  for (const { code, stdout } of await Promise.all(saved.map((input) => script(input, "--sim")))) {
    assert.is(code, 0);
    assert.match(stdout, /^\+2\.50+E\+03\n500\n\+0,"No error"\n$/);
  }
});

test("a script stops at its first error, and one in a code page is not guessed at", async () => {
  const server = await scriptedSocket(() => {});
  const { code, stderr } = await script("VOLT 1\r\nclose (@101)\r\nOUTP ON\r\n", server.name);
  assert.is(code, 1);
  assert.match(stderr, /^line 2: VI_ERROR_INV_PARAMETER: close takes nothing more/);
  assert.match((await script(Buffer.from("DISP '5 µs'\n", "latin1"), server.name)).stderr, /save it as UTF-8/);
  assert.equal(server.seen.lines, ["VOLT 1"]);
  await server.close();
});

test("status byte, clear, trigger, escapes, attributes and the hex view work", async () => {
  const lines =
    "list GPIB0::22?*\nopen 1\nwrite *IDN?\nstb\nclear\nstb\nTRIG:SOUR BUS;:INIT\ntrigger\nescapes on\nhex on\n\\x2aOPC?\nattr";
  const { stdout } = await script(lines, "--sim");
  assert.match(stdout, /^1 +GPIB0::22::INSTR.*\n16 0x10 MAV\n0 0x00\n000000 {2}31 0a +1\.\ntimeout +2000\n/);
});

test("the manual's interactive exchange spells out its status words", async () => {
  const lines = 'ibfind gpib0\nibsic\nibfind dev22\nibwrt “*IDN?”\nibrd 100\nibfind dev3\nibwrt "x"';
  const { stdout, stderr } = await script(lines, "--sim");
  assert.match(
    stdout,
    /^\[0130\] \[cmpl cic atn\]\n\[01..\] .*\ncount = 5\n\[21..\] \[end cmpl.*\ncount = 32\nHEWLETT.*\n\[81..\] \[err /,
  );
  assert.match(stderr, /^line 7: ENOL/);
});

test("at a terminal it completes, remembers, and survives Ctrl-C", async () => {
  const server = await scriptedSocket((line) => line === "*IDN?" && "ACME\x1b[2J\n");
  const home = mkdtempSync(join(tmpdir(), "benchwire-home-"));
  await atTerminal(["shell", server.name, "--timeout", "1h"], { HOME: home }, async (pty, exited) => {
    const type = (keys, awaited) => (pty.write(keys), pty.readUntil(awaited));
    await pty.readUntil("SOCKET> ");
    await type("*ID", "*ID");
    await type("\t", "N?");
    await type("\r", "ACME\\x1b[2J");
    await pty.readUntil("SOCKET> ");
    await type("\x1b[A\r", "ACME");
    pty.write("SLOW?\rOUTP ON\r");
    await eventually(() => server.seen.lines.includes("SLOW?"));
    await type("\x03", "VI_ERROR_ABORT");
    await type("half a line\x03", "leaves the shell");
    await type("*IDN?\r", "ACME");
    await pty.readUntil("SOCKET> ");
    pty.write("\x04");
    assert.is(await exited, 0);
    assert.equal(server.seen.lines, ["*IDN?", "*IDN?", "SLOW?", "*IDN?"]);
    assert.is(readFileSync(join(home, ".benchwire_history"), "utf8"), "*IDN?\n*IDN?\nSLOW?\n*IDN?\n");
  }).finally(() => (rmSync(home, { recursive: true }), server.close()));
});

test.run();
