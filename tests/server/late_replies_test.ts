import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { eventually, failure, sleep } from "../support/expect.ts";
import { rawClient } from "../support/raw_peer.ts";
import { CORE, rawClient as rpcClient, textAt } from "../support/raw_rpc.ts";
import { WIRES } from "../support/wires.ts";

// A serial line or a socket has no device clear, so a reply that nobody waits for any more may still come.

const cleanUps = [];
test.after.each(async () => {
  for (const close of cleanUps.splice(0)) await close();
});
const kept = (thing) => (cleanUps.unshift(thing.close), thing);

/** The instrument answers `NAME?` with NAME. It answers `SLOW?` at `finish()`, and nothing else until then. */
async function served(wire, options) {
  let busy = Promise.resolve();
  let finish;
  const instrument = kept(
    await WIRES[wire](async (line) => {
      if (line === "SLOW?") busy = new Promise((resolve) => finish = resolve);
      await busy;
      if (line === "SECOND?") await sleep(30);
      return line.endsWith("?") && line !== "NONSENSE?" ? `${line.slice(0, -1)}\n` : undefined;
    }),
  );
  const problems = [];
  const { ports, names } = kept(
    await promises.Server.start(instrument.name, {
      socket: 0,
      hislip: 0,
      vxi11: 0,
      replyTimeout: 50,
      open: { quietTime: 100 },
      onProblem: (error) => problems.push(error.detail),
      ...options,
    }),
  );
  return {
    ports,
    problems,
    finish: () => finish(),
    heard: (line, times = 1) => eventually(() => instrument.seen.lines.filter((each) => each === line).length >= times),
    raw: async () => kept(await rawClient(ports.socket)),
    open: async (protocol) => kept(await promises.open(names[protocol], { timeout: 20_000 })),
  };
}

test("a socket's reply that comes after replyTimeout goes down with its connection", async () => {
  const { raw, heard, finish } = await served("socket");
  const [slow, other] = [await raw(), await raw()];
  slow.send("SLOW?\n");
  await heard("SLOW?");
  other.send("MINE?\n");
  await heard("MINE?");
  finish();
  assert.equal([await other.line(), await other.query("NEXT?"), slow.unread], ["MINE", "NEXT", ""]);
});

for (const protocol of ["socket", "hislip", "vxi11"]) {
  test(`a serial reply that comes after replyTimeout is not taken for a ${protocol} client's`, async () => {
    const { raw, open, heard, finish, problems } = await served("pseudo-terminal");
    const [slow, other] = [await raw(), await open(protocol)];
    slow.send("SLOW?\n");
    await heard("SLOW?");
    const refused = protocol === "socket"
      ? failure(other.query("MINE?"), "VI_ERROR_CONN_LOST")
      : failure(other.query("MINE?"), "VI_ERROR_IO");
    await heard("MINE?");
    finish();
    await refused;
    assert.is(await (protocol === "socket" ? slow : other).query("NEXT?"), "NEXT");
    if (protocol !== "hislip") assert.match(problems.join(), "earlier query");
  });
}

test("a late serial reply is not passed to a client that has only sent a command", async () => {
  const { raw, heard, finish } = await served("pseudo-terminal");
  const [slow, other] = [await raw(), await raw()];
  slow.send("SLOW?\n");
  await heard("SLOW?");
  other.send("SET\n");
  await heard("SET");
  finish();
  await sleep(50);
  assert.is(other.unread, "");
});

test("a late serial reply that a slow query hid does not shift the replies after it", async () => {
  const { raw, open, heard, finish } = await served("pseudo-terminal");
  const [slow, other] = [await raw(), await open("vxi11")];
  slow.send("SLOW?\n");
  await heard("SLOW?");
  const mistaken = other.query("SLOW?");
  await heard("SLOW?", 2);
  finish();
  await mistaken;
  const refused = failure(other.query("MINE?"), "VI_ERROR_IO");
  await heard("MINE?");
  finish();
  await refused;
  assert.is(await other.query("NEXT?"), "NEXT");
});

test("a serial query that is never answered costs the next client only time", async () => {
  const { raw, heard } = await served("pseudo-terminal");
  const [mistaken, other] = [await raw(), await raw()];
  mistaken.send("NONSENSE?\n");
  await heard("NONSENSE?");
  assert.equal([await other.query("MINE?"), await other.query("NEXT?"), mistaken.unread], ["MINE", "NEXT", ""]);
});

for (const wire of Object.keys(WIRES)) {
  test(`with replies "queries", each query on a ${wire} is waited for`, async () => {
    const { raw, heard, finish } = await served(wire, { replies: "queries", replyTimeout: 20_000 });
    const [first, other] = [await raw(), await raw()];
    first.send("SLOW?\nSECOND?\n");
    await heard("SECOND?");
    finish();
    assert.equal([await first.line(), await first.line(), await other.query("MINE?")], ["SLOW", "SECOND", "MINE"]);
  });

  test(`a VXI-11 client that gave up a read on a ${wire} does not get that reply to its next query`, async () => {
    const { ports, heard, finish } = await served(wire);
    const client = kept(await rpcClient(ports.vxi11));
    const [, link] = (await client.call(CORE, 10, 1, 0, 0, "inst0")).words;
    const write = (command) => client.call(CORE, 11, link, 20_000, 0, 8, command);
    const read = (timeout) => client.call(CORE, 12, link, 100, timeout, 0, 0, 0);
    await write("SLOW?\n");
    await heard("SLOW?");
    assert.is((await read(10)).words[0], 15);
    finish();
    await sleep(20);
    await write("NEXT?\n");
    assert.is(textAt((await read(20_000)).body, 2), "NEXT\n");
  });
}

test.run();
