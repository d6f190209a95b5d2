import { Effect, Fiber, Layer, Option, Tracer } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { withCallSpan } from "../../../drivers/platform/seams/spans.ts";
import { Gpib, promises, Serial, Server, Sim, spanLayer, Visa } from "../../../mod.ts";
import { eventually, failure } from "../../support/expect.ts";

const METER = "GPIB0::22::INSTR";

/** The simulator, with a tracer that keeps its spans. */
function recording(...layers) {
  const spans = [];
  const tracer = Tracer.make({ span: (options) => spans[spans.length] = new Tracer.NativeSpan(options) });
  const layer = Layer.mergeAll(Sim.layer, Layer.succeed(Tracer.Tracer, tracer), ...layers);
  const named = (name) => spans.filter((span) => span.name === `benchwire.${name}`).map(summary);
  return { spans, layer, named, run: (effect) => Effect.runPromise(Effect.provide(Effect.scoped(effect), layer)) };
}

const summary = ({ parent, attributes, status }) => [
  Option.getOrUndefined(parent)?.name,
  attributes.get("benchwire.resource"),
  attributes.get("benchwire.outcome"),
  status.exit?._tag,
];

test("without the layer, a tracer sees no call", async () => {
  const { spans, run } = recording();
  const identify = Effect.flatMap(Visa.open(METER), (meter) => withCallSpan("outer", METER, meter.query("*IDN?")));
  await run(Effect.withSpan(identify, "mine"));
  assert.equal(spans.map(({ name }) => name), ["mine"]);
});

test("each call of a session has a span under its own caller's", async () => {
  const { spans, named, run } = recording(spanLayer);
  await run(Effect.gen(function* () {
    const meter = yield* Effect.withSpan(Visa.open(METER), "set-up");
    yield* Effect.forEach(["a", "b"], (name) => Effect.withSpan(meter.query("*IDN?"), name), { concurrency: 2 });
    yield* Effect.flip(meter.read({ timeout: 10 }));
    yield* Effect.flip(meter.write("*CLS", { timeout: -1 }));
  }));
  assert.is(named("open")[0][0], "set-up");
  assert.equal(named("query"), [["a", METER, "Success", "Success"], ["b", METER, "Success", "Success"]]);
  assert.equal(named("read"), [[undefined, METER, "Timeout", "Failure"]]);
  assert.equal(named("write"), [[undefined, METER, "InvalidArgument", "Failure"]]);
  assert.is(spans.find(({ name }) => name === "benchwire.read").attributes.get("error.type"), "VI_ERROR_TMO");
});

test("an interrupted call ends its span, and lets go of the session", async () => {
  const { named, run } = recording(spanLayer);
  const identity = await run(Effect.gen(function* () {
    const meter = yield* Visa.open(METER);
    const reading = yield* Effect.forkChild(meter.read({ timeout: Infinity }));
    yield* Effect.promise(() => eventually(() => named("read").length > 0));
    yield* Fiber.interrupt(reading);
    return yield* meter.query("*IDN?");
  }));
  assert.equal(named("read"), [[undefined, METER, "Interrupted", "Failure"]]);
  assert.match(identity, "34401A");
});

test("the GPIB and serial functions and the server have spans", async () => {
  const { named, run } = recording(spanLayer);
  const calls = [Effect.flip(Gpib.write("0:29", "*CLS")), Serial.bytesAtPort(0), Server.start(METER, { socket: 0 })];
  await run(Effect.withSpan(Effect.all(calls), "mine"));
  assert.equal(named("Gpib.write"), [["mine", "GPIB0", "NotFound", "Failure"]]);
  assert.equal(named("Serial.bytesAtPort"), [["mine", "serial port 0", "Success", "Success"]]);
  assert.equal(named("serve"), [["mine", METER, "Success", "Success"]]);
});

test("a call that is made of others is their parent", async () => {
  const { named, run } = recording(spanLayer);
  await run(Effect.flatMap(Visa.open(METER), (meter) => withCallSpan("outer", METER, meter.query("*IDN?"))));
  assert.equal(named("outer"), [[undefined, METER, "Success", "Success"]]);
  assert.is(named("query")[0][0], "benchwire.outer");
});

test("the promise API has spans through withLayer, under the layer's span", async () => {
  const { layer, named } = recording(spanLayer);
  const traced = promises.withLayer(Layer.provideMerge(Layer.span("run"), layer));
  const meter = await traced.open(METER);
  await meter.query("*IDN?");
  await failure(meter.read({ timeout: 10 }), "VI_ERROR_TMO");
  await meter.close();
  await traced.close();
  assert.equal(named("query"), [["run", METER, "Success", "Success"]]);
  assert.equal(named("read"), [["run", METER, "Timeout", "Failure"]]);
});

test("open, close and a GPIB function that succeeds name their resource", async () => {
  const { named, run } = recording(spanLayer);
  await run(
    Effect.andThen(Gpib.write("0:22", "*CLS"), Effect.flatMap(Visa.open("gpib::22"), (meter) => meter.close())),
  );
  assert.equal(named("Gpib.write"), [[undefined, "GPIB0", "Success", "Success"]]);
  for (const name of ["open", "close"]) assert.equal(named(name), [[undefined, METER, "Success", "Success"]]);
});

test("a driver's call is the parent of its messages", async () => {
  const { spans, layer } = recording(spanLayer);
  const traced = promises.withLayer(Layer.provideMerge(Layer.span("run"), layer));
  const meter = await traced.Instruments.hp34401a.open(METER);
  spans.length = 0;
  await meter.function.get();
  const [call, ...messages] = spans;
  await meter.close();
  await traced.close();
  assert.match(call.name, /^benchwire\.hp34401a\.function/);
  assert.equal(summary(call), ["run", METER, "Success", "Success"]);
  assert.equal([...new Set(messages.map((span) => summary(span)[0]))], [call.name]);
});

test.run();
