// A user's program, run beside an Effect that is older than the pinned one.
import assert from "node:assert/strict";
import { Effect, Layer, Stream, Tracer } from "effect";
import { Gpib, Instruments, promises, Sim, spanLayer, Visa } from "benchwire";

const METER = "GPIB0::22::INSTR";
const spans = [];
const tracer = Tracer.make({ span: (options) => spans[spans.length] = new Tracer.NativeSpan(options) });
const layer = Layer.mergeAll(Sim.layer, spanLayer, Layer.succeed(Tracer.Tracer, tracer));

const program = Effect.gen(function* () {
  const session = yield* Visa.open(METER);
  assert.match(yield* Effect.withSpan(session.query("*IDN?"), "identify"), /34401A/);
  const silence = session.read({ timeout: 10 });
  assert.equal(yield* Effect.catchReason(silence, "IoError", "Timeout", () => Effect.succeed("late")), "late");
  assert.equal((yield* Effect.flip(Effect.unwrapReason(silence, "IoError"))).symbol, "VI_ERROR_TMO");
  yield* Effect.timeoutOption(session.read({ timeout: Infinity }), 10);
  yield* Effect.timeoutOption(Stream.runDrain(session.notices()), 10);
  assert.equal((yield* Effect.flip(Gpib.write("0:29", "*CLS"))).reason._tag, "NotFound");
  const meter = yield* Instruments.hp34401a.open(METER);
  yield* meter.function.set("acVoltage");
  assert.equal(yield* meter.function.get(), "acVoltage");
});
await Effect.runPromise(Effect.provide(Effect.scoped(program), layer));
assert.equal(spans.find(({ name }) => name === "benchwire.query").parent.value.name, "identify");
assert.ok(spans.some(({ attributes }) => attributes.get("benchwire.outcome") === "Interrupted"));

const bench = promises.withLayer(layer);
const server = await bench.Server.start(METER, { socket: 0 });
const session = await promises.open(server.names.socket, { timeout: 30_000 });
console.log(await session.query("*IDN?"));
await assert.rejects(session.read({ signal: AbortSignal.timeout(10) }), { symbol: "VI_ERROR_ABORT" });
const notices = session.notices({ signal: AbortSignal.timeout(10) });
await assert.rejects(notices[Symbol.asyncIterator]().next(), { symbol: "VI_ERROR_ABORT" });
for (const each of [session, server, bench]) await each.close();
await assert.rejects(session.query("*IDN?"), { symbol: "VI_ERROR_INV_OBJECT" });
