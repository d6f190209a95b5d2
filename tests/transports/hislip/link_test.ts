import { createServer } from "node:net";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { parseName } from "../../../drivers/transports/names.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { decodeHeader, encode } from "../../../drivers/transports/hislip/codec.ts";
import { openHislip } from "../../../drivers/transports/hislip/mod.ts";
import { promises } from "../../../mod.ts";
import { later } from "../../support/clock.ts";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { hislipBytes, hislipPeer, rawPeer, size64 } from "../../support/raw_peer.ts";

// The server's side is played by hand, in the bytes of IVI-6.1: type, control code and parameter.

const cleanUps = [];
test.after.each(async () => {
  for (const close of cleanUps.splice(0)) await close();
});

async function listen() {
  const peers = [];
  const server = createServer((socket) => peers.push(hislipPeer(rawPeer(socket))));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  cleanUps.push(() => (peers.forEach((peer) => peer.close()), server.close()));
  let accepted = 0;
  const accept = async () => (await eventually(() => peers.length > accepted), peers[accepted++]);
  return {
    accept,
    name: (subAddress = "hislip0") => `TCPIP::127.0.0.1::${subAddress},${server.address().port}::INSTR`,
  };
}

const within = (work, timeout = 20_000) => Call.run(timeout, work);

async function initialize(accept, { subAddress = "hislip0", mode = "00", size = 2 ** 20 }) {
  const sync = await accept();
  await sync.hear("00 00 01007878", subAddress);
  sync.say(`01 ${mode} 0100beef`);
  const control = await accept();
  await control.hear("11 00 0000beef");
  control.say("12 00 00005a5a");
  await control.hear("0f 00 00000000", size64(2 ** 20));
  control.say("10 00 00000000", size64(size));
  return { sync, control };
}

async function opened(options = {}) {
  const { accept, name } = await listen();
  const opening = promises.open(name(options.subAddress), { timeout: 20_000 });
  const { sync, control } = await initialize(accept, options);
  const session = await opening;
  cleanUps.unshift(() => session.close().catch(() => {}));
  /** The server hears one message and sends others, while the client makes a call. */
  const during = async (pending, peer, heard, ...said) => {
    await peer.hear(...heard);
    for (const message of said) peer.say(...message);
    return pending;
  };
  const answerClear = async (wanted = "00", granted = wanted) => {
    await during(undefined, control, ["13 00 00000000"], ["17 00 00000000"]);
    await during(undefined, sync, [`08 ${wanted} 00000000`], [`09 ${granted} 00000000`]);
  };
  return { session, sync, control, during, answerClear };
}

test("the sub-address goes into Initialize, and an unknown one fails promptly by name", async () => {
  const { session } = await opened({ subAddress: "hislip_RACK2_SLOT5" });
  assert.is(await session.getAttribute("hislipVersion"), 0x0010_0000);
  const { accept, name } = await listen();
  const refused = failure(
    promises.open(name("hislip9"), { timeout: 60_000 }),
    "VI_ERROR_RSRC_NFOUND",
    /invalid init.*no such.*hislip9/,
  );
  (await accept()).say("02 03 00000000", "no such device");
  await refused;
});

test("a port that is silent, hangs up or speaks something else does not open", async () => {
  const { accept, name } = await listen();
  for (const misbehave of [(peer) => peer.close(), (peer) => peer.send("SSH-2.0-OpenSSH_9.2\r\n")]) {
    const refused = failure(promises.open(name()), "VI_ERROR_RSRC_NFOUND", /speaks HiSLIP/);
    misbehave(await accept());
    await refused;
  }
  await failure(promises.open(name(), { openTimeout: 50 }), "VI_ERROR_TMO");
});

test("ids count up by two and wrap around, and RMT-delivered follows each reply once", async () => {
  const { session, sync, during } = await opened();
  assert.is(await during(session.query("A?"), sync, ["07 00 ffffff00", "A?\n"], ["07 00 ffffff00", "1\n"]), "1");
  await during(session.assertTrigger(), sync, ["0c 01 ffffff02"]);
  for (let index = 0; index < 126; index++) await session.write("X");
  await sync.take(125 * 18);
  await sync.hear("07 00 fffffffe", "X\n");
  assert.is(await during(session.query("B?"), sync, ["07 00 00000000", "B?\n"], ["07 00 00000000", "2\n"]), "2");
});

