import { Effect, Exit } from "effect";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { CurrentBackend } from "../../drivers/api/backend/current.ts";
import { hardwareLayer, promises, Sim, Trace, Visa } from "../../mod.ts";
import { bytes, failure, sleep, text } from "../support/expect.ts";
import { scriptedSocket } from "../support/scripted.ts";
import {
  linesOf,
  newPath,
  outcome,
  record,
  recordReal,
  replay,
  roundTrip,
  tour,
  using,
  withSession,
} from "./support.ts";

const METER = "GPIB0::22::INSTR";
const GENERATOR = "GPIB0::10::INSTR";
const MISMATCH = "VI_ERROR_INV_SETUP";

const sending = (...commands) => (api) =>
  withSession(api, GENERATOR, async (session) => {
    const replies = [];
    for (const each of commands) replies.push(await (each.endsWith("?") ? session.query(each) : session.write(each)));
    return replies;
  });

/** A trace that is written from its description in the docs, with no times. */
function written(...lines) {
  const path = newPath();
  const all = [{ format: "benchwire-trace", version: 1 }, ...lines];
  writeFileSync(path, all.map((line) => `${JSON.stringify(line)}\n`).join(""));
  return path;
}
const opening = (can = ["end"], on = METER) => ({ id: 1, on, op: "open", as: "session", result: { can } });
const exchange = (command, reply, more = {}) => [
  { id: 1, op: "write", data: `${command}\n`, end: true, ...more },
  { id: 1, op: "read", data: `${reply}\n`, end: true, ...more },
];

async function entriesOf(below, program, options) {
  const entries = [];
  await using(below, Trace.layer({ ...options, onEntry: (entry) => entries.push(entry) }), program);
  return entries;
}

test("a trace shows bytes, results and the bus commands behind a session, live, recorded or replayed", async () => {
  const program = (api) => withSession(api, METER, async (meter) => (await meter.query("*OPC?"), meter.readStb()));
  const path = newPath();
  const bench = promises.withLayer(Sim.layer);
  const runs = [
    await entriesOf(bench, program),
    await using(bench, Trace.record(path), (api) => entriesOf(api, program)),
    await using(promises, Trace.replay(path), (api) => entriesOf(api, program)),
  ];
  for (const entries of runs) {
    assert.equal(entries.map(({ operation, detail, bytes, commands }) => [operation, detail, bytes, commands]), [
      ["open", "as=session", undefined, undefined],
      ["write", '"*OPC?\\n" END', 6, "MTA0 UNL MLA22"],
      ["read", '"1\\n" END', 2, "UNL MLA0 MTA22"],
      ["poll", "= 0x0", undefined, "UNL MLA0 SPE MTA22 SPD UNT"],
      ["close", "", undefined, undefined],
    ]);
    assert.match(
      entries[1].text,
      /^[\d:.]{12} +[\d.]+ ms {2}GPIB0::22::INSTR {2}write .* {2}6 B {2}\[MTA0 UNL MLA22\]$/,
    );
    assert.equal(JSON.parse(JSON.stringify(entries)), entries);
  }
});

test("a trace escapes an instrument's bytes, cuts them short, and shows errors", async () => {
  const bench = Sim.make();
  bench.faults(METER).garbage({ reply: `\x1b[2J\x9b${"x".repeat(500)}\n` });
  const entries = await entriesOf(promises.withLayer(bench.layer), async (api) => {
    await withSession(api, METER, (meter) => meter.query("*IDN?"));
    await outcome(api.open("GPIB0::3::INSTR"));
  }, { maxBytes: 8 });
  assert.is(entries[2].detail.replace(" END", ""), '"\\x1b[2J\\x9bxxx"…');
  assert.is(entries.at(-1).error.symbol, "VI_ERROR_RSRC_NFOUND");
});

test("a listener that throws does not fail the call, and no layer means no wrapper", async () => {
  const onEntry = () => assert.unreachable("from the listener");
  assert.equal(await using(promises.withLayer(Sim.layer), Trace.layer({ onEntry }), sending("*OPC?")), ["1"]);
  const backendOf = (layer) => Effect.runPromise(Effect.provide(CurrentBackend, layer));
  assert.is(await backendOf(Trace.beneath(hardwareLayer)), await backendOf(hardwareLayer));
});

