import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Sim } from "../../mod.ts";
import { echoInstrument } from "../support/echo_instrument.ts";
import { eventually, failure } from "../support/expect.ts";
import { openPty } from "../support/pty.ts";
import { lineSplitter, scriptedSocket } from "../support/scripted.ts";

const ALL = { socket: 0, vxi11: 0, hislip: 0 };
const PATIENT = { timeout: 20_000 };
const answersAs = (who) => (line) => line === "WHO?" ? `${who}\n` : undefined;

async function ask(name, question = "WHO?") {
  const session = await promises.open(name, PATIENT);
  return await session.query(question).finally(session.close);
}

async function using(things, body) {
  try {
    await body(...things);
  } finally {
    for (const thing of things.reverse()) await thing.close();
  }
}

test("each instrument has its own names on every protocol, and its own options", async () => {
  const [socket, pty] = [await scriptedSocket(answersAs("socket")), await openPty()];
  pty.onData(lineSplitter((line) => line === "WHO?\r" && pty.write("serial\n")));
  const serial = { resource: `ASRL${pty.path}::INSTR`, open: { writeTermination: "\r\n" } };
  const server = await promises.Server.start([socket.name, serial], { ...ALL, open: { baudRate: 19200 } });
  await using([socket, { close: pty.hangUp }, server], async () => {
    const [first, second] = server.instruments;
    assert.equal([server.resource, server.names, server.ports], [first.resource, first.names, first.ports]);
    assert.is(second.names.vxi11, `TCPIP::127.0.0.1,${server.ports.vxi11}::inst1::INSTR`);
    assert.is(second.names.hislip, `TCPIP::127.0.0.1::hislip1,${server.ports.hislip}::INSTR`);
    for (const name of Object.values(first.names)) assert.is(await ask(name), "socket");
    for (const name of Object.values(second.names)) assert.is(await ask(name), "serial");
    await failure(ask(second.names.vxi11.replace("inst1", "inst2")), "VI_ERROR_RSRC_NFOUND");
    assert.match(await ask(second.names.hislip.replace("hislip1", "hislip2")).catch(String), "hislip0 to hislip1");
  });
});

test("an instrument that is absent, hangs in a query or hangs while it opens holds up no other", async () => {
  const [good, silent, gone] = await Promise.all(
    [answersAs("good"), () => {}, () => {}].map((each) => scriptedSocket(each)),
  );
  await gone.close();
  const problems = [];
  const onProblem = (error, client) => problems.push([error.symbol, client]);
  const hislip = `TCPIP0::127.0.0.1::hislip0,${gone.port}::INSTR`;
  const server = await promises.Server.start([hislip, silent.name, good.name], { ...ALL, onProblem });
  assert.equal(problems, [["VI_ERROR_RSRC_NFOUND", hislip]]);
  // It now takes connections, and never says a word.
  const stuck = await scriptedSocket(() => {}, { port: gone.port });
  let ended = 0;
  const waiting = server.instruments.slice(0, 2).map(({ names }) => ask(names.vxi11).catch(() => ended++));
  await using([good, silent, server, stuck], async () => {
    await eventually(() => stuck.seen.connections > 0 && silent.seen.lines.includes("WHO?"));
    for (const name of Object.values(server.instruments[2].names)) assert.is(await ask(name), "good");
    assert.is(ended, 0);
  });
  await Promise.all(waiting);
});

test("an instrument that comes later, or comes back, is served under its name", async () => {
  const [good, away] = [await scriptedSocket(answersAs("good")), await scriptedSocket(() => {})];
  await away.close();
  await using([good, await promises.Server.start([away.name, good.name], ALL)], async (_, { names }) => {
    await ask(names.vxi11).then(assert.unreachable, () => {});
    for (const who of ["late", "back"]) {
      await using([await scriptedSocket(answersAs(who), { port: away.port })], async () => {
        await eventually(async () => await ask(names.vxi11).catch(() => {}) === who);
      });
    }
  });
});

test("GPIB neighbours are found whichever place the GPIB instrument has", async () => {
  const api = promises.withLayer(Sim.make({ instruments: { "GPIB0::3::INSTR": echoInstrument() } }).layer);
  await using([api, await api.Server.start(["ASRL1::INSTR", "GPIB0::22::INSTR"], ALL)], async (_, { names }) => {
    assert.is(await ask(names.vxi11.replace("inst0", "gpib0,3"), "ECHO? X"), "X");
    await failure(ask(names.vxi11.replace("inst0", "gpib1,3")), "VI_ERROR_RSRC_NFOUND");
  });
});

test("a wrong list or option is refused, though another instrument would open", async () => {
  await using([promises.withLayer(Sim.make().layer)], async ({ Server }) => {
    const [meter, source] = ["GPIB0::22::INSTR", "GPIB0::24::INSTR"];
    const refused = (resources, options, ...error) =>
      failure(Server.start(resources, { ...ALL, ...options }), ...error);
    await refused([], {}, "VI_ERROR_INV_PARAMETER", "at least one");
    await refused([meter, "gpib::22"], {}, "VI_ERROR_INV_PARAMETER", "listed twice");
    await refused([meter, { resource: source, baudRate: 1 }], {}, "VI_ERROR_INV_PARAMETER", "baudRate");
    await refused([meter, { resource: source, replies: "never" }], {}, "VI_ERROR_INV_PARAMETER", "replies");
    await refused([meter, { resource: source, open: { baudRate: 9600 } }], {}, "VI_ERROR_NSUP_ATTR", "baudRate");
    await refused([meter, source], { open: { baudRate: 9600 } }, "VI_ERROR_NSUP_ATTR", "baudRate");
    await refused(["ASRL77::INSTR", "ASRL78::INSTR"], {}, "VI_ERROR_RSRC_NFOUND");
  });
});

test.run();
