import { test } from "uvu";
import * as assert from "uvu/assert";
import { CurrentBackend } from "../../drivers/api/backend/current.ts";
import { Effect } from "../../drivers/platform/deps/effect.ts";
import { parseName } from "../../drivers/transports/names.ts";
import { Call } from "../../drivers/platform/seams/call.ts";
import { promises, Sim } from "../../mod.ts";
import { echoInstrument } from "../support/echo_instrument.ts";
import { bytes, eventually, failure, text } from "../support/expect.ts";

// These tests read the links themselves, since a session would hide the very bytes that they are about.

const [SOCKET, SERIAL, GPIB] = ["TCPIP0::bench::5025::SOCKET", "ASRL5::INSTR", "GPIB0::3::INSTR"];
const within = (work) => Call.run(10_000, work);
const counter = {
  description: "Counter",
  terminator: "\r",
  start() {
    let count = 0;
    return (line) => line === "UP" ? void count++ : line === "COUNT" ? String(count) : `WHAT ${line}`;
  },
};

function benchWith(name, habits, options) {
  const received = [];
  const bench = Sim.make(options ?? { instruments: { [name]: echoInstrument(received) } });
  if (habits) bench.habits(name, habits);
  const backend = Effect.runSync(Effect.provide(Effect.service(CurrentBackend), bench.layer));
  async function open() {
    const link = await within((call) => backend.open(parseName(name), { attributes: new Map() }, call));
    const send = (message) => within((call) => link.write(bytes(message), link.hasEnd, call));
    const read = async (room = 4096) => {
      const into = new Uint8Array(room);
      return text(into.subarray(0, (await within((call) => link.read(into, call))).count));
    };
    async function hear(expected) {
      let heard = "";
      while (heard.length < expected.length) heard += await read(expected.length - heard.length);
      assert.is(heard, expected);
    }
    return { link, send, read, hear, expect: (message, expected) => send(message).then(() => hear(expected)) };
  }
  return { bench, received, open };
}

for (const name of [SOCKET, SERIAL]) {
  test(`${name}: each opening is greeted, and every exchange ends with the prompt`, async () => {
    const { open } = benchWith(name, { greeting: "Hi\r\n", prompt: "G1> " });
    for (const token of ["A", "B"]) {
      const { link, expect } = await open();
      await expect(`SET ${token}\nGET?\nTYPO\n`, `Hi\r\nG1> G1> ${token}\nG1> G1> `);
      await link.close();
    }
  });

  test(`${name}: input is lost until the banner`, async () => {
    const { open, received } = benchWith(name, { deafFor: 100, greeting: "ready\r\n" });
    const { expect } = await open();
    await expect("SET LOST\n", "ready\r\n");
    await expect("ECHO? A\n", "A\n");
    assert.equal(received, ["A"]);
  });

  test(`${name}: it talks unasked, in fixed text or in answers`, async () => {
    await (await benchWith(name, { talks: { every: 2, text: "T\r\n" } }).open()).hear("T\r\nT\r\n");
    const { send, read, link } = await benchWith(name, { talks: { every: 2, query: "GET?" }, prompt: ">" }).open();
    await send("SET A\n");
    let heard = "";
    while (!heard.includes("A\nA\n")) heard += await read();
    assert.match(heard, /^(NONE\n)*>(A\n)+$/);
    await link.close();
  });

  test(`${name}: only the first command of a packet runs`, async () => {
    const { open, received } = benchWith(name, { firstCommandOnly: 60_000 });
    const { send, expect } = await open();
    await expect("ECHO? A\nSET B\n", "A\n");
    await send("SET C\n");
    assert.equal(received, ["A"]);
    const quick = benchWith(name, { firstCommandOnly: true });
    const other = await quick.open();
    await eventually(() => other.send("SET D\n").then(() => quick.received.length === 2));
  });
}

