import { test } from "uvu";
import * as assert from "uvu/assert";
import { failure, text } from "../../support/expect.ts";
import { WIRES, withInstrument } from "../../support/wires.ts";

const REPLIES = { "A?": "123456\n", "B?": "7\n" };

for (const [title, wire] of Object.entries(WIRES)) {
  test(`a reply that is flushed, whole or in part, reaches no later query on a ${title}`, () =>
    withInstrument(wire, REPLIES, {}, async (session) => {
      for (const taken of [0, 2]) {
        await session.write("A?");
        if (taken > 0) assert.is(text((await session.readBytes(taken)).data), "12");
        await session.flush("input");
        assert.is(await session.read({ timeout: 50 }).catch(() => "failed"), "failed");
        await session.write("B?");
        assert.is(await session.read(), "7");
      }
    }));

  test(`flushing output leaves a reply, and a wrong mask is refused on a ${title}`, () =>
    withInstrument(wire, REPLIES, {}, async (session) => {
      await session.write("A?");
      for (const mask of ["output", 2, 8, 32, 128, 2 | 128]) await session.flush(mask);
      for (const mask of [0, 1 | 4, 2 | 8, 16 | 64, 32 | 128, 256, "both"]) {
        await failure(session.flush(mask), "VI_ERROR_INV_MASK");
      }
      assert.is(await session.read(), "123456");
    }));
}

test.run();
