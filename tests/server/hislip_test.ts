import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises } from "../../mod.ts";
import { later } from "../support/clock.ts";
import { eventually, text } from "../support/expect.ts";
import { hislipBytes, hislipPeer, rawClient, size64 } from "../support/raw_peer.ts";
import { serveEcho } from "../support/served.ts";
import { apiWithLink, packetLink } from "../support/wires.ts";

// The client's side is played by hand, in the bytes of IVI-6.1: type, control code and parameter.

const cleanUps = [];
test.after.each(async () => {
  for (const close of cleanUps.splice(0)) await close();
});
const kept = (thing) => (cleanUps.unshift(thing.close), thing);
const serve = async (options) => kept(await serveEcho({ vxi11: undefined, ...options }));
const connect = async ({ ports }) => kept(hislipPeer(await rawClient(ports.hislip)));

async function session(served) {
  const [sync, control] = [await connect(served), await connect(served)];
  sync.say("00 00 02005a5a", "HiSLIP0");
  const [head] = await sync.next();
  assert.is(head.slice(0, 10), "01 00 0100");
  const ask = (request, response, payload) => (control.say(request, payload), control.hear(response));
  await ask(`11 00 0000${head.slice(10)}`, "12 00 00007878");
  const clear = async (mode) => {
    await ask("13 00 00000000", "17 00 00000000");
    sync.say(`08 ${mode} 00000000`);
    await sync.hear(`09 ${mode} 00000000`);
  };
  return { sync, control, ask, clear };
}

test("a reply carries the id of the query's last part, in messages of the agreed size", async () => {
  const { sync, control } = await session(await serve());
  control.say("0f 00 00000000", size64(20));
  await control.hear("10 00 00000000", size64(2 ** 20));
  sync.say("06 00 ffffff00", "ECHO? AB");
  sync.say("07 00 ffffff02", "CDEF");
  await sync.hear("06 00 ffffff02", "ABCD");
  await sync.hear("07 00 ffffff02", "EF\n");
});

test("MAV stands from the reply until RMT-delivered, and a request for service shows it", async () => {
  const { sync, control, ask } = await session(await serve());
  await ask("15 00 fffffefe", "16 00 00000000");
  sync.say("07 00 ffffff00", "*SRE 16;ECHO? A\n");
  await sync.hear("07 00 ffffff00", "A\n");
  await control.hear("14 50 00000000");
  await ask("15 00 ffffff00", "16 50 00000000");
  await ask("15 00 ffffff00", "16 10 00000000");
  await ask("15 01 ffffff00", "16 00 00000000");
});

test("in synchronized mode a new query replaces a slow one, and a command interrupts its reply", async () => {
  const served = await serve({ open: { recover: "clear" } });
  const { sync, control } = await session(served);
  sync.say("07 00 ffffff00", "LATE? 60000,OLD\n");
  sync.say("07 00 ffffff02", "ECHO? NEW\n");
  await sync.hear("07 00 ffffff02", "NEW\n");
  sync.send(hislipBytes("07 01 ffffff04", "LATE? 100,OLD\n") + hislipBytes("07 00 ffffff06", "SET A\n"));
  await control.hear("0e 00 ffffff06");
  await sync.hear("0d 00 ffffff06");
  assert.match(served.problems.at(-1).message, /interrupted/);
});

test("a device clear drops what is under way, and can switch to overlapped mode", async () => {
  const served = await serve();
  const { sync, ask, clear } = await session(served);
  sync.say("07 00 ffffff00", "LATE? 60000,OLD\n");
  sync.say("06 00 ffffff02", "SET HALF");
  await eventually(() => served.tokens.includes("OLD"));
  await clear("01");
  sync.say("07 00 ffffff00", "SET A\n");
  sync.say("07 00 ffffff02", "LATE? 20,B\n");
  sync.say("07 00 ffffff04", "GET?\n");
  await sync.hear("07 00 ffffff00", "B\n");
  await sync.hear("07 00 ffffff02", "A\n");
  await ask("15 01 ffffff00", "16 10 00000000");
  await ask("15 01 ffffff02", "16 00 00000000");
});

test("shared and exclusive locks follow the standard's table", async () => {
  const served = await serve();
  const [first, second, third] = [await session(served), await session(served), await session(served)];
  await first.ask("04 00 fffffefe", "05 03 00000000");
  await first.ask("04 01 00000000", "05 01 00000000", "key");
  await first.ask("04 01 00000000", "05 03 00000000", "key");
  await second.ask("04 01 00000000", "05 01 00000000", "key");
  await third.ask("04 01 00000005", "05 00 00000000", "other");
  await third.ask("04 01 00000000", "05 00 00000000");
  await second.ask("04 01 00000000", "05 01 00000000");
  await third.ask("18 00 00000000", "19 01 00000002");
  await third.ask("04 01 00000000", "05 01 00000000", "key");
  await third.ask("04 00 fffffefe", "05 02 00000000");
  first.sync.say("07 00 ffffff00", "GET?\n");
  // The release overtakes the message that it names.
  second.control.say("04 00 ffffff00");
  await third.ask("18 00 00000000", "19 01 00000002");
  second.sync.say("07 00 ffffff00", "SET LOCKED\n");
  await second.control.hear("05 01 00000000");
  await first.sync.hear("07 00 ffffff00", "LOCKED\n");
  await second.ask("04 00 ffffff00", "05 02 00000000");
  third.control.say("04 01 ffffffff");
  first.sync.close();
  await third.control.hear("05 01 00000000");
  await third.ask("04 01 00000000", "05 03 00000000", "key");
});