for (const name of [SOCKET, SERIAL, GPIB, "TCPIP0::bench::inst0::INSTR"]) {
  test(`${name}: set commands are acknowledged, and replies padded`, async () => {
    const { expect, send } = await benchWith(name, { acknowledge: "OK", padding: "\0\0" }).open();
    await expect("SET A\n", "OK\n\0\0");
    await expect("SAT A\n", "ERROR\n\0\0");
    await send("GOT?\n");
    await expect("GET?\n", "A\n\0\0");
  });

  test(`${name}: a typo leaves no trace, and replies have no termination`, async () => {
    const { expect, send } = await benchWith(name, { acknowledge: "OK", ignoresTypos: true, noTermination: true })
      .open();
    await send("SAT A\n");
    await expect("SYST:ERR?\n", '0,"No error"');
    await expect("BLOCK? 14\n", "#214\0\x01\x02\x03\x04\x05\x06\x07\b\t\n\v\f\r");
    await expect("GET?\n", "NONE");
  });

  test(`${name}: commands take their time, and replies come late`, async () => {
    const { open, received } = benchWith(name, { commandTime: 30, replyDelay: 40 });
    const { expect } = await open();
    const started = performance.now();
    await expect("ECHO? A\n", "A\n");
    assert.ok(performance.now() - started >= 65);
    assert.equal(received, ["A"]);
  });
}

test("a socket has no END or clear, a connection for each client, and replies in order", async () => {
  const { open } = benchWith(SOCKET, {});
  const [first, second] = [await open(), await open()];
  assert.equal([first.link.hasEnd, first.link.clear, first.link.reconnects], [false, undefined, true]);
  await first.send("ECHO? A\n");
  await first.send("ECHO? B\nECHO");
  await second.expect("ECHO? C\n", "C\n");
  await first.expect("? D\n", "A\nB\nD\n");
  await first.send("LATE? 20,OLD\n");
  await within((call) => first.link.recover(call, 0));
  await first.expect("SYST:ERR?\n", '0,"No error"\n');
});

test("with no habits, an instrument that only has a socket's name keeps END and clear", async () => {
  const { link } = await benchWith(SOCKET).open();
  assert.equal([link.hasEnd, typeof link.clear], [true, "function"]);
});

test("telnet options are offered, and the answers are no part of a command", async () => {
  const { expect } = await benchWith(SOCKET, { telnet: true }).open();
  await expect("\xff\xfe\x01\xff\xfe\x03ECHO? A\n", "\xff\xfb\x01\xff\xfb\x03A\n");
  await expect("STORE #13", "");
  await expect("\xff\xfe\x01\nSUM?\n", "3,510\n");
});

test("each connection needs its own log-in", async () => {
  const { open, received } = benchWith(SOCKET, { login: 'OPEN "guest"' });
  const { link, expect, send, read } = await open();
  await expect('OPEN "guest"\nECHO? A\n', "A\n");
  await within((call) => link.recover(call, 0));
  await send('SET B\nOPEN "guest"\nSET C\n');
  await failure(read(), "VI_ERROR_CONN_LOST");
  assert.equal(received, ["A"]);
});

test("one client at a time, until its commands have run", async () => {
  const { open, received } = benchWith(SOCKET, { oneClient: true, commandTime: 20 });
  const { link, send } = await open();
  await failure(open(), "VI_ERROR_RSRC_NFOUND", /one client/);
  await send("SET A\nSET B\n");
  await link.close();
  await eventually(() => open().then(() => true, () => false));
  assert.equal(received, ["A", "B"]);
});

for (const [dropsInputOnClose, expected] of [[false, ["A", "B"]], [true, ["A"]]]) {
  test(`with dropsInputOnClose ${dropsInputOnClose}, ${expected} run before the instrument closes`, async () => {
    const { open, received } = benchWith(SOCKET, { dropsInputOnClose, commandTime: 20 });
    const { link, send } = await open();
    await send("SET A\nSET B\n");
    await within((call) => link.shutdown(call));
    assert.equal(received, expected);
  });
}

test("a late reply on a serial line reaches whoever opens the port next", async () => {
  const { open } = benchWith(SERIAL, { replyDelay: 200 });
  const first = await open();
  await first.send("ECHO? OLD\n");
  await first.link.close();
  await (await open()).expect("ECHO? NEW\n", "OLD\nNEW\n");
});

test("faults strike on top of habits, and unplugging ends a connection for good", async () => {
  for (const name of [SOCKET, SERIAL]) {
    const { open, bench } = benchWith(name, { prompt: ">" });
    const { expect, read } = await open();
    bench.faults(name).truncate(2);
    await expect("ECHO? ABC\nECHO? D\n", "ABD\n>");
    const waiting = failure(read(), "VI_ERROR_CONN_LOST");
    bench.faults(name).unplug();
    await waiting;
    bench.faults(name).replug();
    await (await open()).expect("ECHO? E\n", "E\n>");
    await failure(read(), "VI_ERROR_CONN_LOST");
  }
});