test("a long message is cut to the server's size, with END on the last part only", async () => {
  const { session, sync } = await opened({ size: 20 });
  await session.write("ABCDEFGHI");
  await sync.hear("06 00 ffffff00", "ABCD");
  await sync.hear("06 00 ffffff02", "EFGH");
  await sync.hear("07 00 ffffff04", "I\n");
});

test("a reply is the same however it is split, and a time-out within it loses nothing", async () => {
  const { session, sync } = await opened();
  await session.write("A?");
  const reply = hislipBytes("06 00 ffffffff", "12") + hislipBytes("06 00 ffffff00") +
    hislipBytes("06 00 ffffff00", "34") +
    hislipBytes("07 00 ffffff00");
  for (const piece of reply.slice(0, -1).match(/[^]{1,7}/g)) {
    sync.send(piece);
    await failure(session.read({ timeout: 3 }), "VI_ERROR_TMO");
  }
  sync.send(reply.slice(-1));
  assert.is(await session.read(), "1234");
});

test("in synchronized mode, a reply to an earlier message is never taken for the latest", async () => {
  const { session, sync, control } = await opened();
  await session.write("A?");
  await session.write("B?");
  sync.say("07 00 ffffff00", "OLD\n");
  control.say("0e 00 ffffff02");
  sync.say("0d 00 ffffff02");
  sync.say("07 00 ffffff02", "NEW\n");
  assert.is(await session.read(), "NEW");
  await session.write("C?");
  sync.say("06 00 ffffffff", "OL");
  sync.say("07 00 ffffff02", "D\n");
  sync.say("07 00 ffffff04", "NEW\n");
  assert.is(await session.read(), "NEW");
});

/** The link alone, with no session to clear up for it. */
async function linked(size = 2 ** 20) {
  const { accept, name } = await listen();
  const opening = within((call) => openHislip(parseName(name()), call));
  const { sync, control } = await initialize(accept, { size });
  const link = await opening;
  cleanUps.unshift(() => link.close());
  const write = (message) => within((call) => link.write(bytes(message), true, call));
  const read = async (timeout) => {
    const into = new Uint8Array(50_000);
    const { count, end } = await within((call) => link.read(into, call), timeout);
    return text(into.subarray(0, count)) + (end ? "" : await read(timeout));
  };
  return { link, sync, control, write, read };
}

test("an unread reply without an id is dropped, whenever it arrives and however it ends", async () => {
  const start = hislipBytes("06 00 ffffffff", "OLD 1\n") + hislipBytes("06 00 ffffffff", "OLD 2\n".repeat(30_000));
  const fresh = "NEW\n".repeat(40_000);
  for (const ending of [hislipBytes("07 00 ffffff00", "OLD 3\n"), hislipBytes("0d 00 ffffff02")]) {
    const old = start + ending;
    for (const early of [0, 7, 16, 19, 22, 100_000, start.length, old.length]) {
      const { sync, write, read } = await linked();
      await write("A?");
      await sync.hear("07 00 ffffff00", "A?");
      sync.send(old.slice(0, early));
      await sleep(5);
      await write("B?");
      await sync.hear("07 00 ffffff02", "B?");
      sync.send(old.slice(early));
      sync.say("06 00 ffffffff", fresh);
      await failure(read(5), "VI_ERROR_TMO");
      sync.say("07 00 ffffff02");
      assert.ok(await read() === fresh, `with ${early} bytes before the query`);
    }
  }
});

test("what came before a message is dropped even if no id ever gives it away", async () => {
  for (const [before, after] of [[[], []], [["07 00 ffffffff"], []], [[], ["07 00 ffffffff"]]]) {
    const { sync, write, read } = await linked();
    await write("A?");
    await sync.hear("07 00 ffffff00", "A?");
    const old = ["06 00 ffffffff", ...before].map((head) => hislipBytes(head, "OLD\n")).join("");
    await new Promise((resolve) => sync.socket.write(bytes(old), resolve));
    await sleep(20);
    await write("B?");
    for (const head of after) sync.say(head, "OLD\n");
    sync.say("07 00 ffffff02", "NEW\n");
    assert.is(await read(), "NEW\n");
  }
});

test("a query after an unread reply without an id gets its own answer, with a read termination too", async () => {
  for (const readTermination of ["", "\n"]) {
    const { session, sync, during } = await opened();
    await session.setAttribute("readTermination", readTermination);
    await during(session.write("DUMP"), sync, ["07 00 ffffff00", "DUMP\n"]);
    const said = [["06 00 ffffffff", "OLD 1\n"], ["07 00 ffffff00", "OLD 2\n"], ["07 00 ffffff02", "NEW\n"]];
    assert.is(await during(session.query("B?"), sync, ["07 00 ffffff02", "B?\n"], ...said), "NEW");
  }
});