test("a device clear ends a wait for a lock, and does not disturb the holder", async () => {
  const served = await serve();
  const [holder, other] = [await session(served), await session(served)];
  await holder.ask("04 01 00000000", "05 01 00000000");
  holder.sync.say("07 00 ffffff00", "LATE? 100,MINE\n");
  other.sync.say("07 00 ffffff00", "SET OTHER\n");
  other.control.say("04 01 ffffffff");
  await other.ask("13 00 00000000", "05 00 00000000");
  await other.control.hear("17 00 00000000");
  other.sync.say("08 00 00000000");
  await other.sync.hear("09 00 00000000");
  await holder.sync.hear("07 00 ffffff00", "MINE\n");
  await holder.ask("04 00 ffffff00", "05 01 00000000");
  other.sync.say("07 00 ffffff00", "GET?\n");
  await other.sync.hear("07 00 ffffff00", "NONE\n");
});

test("trigger and remote reach the instrument in order", async () => {
  const note = (what) => Promise.resolve(void link.written.push([what]));
  const link = packetLink([], true, { trigger: () => note("trigger"), remote: note });
  const { sync, ask } = await session(kept(await apiWithLink(() => link).Server.start("GPIB::1", { hislip: 0 })));
  sync.say("07 00 ffffff00", "INIT\n");
  sync.say("0c 00 ffffff02");
  await ask("0a 05 ffffff02", "0b 00 00000000");
  assert.equal(link.written.map(([what]) => what), ["INIT\n", "trigger", "goRemoteAndLockOut"]);
});

test("a remote request of a client that is locked out is confirmed at once, and carried out later", async () => {
  const modes = [];
  const link = packetLink([], true, { remote: (mode) => Promise.resolve(void modes.push(mode)) });
  const server = kept(await apiWithLink(() => link).Server.start("GPIB::1", { hislip: 0 }));
  const [holder, other] = [await session(server), await session(server)];
  await holder.ask("04 01 00000000", "05 01 00000000");
  await other.ask("0a 05 fffffefe", "0b 00 00000000");
  await other.ask("0a 06 fffffefe", "0b 00 00000000");
  assert.equal(modes, []);
  await holder.ask("04 00 fffffefe", "05 01 00000000");
  await eventually(() => modes.length === 2);
  assert.equal(modes, ["goRemoteAndLockOut", "goLocal"]);
});

test("a device clear is acknowledged while a release waits for a message, and the lock goes", async () => {
  const link = packetLink([], true, {
    write: (data, _end, call) => (link.written.push(data), call.race(new Promise(() => {}))),
  });
  const server = kept(await apiWithLink(() => link).Server.start("GPIB::1", { hislip: 0, replyTimeout: Infinity }));
  const { sync, control, ask } = await session(server);
  await ask("04 01 00000000", "05 01 00000000");
  sync.say("07 00 ffffff00", "STUCK\n");
  await eventually(() => link.written.length > 0);
  control.say("04 00 ffffff00");
  await ask("13 00 00000000", "05 01 00000000");
  await control.hear("17 00 00000000");
  await ask("18 00 00000000", "19 00 00000000");
});

test("mistakes that the session survives get an Error", async () => {
  const { sync, control } = await session(await serve({ maxMessageSize: 10 }));
  sync.say("63 00 00000000", "what");
  await sync.hear("03 01 00000000", /99/);
  control.say("80 00 00000000");
  await control.hear("03 03 00000000", /128/);
  control.say("0a 07 fffffefe");
  await control.hear("03 02 00000000", /no code 7/);
  sync.say("06 00 ffffff00", "SET TOOLONG");
  sync.say("07 00 ffffff02", ";SET TAIL");
  await sync.hear("03 04 00000000", /10 bytes/);
  sync.say("07 00 ffffff04", "GET?\n");
  await sync.hear("07 00 ffffff04", "NONE\n");
});

test("a vendor's message of 70 kB gets an Error, and the session goes on (6.9)", async () => {
  const { sync, control, ask } = await session(await serve());
  for (const channel of [sync, control]) {
    channel.say("ff 00 00000000", "v".repeat(70_000));
    await channel.hear("03 03 00000000", /255/);
  }
  await ask("15 00 fffffefe", "16 00 00000000");
  sync.say("07 00 ffffff00", "ECHO? A\n");
  await sync.hear("07 00 ffffff00", "A\n");
});

