import { createSocket } from "node:dgram";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { hardwareLayer, promises } from "../../../mod.ts";
import { echoOnStream } from "../../support/echo_instrument.ts";
import { eventually, failure } from "../../support/expect.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { roundTrip, withSession } from "../../trace/support.ts";

async function listen(onMessage) {
  const socket = createSocket("udp4").on("error", () => {});
  let closed = false;
  const send = (data, to) => new Promise((done) => closed ? done() : socket.send(data, to.port, to.address, done));
  socket.on("message", (data, from) => onMessage(data, from, send));
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  const close = () => {
    closed = true;
    return new Promise((resolve) => socket.close(resolve));
  };
  return { name: `UDP::127.0.0.1::${socket.address().port}::SOCKET`, send, close };
}

/** The echo instrument, on a network that loses, doubles and delays its replies when disturbed. */
async function echo() {
  const [received, state] = [[], { last: "NONE", stored: new Uint8Array(0) }];
  let next;
  const served = await listen((data, from, send) =>
    echoOnStream(
      (reply) => {
        for (const delay of next ?? []) setTimeout(() => send(reply, from), delay);
        if (next === undefined) send(reply, from);
        next = undefined;
      },
      received,
      state,
    )(data)
  );
  const disturb = (random) => next = [[], [0, 0], [0, 5], [30]][Math.floor(random() * 4)];
  return { ...served, received: () => received, disturb, blockSize: 9000 };
}

linkSuite("UDP", echo);

/** The test answers by hand; `asker(n)` waits for command n and gives its sender. */
async function byHand(use) {
  const senders = [];
  const { name, send, close } = await listen((_, from) => senders.push(from));
  const asker = (index) => eventually(() => senders.length > index).then(() => senders[index]);
  await withSession(promises, name, (session) => use(session, asker, send), { timeout: 20_000 }).finally(close);
}

test("a copy of the last reply, and a stranger's datagram, are not taken for the next reply", () =>
  byHand(async (session, asker, send) => {
    const first = session.query("A?");
    await send("1\n", await asker(0));
    assert.is(await first, "1");
    const second = session.query("B?");
    const stranger = await listen(() => {});
    await stranger.send("3\n", await asker(1)).finally(stranger.close);
    await send("1\n", await asker(0));
    await send("2\n", await asker(1));
    assert.is(await second, "2");
  }));

test("replies that overtake each other are read in the order of their questions", () =>
  byHand(async (session, asker, send) => {
    await session.write("A?");
    await session.write("B?");
    await send("2\n", await asker(1));
    await send("1\n", await asker(0));
    assert.equal([await session.read(), await session.read()], ["1", "2"]);
  }));

test("a reply in several datagrams is an error", () =>
  byHand(async (session, asker, send) => {
    const refused = failure(session.query("A?"), "VI_ERROR_IO", /several datagrams/);
    await send("12", await asker(0));
    await send("56\n", await asker(0));
    await refused;
  }));

test("a command that is too large is refused whole", () =>
  byHand((session) => failure(session.writeBytes(new Uint8Array(70_000)), "VI_ERROR_IO", /do not fit/)));

test("a session is traced and replayed", async () => {
  const { name, close } = await echo();
  const program = (api) => withSession(api, name, (session) => session.query("ECHO? A"), { timeout: 20_000 });
  assert.is((await roundTrip(program, hardwareLayer).finally(close)).result, "A");
});

test.run();
