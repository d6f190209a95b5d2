import { Effect } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CurrentBackend } from "../../../drivers/api/backend/current.ts";
import { Visa } from "../../../mod.ts";

const BREAK_STATE = 0x3fff01bc;

async function signalsOf(options) {
  const seen = [];
  const link = {
    hasEnd: false,
    write: (data) => Promise.resolve(void seen.push(`${data.length} bytes`)),
    setAttribute: (id, value) => Promise.resolve(id === BREAK_STATE && seen.push(`break ${value}`) > 0),
    close: () => Promise.resolve(),
  };
  await Effect.runPromise(
    Visa.open("ASRL1::INSTR", { endOut: "break", ...options }).pipe(
      Effect.flatMap((session) => session.writeBytes(Uint8Array.of(1, 2))),
      Effect.catch(({ symbol }) => Effect.sync(() => seen.push(symbol))),
      Effect.scoped,
      Effect.provideService(CurrentBackend, { shared: false, open: () => Promise.resolve(link) }),
    ),
  );
  return seen;
}

test("a break follows the bytes as END, and ends even if the call times out", async () => {
  assert.equal(await signalsOf({ breakLength: 1 }), ["2 bytes", "break 1", "break 0"]);
  assert.equal(await signalsOf({ sendEndEnable: false }), ["2 bytes"]);
  assert.equal(await signalsOf({ breakLength: 500, timeout: 300 }), ["2 bytes", "break 1", "break 0", "VI_ERROR_TMO"]);
});

test.run();