test("a wrong RMT-delivered is reported as an interrupted query, and the client is not told (3.1.1)", async () => {
  const served = await serve();
  const { sync, control, ask, clear } = await session(served);
  const problemsAfter = async (flag, id) => {
    sync.say(`07 ${flag} ${id}`, "ECHO? A\n");
    await sync.hear(`07 00 ${id}`, "A\n");
    return served.problems.splice(0).map(({ message }) => message).join();
  };
  assert.is(await problemsAfter("00", "ffffff00"), "");
  assert.is(await problemsAfter("01", "ffffff02"), "");
  assert.match(await problemsAfter("00", "ffffff04"), /interrupted.*before it had read/);
  await ask("15 01 ffffff04", "16 00 00000000");
  assert.is(await problemsAfter("00", "ffffff06"), "");
  await clear("00");
  assert.match(await problemsAfter("01", "ffffff00"), /interrupted.*none was sent/);
  await clear("01");
  assert.is(await problemsAfter("00", "ffffff00") + await problemsAfter("00", "ffffff02"), "");
  assert.is(control.unread, "");
});

test("a device clear that the client never completes ends its session and its lock (6.12)", async () => {
  const served = await serve();
  const [stuck, other] = [await session(served), await session(served)];
  await other.clear("00");
  await stuck.ask("04 01 00000000", "05 01 00000000");
  await stuck.ask("13 00 00000000", "17 00 00000000");
  await later(61_000, async () => {
    for (const channel of [stuck.sync, stuck.control]) await channel.hear("02 00 00000000", /device clear/);
  });
  await other.ask("04 01 00002710", "05 01 00000000");
});

test("a message that waits for a lock holds up no remote request, which still follows it (6.7)", async () => {
  const link = packetLink([], true, { remote: (mode) => Promise.resolve(void link.written.push([mode])) });
  const server = kept(await apiWithLink(() => link).Server.start("GPIB::1", { hislip: 0, replyTimeout: Infinity }));
  const [holder, other] = [await session(server), await session(server)];
  await holder.ask("04 01 00000000", "05 01 00000000");
  other.sync.say("07 00 ffffff00", "INIT\n");
  other.sync.say("07 00 ffffff02", "ABOR\n");
  await other.ask("0a 06 ffffff02", "0b 00 00000000");
  await holder.ask("04 00 fffffefe", "05 01 00000000");
  await eventually(() => link.written.length === 3);
  assert.equal(link.written.map(([what]) => what), ["INIT\n", "ABOR\n", "goLocal"]);
});

test("other mistakes get a FatalError, and the connection closes", async () => {
  const served = await serve();
  const openings = [
    ["GET / HTTP/1.1\r\n", "01"],
    [hislipBytes("00 00 01005a5a", "", 2 ** 40), "01"],
    [hislipBytes("00 00 01005a5a", "hislip1"), "03"],
    [hislipBytes("11 00 00000001"), "03"],
    [hislipBytes("07 00 ffffff00", "SET A\n"), "03"],
    [hislipBytes("00 00 01005a5a") + hislipBytes("07 00 ffffff00", "SET A\n"), "02"],
  ];
  for (const [opening, code] of openings) {
    const peer = await connect(served);
    peer.send(opening);
    if (code === "02") await peer.next();
    await peer.hear(`02 ${code} 00000000`, /./);
    await peer.untilClosed();
  }
  const { sync, control } = await session(served);
  control.send("\0".repeat(16));
  await control.hear("02 01 00000000", /header/);
  await sync.hear("02 01 00000000", /header/);
  await sync.untilClosed();
  const second = await session(served);
  second.sync.send("\0".repeat(16));
  for (const channel of [second.sync, second.control]) await channel.hear("02 01 00000000", /header/);
  assert.equal(served.tokens, []);
});

test("garbage on both channels costs only that session", async () => {
  const served = await serve({ maxClients: 8, replyTimeout: 20 });
  const bystander = kept(await promises.open(served.names.hislip, { timeout: 20_000 }));
  const hex = (most, digits) => fc.nat(most).map((value) => value.toString(16).padStart(digits, "0"));
  const payload = fc.oneof(fc.constantFrom("", "ECHO? G\n", "MUTE? G", "#15"), fc.uint8Array().map(text));
  const length = fc.option(fc.maxSafeNat(), { nil: undefined, freq: 2 }).map((value) =>
    value % 4 === 0 ? value : undefined
  );
  const message = fc.tuple(fc.boolean(), hex(26, 2), hex(2, 2), hex(2 ** 32 - 1, 8), payload, length);
  await fc.assert(
    fc.asyncProperty(fc.array(message, { minLength: 4 }), async (messages) => {
      const { sync, control } = await session(served);
      for (const [onSync, type, code, parameter, data, claimed] of messages) {
        (onSync ? sync : control).send(hislipBytes(type + code + parameter, data, claimed));
      }
      sync.socket.end();
      control.socket.end();
      assert.is(await bystander.query("ECHO? FINE"), "FINE");
      await Promise.all([sync.untilClosed(), control.untilClosed()]);
    }),
    { seed: 1, numRuns: 30 },
  );
  await bystander.lock({ timeout: 0 });
});

test.run();
