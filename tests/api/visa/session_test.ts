import { Effect, Exit, Fiber } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { errorCluster, explain, IoError, promises, Sim, Visa } from "../../../mod.ts";
import { eventually, failure, sleep } from "../../support/expect.ts";
import { playScene, scene } from "../../support/scene.ts";
import { scriptedSocket } from "../../support/scripted.ts";
import { apiWithLink, packetLink, withInstrument } from "../../support/wires.ts";

const METER = "GPIB0::22::INSTR";

test("a session closes with its scope, also when its fiber is interrupted", async () => {
  const server = await scriptedSocket(() => {});
  const fiber = Effect.runFork(
    Effect.scoped(Effect.flatMap(Visa.open(server.name), (s) => s.query("A?", { timeout: Infinity }))),
  );
  await eventually(() => server.seen.lines.length === 1);
  await Effect.runPromise(Fiber.interrupt(fiber));
  await eventually(() => server.sockets.size === 0);
  await server.close();
});

test("an error is Effect's failure, and gives the manual's cluster", async () => {
  const exit = await Effect.runPromiseExit(Effect.scoped(Visa.open("GPIB0::31")));
  assert.equal(errorCluster(exit), { status: true, code: -1073807342, source: "open" });
  assert.equal(errorCluster(Exit.succeed(1)), { status: false, code: 0, source: "" });
  const [settled] = await Promise.allSettled([promises.open("nothing::at::all")]);
  assert.instance(settled.reason, IoError);
  assert.is(errorCluster(settled).code, -1073807342);
  const caught = Visa.open("?::").pipe(
    Effect.scoped,
    Effect.catchTag("IoError", ({ symbol }) => Effect.succeed(symbol)),
  );
  assert.is(await Effect.runPromise(caught), "VI_ERROR_INV_RSRC_NAME");
});

test("codes are explained from any spelling", () => {
  for (const code of [-1073807339, "-1073807339", "0xBFFF0015", "bfff0015", "3221159957", " vi_error_tmo "]) {
    assert.equal(explain(code).map(({ symbol }) => symbol), ["VI_ERROR_TMO"]);
  }
  assert.equal(explain("12abc"), []);
  assert.equal(explain(-1).map(({ family }) => family), ["serial"]);
  assert.equal(explain(-1305).map(({ code }) => code), [-1305]);
  assert.match(Visa.statusDescription(2), /^ENOL: /);
});

test("a refused connection says so, and missing hardware is never simulated", async () => {
  const server = await scriptedSocket(() => {});
  await server.close();
  const error = await failure(promises.open(server.name), "VI_ERROR_RSRC_NFOUND", /refused/);
  assert.match(error.message, `127.0.0.1::${server.port}`);
});

test("under the simulator no name reaches the network", async () => {
  const server = await scriptedSocket(() => {});
  await failure(promises.withLayer(Sim.layer).open(server.name), "VI_ERROR_RSRC_NFOUND", /simulator is on/);
  assert.is(server.seen.connections, 0);
  await server.close();
});

test("a fault for an instrument that is not on the bench is an error, not a fault that never strikes", async () => {
  const bench = Sim.make();
  bench.faults("GPIB0::23").silence();
  await failure(promises.withLayer(bench.layer).open(METER), "VI_ERROR_RSRC_NFOUND", /faults.*GPIB0::23/);
  assert.throws(() => bench.faults("GPIB0::2"), /no instrument/);
});

test("an instrument that is slow to let us in works with the defaults", async () => {
  const admitted = sleep(400);
  await withInstrument(scriptedSocket, () => admitted.then(() => "in\n"), { timeout: undefined }, async (session) => {
    assert.is(await session.query("A?"), "in");
  });
});

test("IPv6 works", async () => {
  await withInstrument((answer) => scriptedSocket(answer, { host: "::1" }), { "A?": "six\n" }, {}, async (session) => {
    assert.is(await session.query("A?"), "six");
    assert.is(await session.getAttribute("tcpipAddress"), "::1");
  });
});

test("a greeting that came unasked is not the answer to the first query", async () => {
  const greeting = (answer) => scriptedSocket(answer, { onConnect: ({ send }) => send("Welcome\n") });
  await withInstrument(greeting, { "A?": "a\n" }, {}, async (session) => {
    await sleep(300);
    assert.is(await session.query("A?"), "a");
  });
});

test("a connection that was closed while idle is reported, and not made again unasked", async () => {
  await withInstrument(scriptedSocket, { "A?": "a\n" }, {}, async (session, { sockets, seen }) => {
    await session.query("A?");
    sockets.forEach((socket) => socket.end());
    await sleep(300);
    for (let attempt = 0; attempt < 2; attempt++) {
      await failure(session.write("OUTP ON"), "VI_ERROR_CONN_LOST", /open the resource again/);
    }
    assert.equal([seen.lines, seen.connections], [["A?"], 1]);
  });
});