test("sessions, buses, ports, registers, listings and events replay alike", async () => {
  assert.equal((await roundTrip(tour)).result.words, [1, 7, 0xfffe, 0xfffe]);
});

test("drivers, locks, attributes and a serial session replay alike", () =>
  roundTrip(async (api) => {
    const scope = await api.Instruments.hp34401a.open(METER, { reset: true });
    const reading = await scope.read();
    await scope.close();
    return withSession(api, "ASRL1::INSTR", async (meter) => [
      reading,
      (await meter.lock({ type: "shared" })).depth,
      await meter.unlock(),
      await meter.getAttribute("baudRate"),
      await meter.query("*IDN?"),
      await outcome(meter.query("NONSENSE", { timeout: 50 })),
      await outcome(meter.clear()),
      await api.Visa.list("?*"),
    ], { baudRate: 9600 });
  }));

test("bus management, modem lines, triggers and shared memory replay alike", async () => {
  const { path } = await roundTrip(async (api) => {
    const { Gpib, Ieee4882, Serial } = api;
    const seen = [];
    for (const command of ["sic", "sre 1", "gts 0", "cac 1", "ist 1", "rsv 1", "rpp", "llo", "off", "sic"]) {
      seen.push(await Gpib.misc(command));
    }
    seen.push(await Ieee4882.findLstn([3, 22]), await Ieee4882.allSPoll([10, 22]), await Ieee4882.testSRQ());
    await Serial.init(1);
    await Serial.setLines(1, { rts: false });
    await Serial.init(1);
    seen.push(await Serial.getLines(2), await Serial.close(1), await Serial.close(2));
    await withSession(api, METER, (meter) => meter.assertTrigger());
    await withSession(api, "VXI0::32::INSTR", async (memory) => memory.memoryFree(await memory.memoryAllocation(64)));
    return seen;
  });
  const operations = linesOf(path).map(({ op }) => op);
  const wanted = "ifc ren standby take-control board parallel-poll lines drive reset trigger allocate free".split(" ");
  assert.equal(wanted.filter((op) => !operations.includes(op)), []);
});

test("an adapter that does its own addressing replays, and a replay can be recorded again", async () => {
  const can = ["late-addressing", "addressed-write", "addressed-read", "poll", "pass-control"];
  const lines = [
    { id: 1, on: "GPIB0", op: "open", as: "bus", result: { can } },
    { id: 1, op: "address", result: { primary: 0 } },
    ...exchange("READ?", 1.5, { primary: 9, secondary: 0 }),
    { id: 1, op: "poll", primary: 9, result: 16 },
    { id: 1, op: "pass-control", primary: 9 },
  ];
  const program = async ({ Gpib, Ieee4882 }) => {
    await Gpib.write("9+0", "READ?\n");
    const seen = [text((await Gpib.read("9+0", 100)).data), (await Ieee4882.readStatus(9)).statusByte];
    await Ieee4882.passControl(9);
    return seen;
  };
  const { path, result } = await roundTrip(
    program,
    Trace.replay(written(...lines, { id: 1, op: "status", result: 0 })),
  );
  assert.equal(result, ["1.5\n", 16]);
  const again = linesOf(path).slice(1).filter(({ op }) => op !== "status");
  assert.equal(
    again.map(({ t: _t, ms: _ms, call: _call, ...line }) => line),
    lines.map((line) => ({ on: "GPIB0", ...line })),
  );
});

test("errors come back with their symbol, words, status and partial bytes", async () => {
  const bench = Sim.make();
  bench.faults(METER).truncate(5, { match: "*IDN?", count: 2 });
  bench.faults(METER).disconnect({ match: "READ?" });
  const { result } = await roundTrip(async (api) => [
    await outcome(api.open("GPIB0::3::INSTR")),
    await outcome(api.Gpib.write("3", "x")),
    await outcome(api.Gpib.write("7:3", "x")),
    await api.Gpib.write("22", "*IDN?\n"),
    await outcome(api.Gpib.read("22", 100, { timeout: 100 })),
    ...await withSession(api, METER, async (meter) => [
      await outcome(meter.query("*IDN?", { timeout: 100 })),
      await meter.query("*OPC?"),
      await outcome(meter.query("READ?")),
    ]),
  ], bench.layer);
  assert.equal(
    result.map(({ symbol }) => symbol).filter(Boolean),
    ["VI_ERROR_RSRC_NFOUND", "ENOL", "ENEB", "EABO", "VI_ERROR_TMO", "VI_ERROR_CONN_LOST"],
  );
  assert.equal([text(result[4].partial), text(result[5].partial)], ["HEWLE", "HEWLE"]);
});