test("a clear resets a built-in meter or a line instrument, only with the habit", async () => {
  for (const [resetsOnClear, mode, count] of [[false, '"RES"', "1"], [true, '"VOLT"', "0"]]) {
    const bench = Sim.make({ instruments: { [GPIB]: counter } });
    for (const name of [GPIB, "GPIB0::22::INSTR"]) bench.habits(name, { resetsOnClear });
    const lab = promises.withLayer(bench.layer);
    for (const [name, set, ask, expected] of [["GPIB::22", "CONF:RES", "FUNC?", mode], [GPIB, "UP", "COUNT", count]]) {
      const session = await lab.open(name);
      await session.write(set);
      await session.clear();
      assert.is((await session.query(ask).finally(session.close)).trim(), expected);
    }
  }
});

test("a line instrument's complaints and the Fluke's are dropped as typos", async () => {
  const own = benchWith(SOCKET, { ignoresTypos: "WHAT", acknowledge: "" }, { instruments: { [SOCKET]: counter } });
  await (await own.open()).expect("UP\nOOPS\nCOUNT\n", "\r1\r");
  await (await benchWith("ASRL1::INSTR", { ignoresTypos: true }, {}).open()).expect("OOPS\nRATE?\n", "M\r\n=>\r\n");
});

test("a moved instrument gives the same readings under its new name only", async () => {
  const reading = async (name, options) => {
    const session = await promises.withLayer(Sim.make(options).layer).open(name);
    return await session.query("MEAS:RES?").finally(session.close);
  };
  for (const name of [SOCKET, SERIAL]) {
    const options = { move: { "GPIB::22": name } };
    assert.is(await reading(name, options), await reading("GPIB::22"));
    assert.is((await benchWith(name, undefined, options).open()).link.hasEnd, false);
    await failure(reading("GPIB::22", options), "VI_ERROR_RSRC_NFOUND");
  }
  await failure(reading(SOCKET, { move: { [GPIB]: SOCKET } }), "VI_ERROR_RSRC_NFOUND", /move names GPIB0::3/);
  await failure(reading("GPIB::5", { move: { "GPIB::22": "GPIB::5" } }), "VI_ERROR_INV_PARAMETER", /two instruments/);
});

test("a session with the matching options reads a moved meter that has many habits", async () => {
  const bench = Sim.make({ noise: 0, move: { "GPIB::22": SOCKET } });
  const prompt = "DMM> ";
  bench.habits(SOCKET, { telnet: true, greeting: "Hi\r\n", prompt, login: "IN", oneClient: true, commandTime: 3 });
  const meter = await promises.withLayer(bench.layer).open(SOCKET, { greeting: true, prompt, onConnect: "IN" });
  await meter.write("CONF:RES");
  assert.is(Number(await meter.query("READ?").finally(meter.close)), 1000);
});

test("habits that cannot work are refused by name", async () => {
  const bench = Sim.make({ instruments: { [GPIB]: counter }, move: { [GPIB]: SERIAL } });
  for (
    const [name, habits, message] of [
      ["GPIB::22", { greeting: "Hi" }, /greeting needs a raw socket or a serial port; the option move/],
      [SERIAL, { login: "IN" }, /login needs a raw socket/],
      [SOCKET, { resetsOnClear: true }, /needs a cable with device clear/],
      [SOCKET, { greets: "Hi" }, /no habit "greets"; there are greeting/],
      [SOCKET, { prompt: "" }, /prompt must be/],
      [SOCKET, { prompt: "Ω>" }, /Latin-1/],
      [SOCKET, { acknowledge: "OK\n" }, /no line end/],
      [SOCKET, { deafFor: NaN }, /deafFor must be/],
      [SOCKET, { talks: { every: 0, text: "A" } }, /talks must be/],
      [SOCKET, { talks: { every: 5, text: "A", query: "B?" } }, /talks must be/],
      [SOCKET, null, /an object/],
      [SERIAL, { ignoresTypos: true }, /line instrument/],
    ]
  ) assert.throws(() => bench.habits(name, habits), message);
  await failure(benchWith(SOCKET, {}, {}).open(), "VI_ERROR_RSRC_NFOUND", /habits were asked for/);
});

test.run();
