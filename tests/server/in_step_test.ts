import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { eventually, failure, sleep, text } from "../support/expect.ts";
import { rawClient } from "../support/raw_peer.ts";
import { serveEcho } from "../support/served.ts";
import { untidyPty, untidySocket } from "../support/untidy.ts";
import { apiWithLink, packetLink } from "../support/wires.ts";

const PROTOCOLS = ["socket", "hislip", "vxi11"];
const cleanUps = [];
test.after.each(async () => {
  for (const close of cleanUps.splice(0)) await close().catch?.(() => {});
});
function kept(thing) {
  cleanUps.unshift(async () => await thing.close());
  return thing;
}

async function served(habits, open = {}, options = {}, start = untidySocket) {
  const instrument = kept(await start(habits));
  const [problems, notices] = [[], []];
  const server = kept(
    await promises.Server.start(instrument.name, {
      socket: 0,
      hislip: 0,
      vxi11: 0,
      open: { quietTime: 100, onNotice: (notice) => notices.push(notice), ...open },
      onProblem: (error) => problems.push(error.detail),
      ...options,
    }),
  );
  return {
    instrument,
    server,
    problems,
    notices,
    raw: async () => kept(await rawClient(server.ports.socket)),
    open: async (protocol) => kept(await promises.open(server.names[protocol], { timeout: 20_000 })),
  };
}

const greets = { onConnect: (send) => send("Welcome to G1\r\n") };
const HABITS = {
  "a greeting": [greets, { greeting: true }],
  "a greeting that no option names": [greets, {}],
  "acknowledgements": [{ afterCommand: "OK\r\n" }, { acknowledge: "OK" }],
  "a prompt": [{ onConnect: (send) => send("G1> "), afterCommand: "G1> ", afterReply: "G1> " }, { prompt: "G1> " }],
  "no termination": [{ terminator: "" }, { silence: 30 }],
  "a marker question": [{}, { sync: "*IDN?", openDelay: 20 }],
};
for (const [name, [habits, options]] of Object.entries(HABITS)) {
  test(`clients of an instrument with ${name} get only their replies`, async () => {
    const { open, raw, instrument, problems } = await served(habits, options);
    const bare = await raw();
    bare.send("SET 0\n");
    await Promise.all(PROTOCOLS.map(async (protocol) => {
      const session = await open(protocol);
      for (const round of [1, 2]) {
        await session.write(`SET ${protocol}${round}`);
        assert.is(await session.query(`ECHO? ${protocol}${round}`), `${protocol}${round}`);
      }
    }));
    assert.equal([await bare.query("ECHO? 7"), bare.unread, problems], ["7", "", []]);
    assert.equal([instrument.ran.filter((line) => line.startsWith("SET")).length, instrument.connections], [7, 1]);
  });
}

test("an acknowledgement that no option names reaches no other client, and is no reply", async () => {
  const { open, raw } = await served({ afterCommand: "OK\r\n" });
  const [bare, asking] = [await raw(), await open("vxi11")];
  assert.is(await bare.query("SET 1"), "OK");
  await asking.write("SET 2");
  assert.equal([await bare.query("ECHO? 3"), await asking.query("ECHO? 4")], ["3", "4"]);
});

test("a wrong acknowledgement fails the write, and is reported", async () => {
  const { open, problems } = await served({ afterCommand: "ERR 3\r\n" }, { acknowledge: "OK" });
  await failure((await open("vxi11")).write("SET 1"), "VI_ERROR_IO");
  assert.match(problems.join(), "ERR 3");
});

test("onConnect runs again on a new connection, of which the program is told", async () => {
  const options = { onConnect: "USER A", recover: "reconnect" };
  const { raw, instrument, notices } = await served({}, options, { replyTimeout: 20 });
  (await raw()).send("TYPO?\n");
  await eventually(() => instrument.ran.includes("TYPO?"));
  assert.is(await (await raw()).query("ECHO? 1"), "1");
  assert.equal([instrument.ran, notices.map(({ kind }) => kind)], [["USER A", "TYPO?", "USER A", "ECHO? 1"], [
    "reconnect",
  ]]);
});