test("a write that the instrument does not take times out, and its rest is not the start of the next command", async () => {
  const deaf = (answer) =>
    scriptedSocket(answer, { onConnect: ({ socket }) => first && (first = false, socket.pause()) });
  let first = true;
  await withInstrument(deaf, { "A?": "a\n" }, {}, async (session) => {
    const { count } = await failure(session.writeBytes(new Uint8Array(64 << 20), { timeout: 200 }), "VI_ERROR_TMO");
    assert.ok(count < 64 << 20);
    assert.is(await session.query("A?"), "a");
  });
});

test("a signal that is already aborted sends nothing, and a closed session says so", async () => {
  const link = packetLink([]);
  const session = await apiWithLink(() => link).open(METER);
  await failure(session.write("OUTP ON", { signal: AbortSignal.abort() }), "VI_ERROR_ABORT");
  await failure(session.write("OUTP ON", { timeout: NaN }), "VI_ERROR_INV_PARAMETER");
  await failure(session.queryBlock("A?", { type: "int16" }), "VI_ERROR_INV_PARAMETER", /i16/);
  await failure(session.queryBlock("A?", { byteorder: "little" }), "VI_ERROR_INV_PARAMETER", /"byteorder".*byteOrder/);
  await failure(session.query("A?", 5000), "VI_ERROR_INV_PARAMETER", /options must be an object/);
  await session[Symbol.asyncDispose]();
  await session.close();
  await failure(session.write("OUTP ON"), "VI_ERROR_INV_OBJECT");
  await failure(session.getAttribute("timeout"), "VI_ERROR_INV_OBJECT");
  assert.equal(link.written, []);
});

test("an aborted call names its operation and its resource", async () => {
  const lab = promises.withLayer(Sim.layer);
  const session = await lab.open(METER);
  const generator = await lab.Instruments.agilent33220a.open("GPIB0::10::INSTR");
  const placeOf = async (call) => {
    const { source, resource } = await failure(call, "VI_ERROR_ABORT");
    return [source, resource];
  };
  const aborted = { signal: AbortSignal.abort() };
  assert.equal(await placeOf(session.read({ timeout: 60_000, signal: AbortSignal.timeout(10) })), ["read", METER]);
  assert.equal(await placeOf(generator.frequency.get(aborted)), ["frequency.get", "GPIB0::10::INSTR"]);
  assert.equal(await placeOf(lab.Gpib.read("22", 1, aborted)), ["Gpib.read", undefined]);
  await Promise.all([session.close(), generator.close()]);
});

test("a call that closing cuts short says that the session was closed, whatever the link makes of it", async () => {
  let lose;
  const read = () => new Promise((_, reject) => lose = () => reject(new IoError("VI_ERROR_CONN_LOST", "gone")));
  const session = await apiWithLink(() => packetLink([], false, { read, close: () => Promise.resolve(lose()) })).open(
    METER,
  );
  const reading = failure(session.read(), "VI_ERROR_INV_OBJECT");
  await eventually(() => lose);
  await Promise.all([reading, session.close()]);
});

test("what opens just as the caller gives up is closed again", async () => {
  let closed = false;
  const controller = new AbortController();
  const api = apiWithLink(
    () => (controller.abort(), packetLink([], false, { close: () => Promise.resolve(closed = true) })),
  );
  await failure(api.open(METER, { signal: controller.signal }), "VI_ERROR_ABORT");
  assert.ok(closed);
});

test("a reserved session keeps other callers out until it is released", async () => {
  const link = packetLink([]);
  const session = await apiWithLink(() => link).open(METER);
  const turn = await session.reserve();
  await turn.write("SELECT 1");
  const other = session.write("SELECT 2");
  await sleep(10);
  await turn.write("VOLT 5");
  await turn.close();
  await other;
  await turn.write("AFTER");
  assert.equal(link.written.map(([data]) => data.trim()), ["SELECT 1", "VOLT 5", "SELECT 2", "AFTER"]);
});

test("two sessions to one GPIB instrument never get each other's replies", async () => {
  const bench = Sim.make();
  const api = promises.withLayer(bench.layer);
  const [first, second] = [await api.open(METER), await api.open(METER)];
  bench.faults(METER).delay(30);
  assert.equal(await Promise.all([first.query("*OPC?"), second.query("*TST?")]), ["1", "+0"]);
  bench.faults(METER).delay(100);
  await failure(first.query("*OPC?", { timeout: 20 }), "VI_ERROR_TMO");
  assert.match(await second.query("*IDN?"), "34401A");
});

test("an assignment, which would reach no instrument, is an error", async () => {
  const api = promises.withLayer(Sim.make().layer);
  const [session, generator] = [await api.open(METER), await api.Instruments.agilent33220a.open("GPIB0::10")];
  assert.throws(() => session.timeout = 5000, /not extensible/);
  assert.throws(() => generator.frequency = 3, /read only/);
  assert.throws(() => generator.frequency.value = 3, /not extensible/);
  await Promise.all([session.close(), generator.close()]);
});

test("a program ends by itself after a time-out, even with its session left open", async () => {
  const server = await scriptedSocket(() => {});
  assert.equal(await playScene([server.name]), { code: 0, output: "VI_ERROR_TMO\n" });
  await server.close();
});

if (scene === undefined) test.run();
else {console.log(
    await (await promises.open(scene[0], { timeout: 1e9 })).read({ timeout: 50 }).catch(({ symbol }) => symbol),
  );}
