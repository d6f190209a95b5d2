import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { cli, startCli } from "../support/run.ts";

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
  assert.not.match(stderr, /Warning|Dropped/);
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

test.run();
