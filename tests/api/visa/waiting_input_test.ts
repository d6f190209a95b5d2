import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../../mod.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { scriptedPty, WIRES, withInstrument } from "../../support/wires.ts";

/** Runs `work` as on a computer so busy that 30 ms pass between any two looks at the clock. */
async function whileBusy(work) {
  const { now } = performance;
  let lost = 0;
  performance.now = () => now.call(performance) + (lost += 30);
  try {
    return await work();
  } finally {
    performance.now = now;
  }
}

test("Serial.read gives the bytes that wait, however late it gets to look", async () => {
  const instrument = await scriptedPty(() => "abcdefgh");
  const { Serial } = promises;
  try {
    await Serial.write(instrument.path, "A?\n");
    await eventually(async () => await Serial.bytesAtPort(instrument.path) === 8);
    assert.is(await whileBusy(() => Serial.bytesAtPort(instrument.path, { timeout: 0 })), 8);
    assert.is(text(await whileBusy(() => Serial.read(instrument.path, 4, { timeout: 0 }))), "abcd");
    assert.is(text(await whileBusy(() => Serial.read(instrument.path, 4, { timeout: 5 }))), "efgh");
    await failure(Serial.read(instrument.path, 1, { timeout: 0 }), "SPTMO");
  } finally {
    await Serial.close(instrument.path);
    await instrument.close();
  }
});

const READS = [
  ["read", "abc\n", (session) => session.read({ timeout: 0 }), "abc"],
  ["readNumbers", "1,2\n", async (session) => [...await session.readNumbers({ timeout: 0 })], [1, 2]],
  ["readBlock", "#12ab\n", async (session) => [...await session.readBlock({ timeout: 0, type: "u16" })], [0x6162]],
  ["readBlock with no termination", "#12ab", async (session) => text(await session.readBlock({ timeout: 0 })), "ab"],
  ["readBytes", "abc\n", async (session) => text((await session.readBytes(4, { timeout: 0 })).data), "abc\n"],
];

for (const [title, wire] of Object.entries(WIRES)) {
  for (const [name, reply, read, expected] of READS) {
    test(`${name} with a time-out of 0 gives what waits on a ${title}`, () =>
      withInstrument(wire, { "A?": `go\n${reply}` }, {}, async (session) => {
        await session.write("A?");
        assert.is(text((await session.readBytes(3)).data), "go\n");
        await sleep(30);
        assert.equal(await whileBusy(() => read(session)), expected);
      }));
  }
}

test.run();