test("an error that came before a write still reaches the next read", async () => {
  const { sync, write, read } = await linked();
  sync.say("03 04 00000000", "at most 8");
  await sleep(20);
  await write("B?");
  await failure(read(), "VI_ERROR_IO", /at most 8/);
});

test("a short write that is cancelled goes out whole or not at all, and its count says which", async () => {
  const { link, sync } = await linked(20);
  const cancelled = (isEarly) =>
    within((call) => {
      if (isEarly) call.abort();
      const writing = link.write(bytes("OUTP OFF\n"), true, call);
      call.abort();
      return failure(writing, "VI_ERROR_ABORT");
    });
  assert.equal([(await cancelled(true)).count, (await cancelled(false)).count], [0, 9]);
  await sync.hear("06 00 ffffff00", "OUTP");
  await sync.hear("06 00 ffffff02", " OFF");
  await sync.hear("07 00 ffffff04", "\n");
});

test("a long write that times out counts what the server gets, and shutting down delivers it", async () => {
  const { link, sync } = await linked();
  sync.socket.pause();
  const data = new Uint8Array(2 ** 26);
  const { count } = await failure(within((call) => link.write(data, true, call), 100), "VI_ERROR_TMO");
  sync.say("07 00 ffffff00", "OK\n");
  await failure(within((call) => link.shutdown(call), 20), "VI_ERROR_TMO");
  sync.socket.resume();
  await within((call) => link.shutdown(call));
  await link.close();
  let received = 0;
  while (sync.unread !== "") received += (await sync.next())[1].length;
  assert.ok(count > 0 && count < data.length);
  assert.is(received, count);
});

test("shutting down fails if the server resets the connection or has refused a message", async () => {
  const endings = [
    [({ sync }) => sync.socket.resetAndDestroy(), "VI_ERROR_CONN_LOST"],
    [({ sync }) => sync.say("02 80 00000000", "overheated"), "VI_ERROR_CONN_LOST", /overheated/],
    [({ sync }) => sync.say("03 04 00000000"), "VI_ERROR_IO", /too large/],
  ];
  for (const [misbehave, ...expected] of endings) {
    const server = await linked();
    await server.write("OUTP OFF\n");
    misbehave(server);
    await failure(within((call) => server.link.shutdown(call)), ...expected);
  }
});

test("in overlapped mode a reply that was never read does not shift the later ones", async () => {
  const { session, sync, during } = await opened({ mode: "01" });
  await during(session.write("A?"), sync, ["07 00 ffffff00", "A?\n"], ["07 00 ffffff00", "a\n"]);
  assert.is(await during(session.query("B?"), sync, ["07 01 ffffff02", "B?\n"], ["07 00 ffffff02", "b\n"]), "b");
  assert.is(await during(session.query("C?"), sync, ["07 01 ffffff04", "C?\n"], ["07 00 ffffff04", "c\n"]), "c");
});

test("in overlapped mode replies come in order, and a device clear changes the mode", async () => {
  const { session, sync, control, during, answerClear } = await opened({ mode: "01" });
  await during(session.write("A?"), sync, ["07 00 ffffff00", "A?\n"]);
  await during(session.write("B?"), sync, ["07 00 ffffff02", "B?\n"], ["07 00 ffffff00", "1\n"], [
    "07 00 ffffff02",
    "2\n",
  ]);
  assert.is(await session.read(), "1");
  assert.is(await during(session.readStb(), control, ["15 01 ffffff00"], ["16 10 00000000"]), 0x10);
  assert.is(await session.read(), "2");
  await Promise.all([session.setAttribute("hislipOverlapEnable", false), answerClear("00")]);
  assert.is(await session.getAttribute("hislipOverlapEnable"), false);
  await Promise.all([
    failure(session.setAttribute("hislipOverlapEnable", true), "VI_ERROR_NSUP_ATTR_STATE"),
    answerClear("01", "00"),
  ]);
});

test("a cancelled read ends at once; with no reply, the next query clears the device and absorbs Interrupted", async () => {
  const { session, sync, control, during, answerClear } = await opened();
  const controller = new AbortController();
  const cancelled = failure(session.query("SLOW?", { signal: controller.signal }), "VI_ERROR_ABORT");
  await sync.hear("07 00 ffffff00", "SLOW?\n");
  controller.abort();
  await cancelled;
  const identity = session.query("*IDN?");
  sync.say("0d 00 ffffff00");
  control.say("0e 00 ffffff00");
  await answerClear();
  assert.is(await during(identity, sync, ["07 00 ffffff00", "*IDN?\n"], ["07 00 ffffff00", "ACME\n"]), "ACME");
});

