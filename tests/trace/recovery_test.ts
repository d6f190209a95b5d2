import { test } from "uvu";
import * as assert from "uvu/assert";
import { repoPath } from "../support/paths.ts";
import { IDENTITY, untidyPty, untidySocket } from "../support/untidy.ts";
import { HABITS, lateReplies } from "./late_replies.ts";
import { outcome, recordReal, replay, withSession } from "./support.ts";

test("a version 1 trace replays with its time-outs, its recoveries and its refusal of two replies", async () => {
  const [socket, serial] = await replay(repoPath("tests/trace/version_1_late.jsonl"), async (api) => [
    await lateReplies(api, "TCPIP::127.0.0.1::5025::SOCKET"),
    await lateReplies(api, "ASRL/dev/ttyUSB0::INSTR"),
  ]);
  const TMO = "VI_ERROR_TMO";
  const start = [IDENTITY, TMO, null, "2", TMO, "3", null, "5", [97, 98], TMO, null, "3.5", TMO];
  assert.equal(socket, [...start, "8", "9", null, null]);
  assert.equal(serial, [...start, "VI_ERROR_IO", "9", null, null]);
});

test("drains, markers, dropped greetings and the confirmation on closing replay as they were recorded", async () => {
  const untidy = { ...HABITS, onConnect: (send) => void send("\xff\xfb\x01Welcome\r\n"), afterCommand: "OK\r\n" };
  for (const [wire, habits] of [[untidySocket, HABITS], [untidyPty, HABITS], [untidySocket, untidy]]) {
    const served = await wire(habits);
    const program = (api) => lateReplies(api, served.name);
    const { path, result } = await recordReal(program).finally(served.close);
    assert.equal(await replay(path, program), result);
  }
});

test("a call that ran out of time while it waited for a late reply does so again", async () => {
  const served = await untidyPty();
  const program = (api) =>
    withSession(api, served.name, async (session) => [
      await outcome(session.query("HOLD? 1", { timeout: 200 })),
      await outcome(session.query("ECHO? 2", { timeout: 50 })),
    ], { quietTime: 60_000 });
  const { path, result } = await recordReal(program).finally(served.close);
  assert.match(result[1].message, /nothing was sent/);
  assert.equal(await replay(path, program), result);
});

test.run();
