import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { cli, startCli } from "../support/run.ts";
import { untidySocket } from "../support/untidy.ts";

test("serve prints names that open, and ends cleanly on Ctrl-C with clients connected", async () => {
  const server = startCli(["serve", "--sim", "GPIB0::22::INSTR", "--socket", "0", "--vxi11", "0", "--hislip", "0"]);
  const sessions = [];
  try {
    const [names] = await server.printed(/(TCPIP::127\.0\.0\.1\S+\n){3}/);
    for (const name of names.trim().split("\n")) sessions.push(await promises.open(name, { timeout: 20_000 }));
    for (const session of sessions) assert.match(await session.query("*IDN?"), "34401A");
    await sessions[0].write("NONSENSE?");
  } finally {
    server.child.kill("SIGINT");
  }
  const { code, stderr } = await server.finished;
  await Promise.all(sessions.map((session) => session.close()));
  assert.is(code, 0);
  assert.not.match(stderr, /Warning|Problem/);
});

test("serve warns with --host that anyone may connect", async () => {
  const { code, stdout, stderr } = await cli([
    "serve",
    "--sim",
    "ASRL1",
    "--hislip=0",
    "--host=127.0.0.1",
    "--json",
    "--for=0",
  ]);
  assert.is(code, 0);
  assert.match(stderr, /no authentication/);
  assert.match(JSON.parse(stdout).names.hislip, /^TCPIP::127\.0\.0\.1::hislip0,\d+::INSTR$/);
});

test("serve takes the instrument's options with --set, and says what it drops", async () => {
  const instrument = await untidySocket({ onConnect: (send) => send("Welcome\r\n"), afterCommand: "OK\r\n" });
  const server = startCli(["serve", instrument.name, "--vxi11", "0", "--set", "acknowledge=OK"]);
  try {
    const [name] = await server.printed(/TCPIP::127\.0\.0\.1,\S+INSTR/);
    const session = await promises.open(name, { timeout: 20_000 });
    await session.write("SET 1");
    assert.is(await session.query("ECHO? 2").finally(session.close), "2");
  } finally {
    server.child.kill("SIGINT");
  }
  const { stderr } = await server.finished.finally(instrument.close);
  assert.match(stderr, /benchwire dropped "Welcome/);
});

test.run();