test("a device clear that outlasts its caller is finished before anything else is sent", async () => {
  const { session, sync, during, answerClear } = await opened();
  await failure(session.clear({ timeout: 10 }), "VI_ERROR_TMO");
  const written = session.write("A");
  await sleep(10);
  await answerClear();
  await during(written, sync, ["07 00 ffffff00", "A\n"]);
});

test("a request that a device clear overtook is not answered, and takes no later one's response", async () => {
  const { session, control, during, answerClear } = await opened();
  await during(session.lock(), control, ["04 01 000000fa"], ["05 01 00000000"]);
  await during(failure(session.readStb({ timeout: 50 }), "VI_ERROR_TMO"), control, ["15 00 fffffefe"]);
  await during(failure(session.unlock({ timeout: 50 }), "VI_ERROR_TMO"), control, ["04 00 fffffefe"]);
  await Promise.all([session.clear(), answerClear()]);
  const timeout = 5000;
  assert.is(await during(session.readStb({ timeout }), control, ["15 00 fffffefe"], ["16 02 00000000"]), 2);
  await during(session.lock({ timeout }), control, ["04 01 000000fa"], ["05 01 00000000"]);
});

test("a reply whose start was void is not passed on as a whole one", async () => {
  const { session, sync, control, during } = await opened();
  await session.write("A?");
  await during(session.readStb(), control, ["15 00 ffffff00"], ["0e 00 ffffff00"], ["16 00 00000000"]);
  sync.say("06 00 ffffffff", "12");
  sync.say("07 00 ffffff00", "34\n");
  await failure(session.read(), "VI_ERROR_IO", /interrupted/);
});

test("status, remote and service requests use the other channel, where a late response is dropped", async () => {
  const { session, control, during } = await opened();
  await during(failure(session.readStb({ timeout: 20 }), "VI_ERROR_TMO"), control, ["15 00 fffffefe"]);
  assert.is(await during(session.readStb(), control, ["15 00 fffffefe"], ["16 01 00000000"], ["16 02 00000000"]), 2);
  await during(session.controlRen("goLocal"), control, ["0a 06 fffffefe"], ["0b 00 00000000"]);
  await session.enableEvent("serviceRequest");
  control.say("14 50 00000000");
  assert.is((await session.waitOnEvent("serviceRequest")).type, "serviceRequest");
  assert.is(control.unread, "");
  control.say("80 00 00000000", "vendor");
  await control.hear("03 03 00000000", /128/);
});

test("locks carry their key, and one that is granted too late is given back", async () => {
  const { session, control, during } = await opened();
  const locking = session.lock({ key: "bench" });
  await during(undefined, control, ["04 01 000000fa", "bench"], ["05 00 00000000"]);
  await during(locking, control, ["04 01 000000fa", "bench"], ["05 01 00000000"]);
  await during(session.unlock(), control, ["04 00 fffffefe"], ["05 02 00000000"]);
  const controller = new AbortController();
  const abandoned = failure(session.lock({ signal: controller.signal }), "VI_ERROR_ABORT");
  await control.hear("04 01 000000fa");
  controller.abort();
  await abandoned;
  control.say("05 01 00000000");
  await control.hear("04 00 fffffefe");
});

test("errors are named; a fatal one, a bad header or a cut-off message ends the session", async () => {
  const mild = await opened();
  mild.sync.say("03 04 00000000", "at most 8");
  await failure(mild.session.read(), "VI_ERROR_IO", /message too large.*at most 8/);
  const endings = [
    [({ sync }) => sync.say("02 80 00000000", "overheated"), /FatalError 128.*overheated/],
    [({ control }) => control.say("02 01 00000000"), /poorly formed/],
    [({ sync }) => sync.send("XS".padEnd(16, "\0")), /poorly formed/],
    [({ sync }) => sync.send(hislipBytes("03 00 00000000", "", 2 ** 40)), /poorly formed/],
    [({ sync }) => sync.socket.end(bytes(hislipBytes("07 00 ffffff00", "1.2", 2 ** 40))), /closed/],
  ];
  for (const [misbehave, message] of endings) {
    const server = await opened();
    await server.session.write("A?");
    misbehave(server);
    await failure(server.session.read(), "VI_ERROR_CONN_LOST", message);
    await failure(server.session.write("B"), "VI_ERROR_CONN_LOST", /open the resource again/);
  }
});

