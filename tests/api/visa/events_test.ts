import { Effect, Stream } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { IoError, promises, Sim, Visa } from "../../../mod.ts";
import { failure, sleep } from "../../support/expect.ts";
import { scriptedSocket } from "../../support/scripted.ts";
import { apiWithLink, packetLink, withInstrument } from "../../support/wires.ts";

const METER = "GPIB0::22::INSTR";
const REQUEST_SERVICE = "*CLS;*ESE 1;*SRE 32;*OPC";

/** A session whose events the test raises itself. */
async function driven(options) {
  const feeds = {};
  const subscribe = (
    feed,
  ) => (feeds[feed.type] = feed, Promise.resolve(() => Promise.resolve(delete feeds[feed.type])));
  const session = await apiWithLink(() => packetLink([], true, { subscribe })).open("VXI0::1", options);
  return { session, feeds, raise: (event) => feeds[event.type]?.emit(event) };
}

test("a service request is queued, and the status byte still shows it", async () => {
  const meter = await promises.withLayer(Sim.layer).open(METER);
  await failure(meter.waitOnEvent("serviceRequest"), "VI_ERROR_NENABLED");
  await meter.enableEvent(0x3fff200b);
  const waiting = meter.waitOnEvent("all");
  await meter.write(REQUEST_SERVICE);
  const { type, code, lost } = await waiting;
  assert.equal({ type, code, lost }, { type: "serviceRequest", code: 0x3fff200b, lost: 0 });
  assert.equal([await meter.readStb(), await meter.readStb()], [0x60, 0x20]);
  await failure(meter.waitOnEvent("serviceRequest", { timeout: 20 }), "VI_ERROR_TMO");
});

test("a full queue keeps the oldest events and reports the loss; its length then freezes", async () => {
  const { session, raise } = await driven({ maxQueueLength: 2 });
  await session.enableEvent("vxiSignal");
  for (const statusId of [1, 2, 3, 4, 5]) raise({ type: "vxiSignal", statusId });
  assert.equal(await session.waitOnEvent("all"), { type: "vxiSignal", statusId: 1, code: 0x3fff2020, lost: 3 });
  assert.equal(await session.waitOnEvent("all"), { type: "vxiSignal", statusId: 2, code: 0x3fff2020, lost: 0 });
  await session.disableEvent("all");
  await failure(session.setAttribute("maxQueueLength", 9), "VI_ERROR_ATTR_READONLY");
});

test("disabling keeps what is queued, and discarding drops one type or all", async () => {
  const { session, raise, feeds } = await driven();
  for (const type of ["trigger", "vxiSignal"]) await session.enableEvent(type);
  for (const type of ["vxiSignal", "trigger", "trigger", "vxiSignal"]) raise({ type });
  await session.disableEvent(0x3fff7fff);
  assert.equal(feeds, {});
  assert.is((await session.waitOnEvent(0xbfff200a)).type, "trigger");
  assert.equal([await session.discardEvents("trigger"), await session.discardEvents("all")], [1, 2]);
  await failure(session.waitOnEvent("all"), "VI_ERROR_NENABLED");
  await session.enableEvent("all");
  assert.equal(Object.keys(feeds), ["trigger", "vxiSignal"]);
  await session.close();
  assert.equal(feeds, {});
});

test("a wrong type, mechanism or protocol has the manual's code", async () => {
  const meter = await promises.withLayer(Sim.layer).open(METER);
  for (const call of [meter.enableEvent, meter.disableEvent, meter.discardEvents]) {
    await failure(call(0x1234), "VI_ERROR_INV_EVENT");
    await failure(call("serviceRequest", { mechanism: 2 }), "VI_ERROR_INV_MECH");
  }
  await failure(meter.enableEvent("vxiSignal"), "VI_ERROR_INV_EVENT");
  for (const protocol of ["on", 2, 5, 3]) await failure(meter.assertTrigger({ protocol }), "VI_ERROR_INV_PROT");
  await failure(meter.controlRen("sideways"), "VI_ERROR_INV_PARAMETER");
});

test("trigger and clear reach the instrument", async () => {
  const meter = await promises.withLayer(Sim.layer).open(METER);
  await meter.write("TRIG:SOUR BUS;:SAMP:COUN 3;:INIT");
  await meter.assertTrigger();
  assert.is((await meter.queryNumbers("FETC?")).length, 3);
  await meter.write("*IDN?");
  assert.is(await meter.readStb() & 0x10, 0x10);
  await meter.clear();
  assert.is(await meter.readStb() & 0x10, 0);
});

test("a lost connection, or closing, ends a wait", async () => {
  const { session, feeds } = await driven({ timeout: Infinity });
  await session.enableEvent("serviceRequest");
  const waiting = failure(session.waitOnEvent("all"), "VI_ERROR_CONN_LOST");
  feeds.serviceRequest.fail(new IoError("VI_ERROR_CONN_LOST", "gone"));
  await waiting;
  await session.enableEvent("trigger");
  await Promise.all([failure(session.waitOnEvent("all"), "VI_ERROR_INV_OBJECT"), sleep(5).then(session.close)]);
});

test("events come as a Stream", async () => {
  const program = Effect.gen(function* () {
    const meter = yield* Visa.open(METER);
    yield* meter.enableEvent("serviceRequest");
    yield* meter.write(REQUEST_SERVICE);
    const again = Effect.tap(meter.readStb(), () => meter.write(REQUEST_SERVICE));
    return yield* meter.events("serviceRequest").pipe(Stream.mapEffect(() => again), Stream.take(3), Stream.runCollect);
  });
  assert.equal(await Effect.runPromise(Effect.provide(Effect.scoped(program), Sim.layer)), [0x60, 0x60, 0x60]);
});

test("an async iterator enables its events while it runs, and obeys its signal", async () => {
  const { session, feeds, raise } = await driven();
  const beat = setInterval(() => raise({ type: "vxiSignal", statusId: 7 }), 2);
  for await (const { statusId } of session.events("vxiSignal")) {
    assert.is(statusId, 7);
    break;
  }
  clearInterval(beat);
  assert.equal(feeds, {});
  const iterator = session.events("trigger", { signal: AbortSignal.timeout(20) })[Symbol.asyncIterator]();
  await failure(iterator.next(), "VI_ERROR_ABORT");
  assert.equal(feeds, {});
});

test("completion is awaited by service request, leaving others their turns and the masks as they were", async () => {
  const api = promises.withLayer(Sim.layer);
  const meter = await api.open(METER, { timeout: 10_000 });
  await meter.write("*CLS;*ESE 16;*SRE 8;:TRIG:SOUR BUS;:INIT");
  let done = false;
  const waiting = meter.waitForCompletion().finally(() => done = true);
  await sleep(60);
  assert.not(done);
  await meter.assertTrigger();
  assert.equal(await waiting, { eventStatus: 1, by: "serviceRequest" });
  assert.is(await meter.query("*ESE?;*SRE?"), "+16;+8");
});

test("completion is polled for on a socket, and an old bit does not count", async () => {
  const registers = ["1", "0", "32", "1"];
  await withInstrument(
    scriptedSocket,
    (line) => line === "*ESR?" && `${registers.shift()}\n`,
    {},
    async (session, { seen }) => {
      assert.equal(await session.waitForCompletion({ interval: 1 }), { eventStatus: 33, by: "polling" });
      assert.equal(seen.lines, ["*ESR?", "*OPC", "*ESR?", "*ESR?", "*ESR?"]);
      await failure(session.enableEvent("serviceRequest"), "VI_ERROR_INV_EVENT");
    },
  );
});

test.run();
