import { test } from "uvu";
import * as assert from "uvu/assert";
import { openVicp } from "../../../drivers/transports/vicp/link.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { hardwareLayer, promises } from "../../../mod.ts";
import { bytes, eventually, failure, text } from "../../support/expect.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { vicpScope } from "../../support/vicp_scope.ts";
import { roundTrip, withSession } from "../../trace/support.ts";

linkSuite("VICP", () => vicpScope());
linkSuite("VICP without sequence numbers", () => vicpScope({ numbered: false }));

async function withScope(use, options) {
  const scope = await vicpScope(options);
  await withSession(promises, scope.name, (session) => use(session, scope), { timeout: 20_000 }).finally(scope.close);
}

test("a late reply is not taken for that of the message 255 later", async () => {
  const scope = await vicpScope();
  await Call.run(20_000, async (call) => {
    const link = await openVicp({ host: "127.0.0.1", port: scope.port }, call);
    await link.write(bytes("MUTE? A\n"), true, call);
    for (let count = 0; count < 254; count++) await link.write(bytes("SET B\n"), true, call);
    await link.write(bytes("MUTE? C\n"), true, call);
    await eventually(() => scope.headers.length === 256);
    scope.send(0x81, 1, bytes("A\n"));
    scope.send(0x81, scope.headers[255][2], bytes("C\n"));
    const into = new Uint8Array(9);
    const { count } = await link.read(into, call).finally(link.close);
    assert.is(text(into.subarray(0, count)), "C\n");
    assert.not(scope.headers.some((header) => header[2] === 0));
  }).finally(scope.close);
});

for (const numbered of [true, false]) {
  test(`service requests, polls, remote and clear work with numbered ${numbered}`, () =>
    withScope(async (session, scope) => {
      await session.query("*IDN?");
      await session.enableEvent("serviceRequest");
      await session.controlRen("goRemoteAndLockOut");
      await session.clear();
      await session.query("*IDN?");
      scope.send(0x89, 0, bytes("1"));
      await session.waitOnEvent("serviceRequest");
      await session.controlRen("goLocal");
      assert.is(await session.readStb(), 0x41);
      assert.equal(scope.headers[0], [0x81, 1, 1, 0, 0, 0, 0, 6]);
      assert.equal(scope.headers.map(([operation]) => operation), [0x81, 0xe0, 0xf0, 0xe1, 0x80, 0x84]);
    }, { numbered }));
}

test("a poll leaves a reply that is owed alone", () =>
  withScope(async (session) => {
    await session.query("*IDN?");
    await session.write("ECHO? A");
    assert.equal([await session.readStb(), await session.read()], [0x41, "A"]);
  }));

test("old firmware is not polled while a reply is owed", () =>
  withScope(async (session) => {
    await session.write("MUTE? A");
    await failure(session.readStb(), "VI_ERROR_RESP_PENDING");
  }, { numbered: false }));

test("a session is traced and replayed", async () => {
  const scope = await vicpScope();
  const talk = async (session) => [await session.query("ECHO? A"), await session.readStb()];
  const program = (api) => withSession(api, scope.name, talk, { timeout: 20_000 });
  assert.equal((await roundTrip(program, hardwareLayer).finally(scope.close)).result, ["A", 0x41]);
});

test.run();