test("only a call that times out asks about locks, and a server that does not know the question does no harm", async () => {
  const { session, sync, control, during } = await opened();
  assert.is(await during(session.query("A?"), sync, ["07 00 ffffff00", "A?\n"], ["07 00 ffffff00", "1\n"]), "1");
  assert.is(control.unread, "");
  const state = (answer) => during(session.getAttribute("resourceLockState"), control, ["18 00 00000000"], [answer]);
  assert.equal([await state("19 01 00000001"), await state("19 00 00000003"), await state("03 01 00000000")], [
    1,
    2,
    0,
  ]);
  for (let round = 0; round < 2; round++) await failure(session.read({ timeout: 20 }), "VI_ERROR_TMO");
  await control.hear("18 00 00000000");
  assert.is(await during(session.readStb(), control, ["15 01 ffffff00"], ["16 02 00000000"]), 2);
});

test("a write that a lock holds up says that what went out may still run", async () => {
  const { link, sync, control } = await linked();
  sync.socket.pause();
  const writing = within((call) => link.write(new Uint8Array(2 ** 26), true, call), 100);
  const failed = failure(writing, "VI_ERROR_RSRC_LOCKED", /may still run/);
  control.socket.once("data", () => control.say("19 01 00000001"));
  assert.ok((await failed).count > 0);
  await control.hear("18 00 00000000");
});

test("a vendor's message of 70 kB is refused on its own channel, and the session goes on (6.9)", async () => {
  const { session, sync, control, during } = await opened();
  const vendor = ["80 00 00000000", "v".repeat(70_000)];
  assert.is(
    await during(session.query("A?"), sync, ["07 00 ffffff00", "A?\n"], vendor, ["07 00 ffffff00", "1\n"]),
    "1",
  );
  await sync.hear("03 03 00000000", /128/);
  assert.is(await during(session.readStb(), control, ["15 01 ffffff00"], vendor, ["16 02 00000000"]), 2);
  await control.hear("03 03 00000000", /128/);
});

test("an unread reply behind a vendor's message is dropped too", async () => {
  const { sync, write, read } = await linked();
  await write("A?");
  await sync.hear("07 00 ffffff00", "A?");
  sync.send(
    hislipBytes("07 00 ffffffff", "1\n") + hislipBytes("80 00 00000000") + hislipBytes("07 00 ffffffff", "2\n"),
  );
  assert.is(await read(), "1\n");
  await write("B?");
  sync.say("07 00 ffffff02", "NEW\n");
  assert.is(await read(), "NEW\n");
});

test("a bad header on either channel gets a FatalError on both, which then close (6.2)", async () => {
  for (const channel of ["sync", "control"]) {
    const server = await opened();
    server[channel].send("XS".padEnd(16, "\0"));
    await failure(server.session.read(), "VI_ERROR_CONN_LOST", /poorly formed/);
    for (const peer of [server.sync, server.control]) {
      await peer.hear("02 01 00000000", /XS/);
      await peer.untilClosed();
    }
  }
});

test("a device clear that is never acknowledged ends the session with a FatalError (6.12)", async () => {
  const { session, sync, control } = await opened();
  await failure(session.clear({ timeout: 50 }), "VI_ERROR_TMO");
  await control.hear("13 00 00000000");
  await later(61_000, async () => {
    for (const peer of [sync, control]) await peer.hear("02 00 00000000", /device clear/);
  });
  await failure(session.write("A"), "VI_ERROR_CONN_LOST", /device clear.*open the resource again/);
  await sync.untilClosed();
});

test("the codec agrees with the standard's layout, and rejects what is no header", () => {
  const [byte, word] = [fc.nat(255), fc.nat(2 ** 32 - 1)];
  const hex = (value, digits) => value.toString(16).padStart(digits, "0");
  fc.assert(
    fc.property(byte, byte, word, fc.uint8Array(), fc.maxSafeNat(), (type, control, parameter, payload, length) => {
      const head = hex(type, 2) + hex(control, 2) + hex(parameter, 8);
      assert.is(
        text(encode({ type, control, parameter, payload }, new Uint8Array(20))),
        hislipBytes(head, text(payload)),
      );
      assert.equal(decodeHeader(bytes(hislipBytes(head, "", length))), { type, control, parameter, length });
    }),
    { seed: 1 },
  );
  assert.is(decodeHeader(bytes("HS".padEnd(16, "\xff"))), undefined);
  assert.is(decodeHeader(bytes("SH".padEnd(16, "\0"))), undefined);
});

test.run();