for (const protocol of PROTOCOLS) {
  for (const start of [untidySocket, untidyPty]) {
    test(`a ${protocol} client's stop passes an unanswered query and those in line (${start.name})`, async () => {
      const { raw, open, instrument } = await served({}, {}, { replyTimeout: Infinity }, start);
      const [first, second, stopping] = [await raw(), await raw(), await open(protocol)];
      first.send("HOLD? 1\n");
      await eventually(() => instrument.held.length === 1);
      second.send("ECHO? 2\n");
      await stopping.write("OUTP OFF");
      await stopping.close();
      await eventually(() => instrument.raw.includes("OUTP OFF"));
      assert.equal([instrument.raw, instrument.connections], ["HOLD? 1\nOUTP OFF\n", 1]);
      instrument.release();
      assert.equal([await first.line(), await second.line()], ["1", "2"]);
    });
  }

  test(`a ${protocol} client's command during a slow query runs, and its acknowledgement reaches nobody`, async () => {
    const { raw, open, instrument, notices } = await served({ afterCommand: "OK\r\n" });
    const [slow, leaving] = [await raw(), await open(protocol)];
    slow.send("HOLD? 1\n");
    await eventually(() => instrument.held.length === 1);
    await leaving.write("OUTP OFF");
    await leaving.close();
    await eventually(() => instrument.raw.includes("OUTP OFF"));
    instrument.release();
    await eventually(() => notices.some(({ message }) => message.includes("OK")));
    assert.equal([await slow.line(), await slow.query("ECHO? 2")], ["1", "2"]);
  });

  test(`text that begins as a block does passes both ways for a ${protocol} client, and so does a block`, async () => {
    const replies = { "SN?": "ACME,PSU-1,SN #4123456,1.0", "DATA?": ":CURVE #15a\nb\nc", "RAW?": "#13\n\x00\n" };
    const { open, instrument } = await served({ run: (command) => replies[command] });
    const session = await open(protocol);
    assert.is(await session.query("SN?"), replies["SN?"]);
    await session.write("NAME SN #4123456");
    assert.is(await session.query("ECHO? SN #4123456"), "SN #4123456");
    assert.equal(instrument.raw, "SN?\nNAME SN #4123456\nECHO? SN #4123456\n");
    assert.is(text(await session.queryBlock("DATA?")), "a\nb\nc");
    assert.is(text(await session.queryBlock("RAW?")), "\n\x00\n");
  });

  test(`stopping the server delivers a ${protocol} client's commands`, async () => {
    const { open, server, instrument, problems } = await served({ dropsUnrun: true });
    const session = await open(protocol);
    await session.query("*IDN?");
    for (let index = 0; index < 20; index++) await session.write(`SET ${index}`);
    await server.close();
    assert.equal([instrument.ran.filter((line) => line.startsWith("SET")).length, problems], [20, []]);
  });
}

test("a departed client's command runs, however long its query before it waits in line", async () => {
  const { raw, open, instrument, problems } = await served({}, {}, { replyTimeout: Infinity });
  const [slow, bare, session] = [await raw(), await raw(), await open("hislip")];
  slow.send("HOLD? 1\n");
  await eventually(() => instrument.held.length === 1);
  bare.socket.end("ECHO? 2\nOUTP1 OFF\n");
  await session.write("ECHO? 3");
  await session.write("OUTP2 OFF");
  await session.close();
  // Longer than a HiSLIP session may stay idle with one channel closed.
  await sleep(16_000);
  instrument.release();
  await eventually(() => instrument.ran.includes("OUTP1 OFF") && instrument.ran.includes("OUTP2 OFF"));
  assert.equal(problems, []);
});

test("a command does not wait for another client's recovery", async () => {
  let asked = 0;
  const habits = { run: (command) => command === "*IDN?" && ++asked === 2 ? null : undefined };
  const { raw, instrument } = await served(habits, { recover: "drain" }, { replyTimeout: 30_000 });
  const [first, second, third] = [await raw(), await raw(), await raw()];
  await first.query("*IDN?");
  first.send("TYPO?\n");
  await eventually(() => instrument.ran.includes("TYPO?"));
  first.close();
  second.send("ECHO? 2\n");
  await eventually(() => instrument.raw.endsWith("TYPO?\n*IDN?\n"));
  third.send("OUTP OFF\n");
  assert.equal([await second.line(), instrument.ran[2]], ["2", "OUTP OFF"]);
});

test("a command that a lock still keeps out when the server stops is reported", async () => {
  const echo = await serveEcho();
  await kept(await promises.open(echo.names.vxi11)).lock();
  kept(await rawClient(echo.ports.socket)).send("SET OFF\n");
  await sleep(100);
  await echo.close();
  assert.match(echo.problems.map(({ detail }) => detail).join(), /SET OFF.*may not have been run: the server stopped/);
});

test("a trigger and a command pass an unanswered query, and an older instrument is never cleared", async () => {
  const events = [];
  const note = (event) => () => Promise.resolve(void events.push(event));
  const link = packetLink([], true, { clear: note("clear"), recover: note("clear"), trigger: note("trigger") });
  const options = { socket: 0, vxi11: 0, replyTimeout: Infinity, open: { quietTime: 10 } };
  const { ports, names } = kept(await apiWithLink(() => link).Server.start("GPIB0::1::INSTR", options));
  const [first, other] = [kept(await rawClient(ports.socket)), kept(await promises.open(names.vxi11))];
  first.send("RANGE?\n");
  await eventually(() => link.written.length === 1);
  await other.assertTrigger();
  await other.write("F0X", { timeout: 20_000 });
  first.close();
  await other.write("ID?", { timeout: 20_000 });
  assert.equal([events, link.written.map(([data]) => data)], [["trigger"], ["RANGE?\n", "F0X\n", "ID?\n"]]);
});

test.run();