// With a time-out or a pause of an hour, these end only if the replay does not wait.
const HOUR = 3_600_000;

test("recorded time-outs and the pauses of waitForCompletion take no time", async () => {
  let polls = 0;
  const instrument = await scriptedSocket((line) => line === "*ESR?" ? `${Number(++polls === 5)}\n` : undefined);
  const program = (interval, timeout) => (api) =>
    withSession(api, instrument.name, async (session) => [
      await session.waitForCompletion({ interval, timeout: 2 * HOUR }),
      (await outcome(session.waitForCompletion({ interval: 10 * interval, timeout }))).symbol,
      (await outcome(session.query("SILENCE?", { timeout }))).symbol,
    ]);
  const { path, result } = await recordReal(program(2, 110)).finally(instrument.close);
  assert.equal(result, [{ eventStatus: 1, by: "polling" }, "VI_ERROR_TMO", "VI_ERROR_TMO"]);
  assert.equal(await replay(path, program(HOUR, HOUR)), result);
});

test("a wait for a service request skips the polls that filled its time", async () => {
  const call = { call: 1 };
  const event = { id: 1, op: "event", event: "serviceRequest" };
  const poll = (result) => ({ id: 1, op: "poll", result, ...call });
  const path = written(
    opening(["end", "poll", "subscribe"]),
    ...exchange("*ESR?", 0, call),
    { id: 1, op: "subscribe", event: "serviceRequest", line: -1, ...call },
    ...exchange("*ESE?", 0, call),
    ...exchange("*SRE?", 0, call),
    exchange("*ESE 1;*SRE 32;*OPC", "", call)[0],
    ...Array(3600).fill(poll(0)),
    event,
    poll(96),
    ...exchange("*ESR?", 1, call),
    { id: 1, op: "unsubscribe", event: "serviceRequest" },
    exchange("*ESE 0;*SRE 0")[0],
  );
  const done = await replay(
    path,
    (api) => withSession(api, METER, (meter) => meter.waitForCompletion({ timeout: 20_000 })),
  );
  assert.equal(done, { eventStatus: 1, by: "serviceRequest" });
});

test("an event does not come before a wait that timed out", async () => {
  const bench = Sim.make();
  bench.faults(METER).delay(250, { match: "*IDN?" });
  const program = (timeout) => (api) =>
    withSession(api, METER, async (meter) => {
      await meter.enableEvent("serviceRequest");
      await meter.write("*SRE 16");
      await meter.write("*IDN?");
      const early = await outcome(meter.waitOnEvent("serviceRequest", { timeout }));
      return [early.symbol, await meter.waitOnEvent("serviceRequest", { timeout: 10_000 }), await meter.read()];
    });
  const { path, result } = await record(program(1), bench.layer);
  assert.is(result[0], "VI_ERROR_TMO");
  assert.equal(await replay(path, program(HOUR)), result);
});

test("the GPIB waits replay, beside the calls that end them", async () => {
  const program = (timeout) => async ({ Gpib, Ieee4882 }) => {
    const idle = [await Ieee4882.waitSRQ({ timeout }), await Gpib.waitForRqs("22", { timeout })];
    const requested = Gpib.waitForRqs("22");
    await sleep(5);
    await Gpib.write("22", "*ESE 1;*SRE 32;*OPC\n");
    const own = await requested;
    await Gpib.write("10", "*ESE 1;*SRE 32;*OPC\n");
    // Another device now holds SRQ, so this one is polled until the time is up.
    return [idle[0].srq, idle[1].statusByte, own.statusByte, (await Gpib.waitForRqs("22", { timeout })).statusByte];
  };
  const { path, result } = await record(program(40));
  assert.equal(result, [false, -1, 96, -1]);
  assert.equal(await replay(path, program(HOUR)), result);
});

