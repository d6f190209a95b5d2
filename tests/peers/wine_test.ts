import { rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { failure, sleep, text } from "../support/expect.ts";
import { repoPath } from "../support/paths.ts";
import { openPty } from "../support/pty.ts";
import { configure, portCases, read, soon, stty, write } from "../transports/serial/port_cases.ts";
import { DEVICES, startAgent } from "./wine/windows_node.ts";

const agent = await startAgent(repoPath("tests/peers/wine/adapters.reg"));

// Wine gives the low numbers to this computer's own ports, which a test must leave alone.
let lastNumber = 100;

async function connect() {
  const far = await openPty();
  const number = ++lastNumber;
  const link = join(DEVICES, `com${number}`);
  rmSync(link, { force: true });
  symlinkSync(far.path, link);
  const hangUp = () => (rmSync(link, { force: true }), far.hangUp());
  return {
    far: { ...far, hangUp },
    number,
    open: (call) => agent.openPort(`COM${number}`, call),
    stty: () => stty(far.path),
  };
}

test("the agent runs on Windows", async () => assert.is(await agent.ask("platform"), "win32"));

portCases(test, connect, 1_000_000);

test("port number n is COM(n+1), in any spelling, and a missing one says so", async () => {
  const { far, number } = await connect();
  for (const name of [number - 1, `com${number}`, `\\\\.\\COM${number}`]) {
    const port = await soon((call) => agent.openPort(name, call));
    await write(port, "x");
    assert.is(text(await far.read(1)), "x");
    await port.close();
  }
  await far.hangUp();
  await failure(soon((call) => agent.openPort("COM250", call)), "VI_ERROR_RSRC_NFOUND", "no serial port COM250");
});

test("a port with no modem lines says so, and stays usable after a break", async () => {
  const { far, open } = await connect();
  const port = await soon(open);
  await configure(port, {});
  assert.equal(await soon((call) => port.getLines(call)), {});
  await failure(soon((call) => port.setLine("dtr", false, call)), "VI_ERROR_NSUP_OPER", "has no DTR line");
  for (const asserted of [true, false]) await soon((call) => port.setLine("break", asserted, call));
  await write(port, "x");
  assert.is(text(await far.read(1)), "x");
  await port.close();
  await far.hangUp();
});

test("eight waiting ports leave the processor idle and a ninth responsive", async () => {
  const lines = await Promise.all(Array.from({ length: 9 }, connect));
  const [active, ...ports] = await Promise.all(lines.map(({ open }) => soon(open)));
  await Promise.all([active, ...ports].map((port) => configure(port, {})));
  const waits = ports.map((port) => failure(read(port, 1), "VI_ERROR_CONN_LOST"));
  let used = Infinity;
  for (let spell = 0; spell < 10 && used > 20_000; spell++) {
    const before = await agent.ask("cpu");
    await sleep(300);
    used = await agent.ask("cpu") - before;
  }
  assert.ok(used <= 20_000, `${used} µs of processor time in 300 ms`);
  lines[0].far.write("pong");
  assert.is(text(await read(active, 4)), "pong");
  await Promise.all([active, ...ports].map((port) => port.close()));
  await Promise.all([...waits, ...lines.map(({ far }) => far.hangUp())]);
});

test("the listing has what the registry says of an adapter, and virtual ports too", async () => {
  const listed = (await agent.ask("list")).filter(({ name }) => /212|CNC/.test(name));
  assert.equal(listed, [
    { name: "ASRL\\\\.\\CNCA0::INSTR", description: "CNCA0" },
    { name: "ASRL212::INSTR", description: "COM212: ACME Bench Adapter, serial number SN0042 (USB 1234:00ab)" },
  ]);
});

test("the program ends by itself with a port still open", async () => {
  const { far, open } = await connect();
  await configure(await soon(open), {});
  const { code, output } = await agent.stop();
  await far.hangUp();
  assert.is(code, 0, output);
});

test.run();
