import { Effect } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { REASONS } from "../../../drivers/platform/errors/reasons.ts";
import { errorCluster, Gpib, Instruments, IoError, Sim, Visa } from "../../../mod.ts";
import { allErrors } from "../../../wasm/errors.ts";

const METER = "GPIB0::22::INSTR";
const simulated = (effect) => Effect.runPromise(Effect.provide(Effect.scoped(effect), Sim.layer));
const onMeter = (use) => Effect.flatMap(Visa.open(METER), use);
const silence = onMeter((meter) => meter.read({ timeout: 10 }));

test("every error symbol stands in the table once", () => {
  const errors = allErrors().map(({ symbol }) => symbol).filter((symbol) => !/^VI_(SUCCESS|WARN)/.test(symbol));
  assert.equal(Object.values(REASONS).flat().sort(), errors.sort());
  assert.is(new IoError("VI_WARN_NSUP_BUF", "").reason._tag, "Other");
});

const FAILURES = [
  ["Timeout", "a session", silence],
  ["Timeout", "a GPIB function", Gpib.read("0:22", 10, { timeout: 10 })],
  ["BadReply", "a session", onMeter((meter) => meter.queryNumber("*IDN?"))],
  ["Locked", "a session", Effect.andThen(Visa.open(METER, { lock: true }), onMeter((meter) => meter.write("*CLS")))],
  ["Closed", "a session", onMeter((meter) => Effect.andThen(meter.close(), meter.write("*CLS")))],
  ["NotFound", "a GPIB function", Gpib.write("0:29", "*CLS")],
  ["InvalidArgument", "open", Visa.open("GPIB0::x::y::z")],
  ["WrongInstrument", "a driver", Instruments.hp34401a.open("GPIB0::10::INSTR")],
];

for (const [tag, caller, failing] of FAILURES) {
  test(`catchReason catches ${tag} from ${caller}, and lets it pass for another reason`, async () => {
    const caught = failing.pipe(
      Effect.catchReason("IoError", "FileError", () => Effect.succeed("the wrong handler")),
      Effect.catchReason("IoError", tag, (reason, error) => Effect.succeed([reason._tag, reason.cause === error])),
    );
    assert.equal(await simulated(caught), [tag, true]);
  });
}

test("catchReasons picks the handler", async () => {
  const handlers = { Timeout: () => Effect.succeed("late"), ConnectionLost: () => Effect.succeed("lost") };
  assert.is(await simulated(Effect.catchReasons(silence, "IoError", handlers)), "late");
  assert.is(await simulated(Effect.catchReasons(new IoError("VI_ERROR_CONN_LOST", ""), "IoError", handlers)), "lost");
});

test("an unwrapped reason is an error that loses nothing", async () => {
  const reason = await simulated(Effect.flip(Effect.unwrapReason(silence, "IoError")));
  assert.instance(reason, Error);
  assert.equal([reason._tag, reason.symbol, reason.cause.resource], ["Timeout", "VI_ERROR_TMO", METER]);
  assert.is(String(reason), `Timeout: ${reason.cause.message}`);
  assert.equal(errorCluster(reason), { status: true, code: -1073807339, source: "read" });
});

test("the reason follows a changed symbol, and stays out of an error's JSON", () => {
  const error = new IoError("VI_ERROR_IO", "failed").with({ symbol: "VI_ERROR_TMO" });
  assert.is(error.reason._tag, "Timeout");
  assert.not("reason" in JSON.parse(JSON.stringify(error)));
});

test.run();