test("a wait for one device's request replays wherever in a turn its time ran out", async () => {
  const command = (data) => ({ id: 1, op: "command", data });
  const turn = (call) => [
    { id: 1, call: 2, op: "wait", mask: 0x1000, background: true, result: 0x1020 },
    { ...command("? \x18V"), call },
    { id: 1, call, op: "read", data: "\0" },
    command("\x19_"),
  ];
  const start = [{ ...opening([], "GPIB0"), as: "bus" }, { id: 1, op: "address", result: { primary: 0 } }];
  const end = [{ id: 1, call: 1, op: "expire" }, { id: 1, op: "status", result: 0x1020 }];
  for (const turns of [0, 1, 1000]) {
    const before = Array.from({ length: turns }, (_, index) => turn(10 + index)).flat();
    for (const [done, recorded] of [[1, 1], [1, 2], [2, 2], [2, 3], [1, 4], [2, 4], [3, 4], [4, 4]]) {
      const path = written(...start, ...before, ...turn(3).slice(0, done), ...end, ...turn(3).slice(done, recorded));
      const { statusByte } = await replay(path, ({ Gpib }) => Gpib.waitForRqs("22", { timeout: HOUR }));
      assert.is(statusByte, -1);
    }
  }
});

test("a status loop that ends on time may make more or fewer turns, but not for ever", async () => {
  const path = written(
    opening(),
    ...[0, 100, 200, 300].flatMap((t) => exchange("*STB?", 0, { t })),
    exchange("ABOR")[0],
  );
  const looping = (turns, query = "*STB?") => (api) =>
    withSession(api, METER, async (meter) => {
      for (let turn = 0; turn < turns; turn++) assert.is(await meter.query(query), "0");
      await meter.write("ABOR");
    });
  for (const turns of [1, 4, 7]) await replay(path, looping(turns));
  await failure(replay(path, looping(Infinity)), MISMATCH, /does write "\*STB\?.*line 11 .*ABOR/);
  const readings = written(opening(), ...[0, 10].flatMap((t) => exchange("READ?", 0, { t })), exchange("ABOR")[0]);
  for (const turns of [1, 3]) await failure(replay(readings, looping(turns, "READ?")), MISMATCH);
});

test("the order between instruments may change, on sessions and on one bus", async () => {
  const program = (pauses) => (api) =>
    Promise.all([METER, GENERATOR].map(async (name, index) => {
      await sleep(pauses[index]);
      const address = name.split("::")[1];
      await api.Gpib.write(address, "*IDN?\n");
      await sleep(pauses[index]);
      return [await api.Gpib.read(address, 100), await withSession(api, name, (session) => session.query("*TST?"))];
    }));
  const { path, result } = await record(program([0, 20]));
  assert.equal(await replay(path, program([20, 0])), result);
});

test("callers that share a session get their own replies, but settings keep their order", async () => {
  const bench = () => {
    const made = Sim.make();
    made.faults(METER).delay(60, { count: Infinity });
    return made.layer;
  };
  const program = (send, commands, pause) => (api) =>
    withSession(api, METER, (meter) =>
      withSession(api, GENERATOR, (generator) =>
        Promise.all([
          meter.query("*OPC?").then(() => generator[send](commands[0])),
          sleep(pause).then(() => generator[send](commands[1])),
        ])));
  const asking = program("query", ["FREQ?", "VOLT?"], 10);
  await roundTrip(asking, bench());
  const setting = program("write", ["OUTP ON", "VOLT 1"], 10);
  await failure(replay((await record(setting, bench())).path, setting), MISMATCH, /OUTP ON.*VOLT 1/);
});

test("another caller may come between the polls of waitForCompletion", async () => {
  let finished = false;
  const instrument = await scriptedSocket((line) => {
    finished ||= line === "ABOR";
    return line === "*ESR?" ? `${Number(finished)}\n` : undefined;
  });
  const program = (api) =>
    withSession(
      api,
      instrument.name,
      (session) =>
        Promise.all([session.waitForCompletion({ interval: 10 }), sleep(60).then(() => session.write("ABOR"))]),
    );
  await roundTrip(program, hardwareLayer).finally(instrument.close);
});

test("a port's read waits for the write that came before it, and bytes can be polled for", async () => {
  const { result } = await roundTrip(async ({ Serial }) => {
    const order = [];
    await Serial.init(0);
    const reading = Serial.read(0, 5).then((data) => order.push(text(data)));
    await sleep(20);
    order.push("writing");
    await Serial.write(0, "*IDN?\n");
    await reading;
    while (await Serial.bytesAtPort(0) === 0) await sleep(1);
    await Serial.close(0);
    await Serial.init(1);
    const pending = outcome(Serial.read(1, 1));
    await sleep(5);
    await Serial.close(1);
    return [...order, (await pending).symbol];
  });
  assert.equal(result, ["writing", "FLUKE", "VI_ERROR_CONN_LOST"]);
});

test("a replay does not hang on input that the program never causes", async () => {
  const path = written(
    { id: 1, on: "port 0", op: "open", as: "port", result: { can: [] } },
    { id: 1, op: "configure", settings: {} },
    { id: 1, op: "available", result: 0 },
    { id: 1, op: "write", data: "GO\n" },
    { id: 1, op: "read", data: "1" },
  );
  const polling = async ({ Serial }) => {
    while (await Serial.bytesAtPort(0) === 0);
  };
  await Promise.all([
    failure(replay(path, ({ Serial }) => Serial.read(0, 1, { timeout: Infinity })), MISMATCH, /does read.*line 5.*GO/),
    failure(replay(path, polling), MISMATCH, /does available.*line 5.*GO/),
  ]);
});

test("a call that the program cancelled waits to be cancelled again", async () => {
  const { result } = await roundTrip((api) =>
    withSession(api, METER, async (meter) => {
      const stopping = new AbortController();
      setTimeout(() => stopping.abort(), 30);
      const { symbol } = await outcome(meter.read({ signal: stopping.signal }));
      return [symbol, stopping.signal.aborted, await meter.query("*OPC?")];
    })
  );
  assert.equal(result, ["VI_ERROR_ABORT", true, "1"]);
});

test("a mismatch shows both commands and the line, lasts, and is reported again at the end", async () => {
  const { path } = await record(sending("FREQ 1000", "FREQ?"));
  const shown = /GPIB0::10::INSTR: .*does write "FREQ 2000\\n" END, but line 3 of .* has write "FREQ 1000\\n" END/;
  await failure(replay(path, sending("FREQ 2000")), MISMATCH, shown);
  await failure(replay(path, sending("FREQ?", "FREQ 1000")), MISMATCH, /line 3/);
  await failure(replay(path, sending("FREQ 1000", "FREQ?", "OUTP ON")), MISMATCH, /OUTP ON.*line 6 .* has close/);
  const catching = (api) =>
    withSession(api, GENERATOR, async (generator) => {
      await outcome(generator.write("FREQ 2000"));
      await failure(generator.write("FREQ 1000"), MISMATCH);
    });
  await failure(replay(path, catching), MISMATCH, shown);
  await failure(replay(path, (api) => catching(api).then(() => api.open(GENERATOR))), MISMATCH, shown);
});

test("a mismatch far into a long command shows the place", async () => {
  const long = (last) => sending(`DATA VOLATILE,${"0,".repeat(200)}${last}`);
  await failure(replay((await record(long(1))).path, long(0.5)), MISMATCH, /0,0\.5\\n.*0,1\\n.*first 414 bytes agree/);
});

test("what is left over is reported, unless that is allowed or the program failed", async () => {
  const { path } = await record(sending("FREQ 1000", "FREQ?"));
  await failure(replay(path, sending("FREQ 1000")), MISMATCH, /2 operations left over, from line 4 .*FREQ\?/);
  await replay(path, sending("FREQ 1000"), { allowLeftovers: true });
  const run = (effect) => Effect.runPromiseExit(Effect.provide(Effect.scoped(effect), Trace.replay(path)));
  assert.match(String(await run(Visa.open(GENERATOR))), /3 operations left over/);
  assert.equal(await run(Effect.fail("own")), Exit.fail("own"));
});

test("how the reads were split or sized makes no difference", async () => {
  const reply = "#15a\nb\xffc\n";
  const splits = [[reply], [...reply], [reply.slice(0, -1), "\n"]];
  for (const pieces of splits) {
    const reads = pieces.map((data) => ({ id: 1, call: 1, op: "read", data }));
    const path = written(opening([]), exchange("CURV?")[0], ...reads, ...exchange("*OPC?", 1));
    const block = async (meter) => [text(await meter.queryBlock("CURV?")), await meter.query("*OPC?")];
    assert.equal(await replay(path, (api) => withSession(api, METER, block)), ["a\nb\xffc", "1"]);
  }
  const inPieces = (size) => async ({ Serial }) => {
    await Serial.write(0, "*IDN?\n");
    let all = "";
    while (all.length < 12) all += text(await Serial.read(0, size));
    return all;
  };
  const { path, result } = await record(inPieces(4));
  for (const size of [1, 12]) assert.is(await replay(path, inPieces(size)), result);
});

test("a large block goes on short lines, and comes back whole with no connection made", async () => {
  const data = Uint8Array.from({ length: 1_000_000 }, (_, index) => index * 7 % 251);
  const instrument = await scriptedSocket((line) => line === "CURV?" ? `#71000000${text(data)}\n` : undefined);
  const program = (api) =>
    withSession(api, instrument.name, async (session) => {
      const block = await session.queryBlock("CURV?", { timeout: 30_000 });
      await session.writeBlock("DATA", block.subarray(0, 200_000), { timeout: 30_000 });
      return text(block);
    });
  const { path, result } = await roundTrip(program, hardwareLayer).finally(instrument.close);
  assert.ok(result === text(data));
  assert.is(instrument.seen.connections, 1);
  assert.ok(readFileSync(path, "latin1").split("\n").every((line) => line.length < 66_000));
});

test("aliases come from the trace, and other names can be changed", async () => {
  const identify = (name) => (api) => withSession(api, name, (session) => session.query("*IDN?"));
  const traceOf = (name) =>
    written({ op: "aliases", result: { dmm: name } }, opening(["end"], name), ...exchange("*IDN?", "ACME"));
  const serial = traceOf("ASRL/dev/ttyUSB7::INSTR");
  assert.is(await replay(serial, identify("DMM")), "ACME");
  await failure(replay(serial, identify("COM3")), MISMATCH, /has "ASRL\/dev\/ttyUSB7::INSTR".*rename/);
  assert.is(await replay(serial, identify("COM3"), { rename: { COM3: "/dev/ttyUSB7" } }), "ACME");
  for (const form of ["127.0.0.1::#::SOCKET", "127.0.0.1,#::inst0::INSTR", "127.0.0.1::hislip0,#::INSTR"]) {
    const at = (port) => `TCPIP0::${form.replace("#", port)}`;
    assert.is(await replay(traceOf(at(40001)), identify(at(40002))), "ACME");
  }
  const { path } = await record(({ Serial }) => Serial.write(1, bytes("x")));
  await replay(path, ({ Serial }) => Serial.write("COM9", "x"), { rename: { COM9: "1" } });
});

test("instruments put beneath a trace are recorded in it, and replaced by its replay", async () => {
  const program = (api) => using(api, Trace.beneath(Sim.layer), sending("FREQ?"));
  const { path } = await roundTrip(program);
  writeFileSync(path, readFileSync(path, "utf8").replace(/"data":"\+1[^"]*"/, '"data":"42\\n"'));
  assert.equal(await replay(path, program), ["42"]);
  assert.is(await replay(written(), (api) => api.from(Trace.isReplaying)()), true);
});

test("a file is overwritten only when asked, and has each line before its call returns", async () => {
  const path = newPath();
  const bench = promises.withLayer(Sim.layer);
  writeFileSync(path, "precious");
  await failure(using(bench, Trace.record(path), sending("*RST")), "VI_ERROR_FILE_ACCESS", /exists already/);
  assert.is(readFileSync(path, "utf8"), "precious");
  await using(bench, Trace.record(path, { overwrite: true }), (api) =>
    withSession(api, METER, async (meter) => {
      await meter.write("*RST");
      assert.is(linesOf(path).at(-1).data, "*RST\n");
    }));
  await failure(replay(`${path}.absent`, sending()), "VI_ERROR_FILE_ACCESS", /no such file/);
  assert.not.ok(existsSync(`${path}.absent`));
});

test.run();
