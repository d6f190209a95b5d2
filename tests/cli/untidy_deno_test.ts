import { test } from "uvu";
import * as assert from "uvu/assert";
import { eventually } from "../support/expect.ts";
import { cli } from "../support/run.ts";
import { untidyPty, untidySocket } from "../support/untidy.ts";

const PATIENT = ["--timeout", "20s"];

test("a serial reply that one run gave up is not printed by the next, however slow its own is", async () => {
  const served = await untidyPty();
  try {
    // On a busy computer, a short time-out can end before the question has gone out.
    for (let timeout = 400; !served.raw.includes("VOLT"); timeout *= 4) {
      assert.match((await cli(["query", served.name, "HOLD? VOLT", "--timeout", `${timeout}`])).stderr, /VI_ERROR_TMO/);
    }
    const next = cli(["query", served.name, "WAIT? 150,FREQ", ...PATIENT]);
    await eventually(() => served.raw.includes("FREQ"), 60_000);
    served.release();
    const { code, stdout, stderr } = await next;
    assert.equal([code, stdout], [1, ""]);
    assert.match(stderr, /earlier query.*sync/);
    assert.is((await cli(["query", served.name, "ECHO? 3", "--set", "sync=*IDN?", ...PATIENT])).stdout, "3\n");
  } finally {
    await served.close();
  }
});

test("the command takes the options for untidy instruments, and reports what it did unasked", async () => {
  const bare = await untidyPty({ terminator: "" });
  const read = await cli(["query", bare.name, "ECHO? 05.00", "--set", "silence=50", ...PATIENT]).finally(bare.close);
  assert.is(read.stdout, "05.00\n");

  const served = await untidySocket({ onConnect: (send) => void send("Welcome\r\n"), afterCommand: "0\r\n" });
  try {
    const told = await cli(["query", served.name, "ECHO? 1", "--set", "quietTime=4000", ...PATIENT]);
    assert.is(told.stdout, "1\n");
    assert.match(told.stderr, /benchwire dropped "Welcome\\r\\n"/);
    const options = ["--set", "greeting=1", "--set", "acknowledge=0", "--on-connect", "USER me", ...PATIENT];
    const { code, stderr } = await cli(["write", served.name, "SET 1", ...options]);
    assert.equal([code, stderr, served.ran.slice(1)], [0, "", ["USER me", "SET 1"]]);
  } finally {
    await served.close();
  }
});

test("the logger's note tells of a new connection", async () => {
  let asked = 0;
  const served = await untidySocket({ run: () => ++asked === 2 ? null : `${asked}` });
  const { stdout } = await cli(["log", served.name, "N?", "--every", "100ms", "--count", "40", "--timeout", "1s"])
    .finally(served.close);
  assert.match(stdout, /made a new connection/);
});

test.run();
