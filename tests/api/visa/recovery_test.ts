import { test } from "uvu";
import * as assert from "uvu/assert";
import { bytes, eventually, failure, sleep, text } from "../../support/expect.ts";
import { seededRandom } from "../../support/fault_run.ts";
import { scriptedSocket } from "../../support/scripted.ts";
import { apiWithLink, packetLink, withInstrument } from "../../support/wires.ts";

const SOCKET = "TCPIP::127.0.0.1::5025::SOCKET";
/** In a line's packets, this stands for a silence that outlasts one read, however long that waits. */
const STALL = Symbol("stall");
const SHORT = { timeout: 3 };

/**
 * A line without END and without a clock: `answer(command)` gives packets, which come one to a read and are all still
 * on their way when input is discarded. Recovery cancels them, unless it is a serial line.
 */
function line(answer, { serial = false } = {}) {
  const link = packetLink([], false, {
    coming: [],
    recoveries: 0,
    reconnects: !serial,
    write: (data) => Promise.resolve(void link.coming.push(...answer(text(data).trim()) ?? [])),
    read(into, call) {
      const packet = link.coming.shift();
      if (typeof packet !== "string") return call.race(new Promise(() => {}));
      if (packet.length > into.length) link.coming.unshift(packet.slice(into.length));
      into.set(bytes(packet).subarray(0, into.length));
      return Promise.resolve({ count: Math.min(packet.length, into.length), end: false });
    },
    recover: () => Promise.resolve(serial || (link.coming.length = 0, link.recoveries++)),
  });
  const api = apiWithLink(() => link);
  link.open = (options) => api.open(serial ? "ASRL1" : SOCKET, { timeout: 20_000, quietTime: 16, ...options });
  return link;
}

const replying = (replies, options) => line((command) => replies[command], options);

test("a block's late termination is no reply, even with recovery off", async () => {
  const session = await replying({ "B?": ["#12ab", "\n"], "N?": ["next\n"] }).open({ recover: false });
  await session.queryBlock("B?");
  assert.is(await session.query("N?"), "next");
});

test("a block's late termination is not the start of bare data, nor is bare data taken for it", async () => {
  const bare = { header: "none", count: 4 };
  for (const [reply, data] of [[["\n", "wxyz", "\n"], "wxyz"], [["\nxy", "z"], "\nxyz"], [[",xyz"], ",xyz"]]) {
    const session = await replying({ "B?": ["#12ab"], "R?": reply }).open();
    await session.queryBlock("B?");
    assert.is(text(await session.queryBlock("R?", bare)), data);
  }
});

test("a reply of several blocks that stalls is read again from its first block", async () => {
  const session = await replying({ "M?": ["A #12ab,#12c", STALL, "d\n"] }).open();
  const { partial } = await failure(session.queryBlocks("M?", { type: "u16", timeout: 300 }), "VI_ERROR_TMO");
  assert.is(text(partial), "A #12ab,#12c");
  assert.equal([text(await session.readBlock()), text(await session.readBlock())], ["ab", "cd"]);
});

test("an echo that comes after the time-out is not the reply", async () => {
  const session = await replying({ "A?": [STALL, "A?\n", "5\n"] }).open({ echo: true });
  await failure(session.query("A?", SHORT), "VI_ERROR_TMO");
  assert.is(await session.read(), "5");
});

test("a query that was written as bytes does not answer the next one", async () => {
  const session = await replying({ "*OPC?": ["1\n"], "*IDN?": ["ACME\n"] }).open();
  await session.writeBytes(bytes("*OPC?\n"));
  assert.is(await session.query("*IDN?"), "ACME");
});

test("the rest of a reply with several lines is waited out, without a recovery", async () => {
  const link = replying({ "HELP?": ["one\ntw", "o\n", "three\n"], "N?": ["next\n"] });
  const session = await link.open();
  assert.equal([await session.query("HELP?"), await session.query("N?"), link.recoveries], ["one", "next", 0]);
});

test("what a recovery has cut into cannot be read as a reply", async () => {
  const link = replying({ "A?": [STALL, "3.14159", STALL, "\n"], "B?": ["b\n"] }, { serial: true });
  const session = await link.open({ quietTime: 60_000 });
  await failure(session.query("A?", SHORT), "VI_ERROR_TMO");
  await failure(session.query("B?", { timeout: 200 }), "VI_ERROR_TMO", /nothing was sent/);
  await failure(session.read(), "VI_ERROR_IO", /ask again/);
  await session.setAttribute("quietTime", 16);
  assert.is(await session.query("B?"), "b");
});

test("a serial line's late reply is looked out for until a query has had one reply alone", async () => {
  // The reply to A? comes only once the instrument has been asked something else that it answers.
  const afterTimeout = async () => {
    let late = [];
    const link = line((command) => {
      if (command === "A?") late = ["a\n"];
      return /^[BC]\?$/.test(command) ? [...late.splice(0), `${command[0].toLowerCase()}\n`] : [];
    }, { serial: true });
    const session = await link.open();
    await failure(session.query("A?", SHORT), "VI_ERROR_TMO");
    return { link, session };
  };

  let { link, session } = await afterTimeout();
  await failure(session.query("B?"), "VI_ERROR_IO", /two replies.*sync/);
  assert.is(await session.query("C?"), "c");

  ({ link, session } = await afterTimeout());
  await session.write("SET");
  await session.close();
  await failure((await link.open()).query("B?"), "VI_ERROR_IO", /two replies/);

  ({ link, session } = await afterTimeout());
  await session.write("SET");
  await failure(session.query("S?", { timeout: 300 }), "VI_ERROR_TMO");
  await failure(session.query("C?"), "VI_ERROR_IO", /two replies/);

  ({ link, session } = await afterTimeout());
  await session.write("B?");
  await failure(session.read(), "VI_ERROR_IO", /two replies/);
});

test("a reply that a closed session never read is not given to the next session on the port", async () => {
  const link = replying({ "A?": ["a\n"], "B?": ["b\n"] }, { serial: true });
  const first = await link.open();
  await first.write("A?");
  await first.close();
  assert.is(await (await link.open()).query("B?"), "b");
});

test("a socket drops all that came before a query, however much, and also after a long reply", async () => {
  const replies = { "LONG?": `${"x".repeat(600_000)}\n`, "N?": "next\n" };
  await withInstrument(scriptedSocket, replies, {}, async (session, { sockets }) => {
    const talk = async (data) => {
      await new Promise((resolve) => [...sockets][0].write(data, resolve));
      await sleep(20);
    };
    await eventually(() => sockets.size === 1);
    for (const unasked of ["one\n", "two\n", "three\n"]) await talk(unasked);
    assert.is(await session.query("N?"), "next");
    assert.is((await session.query("LONG?")).length, 600_000);
    for (let round = 0; round < 2; round++) {
      await talk("unasked\n");
      assert.is(await session.query("N?"), "next");
    }
    for (const unasked of ["one\n", "two\n"]) await talk(unasked);
    await session.clear();
    await failure(session.read({ timeout: 20 }), "VI_ERROR_TMO");
  });
});

/** The kinds of reply: what is sent for a number, how it is asked and read, and the number in the result. */
const KINDS = [
  { wire: (n) => `T${n}`, ask: "query", read: "read", value: (reply) => Number(reply.slice(1)) },
  { wire: (n) => `1,${n}`, ask: "queryNumbers", read: "readNumbers", value: ([one, n]) => one * n },
  { wire: (n) => `#16\n${n}\r`, ask: "queryBlock", read: "readBlock", value: (data) => Number(text(data)) },
  { wire: (n) => `\n${n}\r`, ask: "queryBlock", read: "readBlock", value: (data) => Number(text(data)), bare: true },
];

async function playAgainstModel(seed) {
  const random = seededRandom(Math.imul(seed, 2654435761));
  const pick = (list) => list[Math.floor(random() * list.length)];
  const [ending, echo] = [pick(["\n", "\r\n"]), random() < 0.2];
  const link = line((command) => {
    const [, kind, number] = /^ASK\? (\d),(\d+)$/.exec(command) ?? [];
    const packets = [];
    let rest = (echo ? command + ending : "") + (kind ? KINDS[kind].wire(number) + ending : "");
    for (let size; rest !== ""; rest = rest.slice(size)) {
      if (kind && random() < 0.12) packets.push(STALL);
      packets.push(rest.slice(0, size = pick([1, 1, 2, 5, 9, 30])));
    }
    return packets;
  });
  const session = await link.open({ echo, timeout: 2, quietTime: 1 });
  /** The replies that reads must give, in order; and whether a call was given up since. */
  let [unread, abandoned] = [[], false];
  let [allowed, replies] = [0, 0];

  for (let number = 1000; number < 1030; number++) {
    const kind = pick(echo ? KINDS.slice(0, 3) : KINDS);
    const asked = { ...kind, number, options: kind.bare ? { header: "none", count: 6 } : {} };
    const command = `ASK? ${KINDS.indexOf(kind)},${number}`;
    const action = pick(unread.length === 0 ? ["query", "query", "write", "set"] : ["read", "read", "query", "write"]);
    // Bare data that begins like a termination, after a block whose own is stalled, is beyond telling apart.
    if (kind.bare && action !== "read" && (unread.length > 0 || link.coming.length > 0)) continue;
    if (echo && action === "write" && unread.length > 0) continue;
    if (action !== "read" && (abandoned || (action === "query" && unread.length > 0))) {
      [unread, abandoned] = [[], false];
      allowed++;
    }
    if (action === "query" || action === "write") unread.push(asked);
    try {
      if (action === "set" || action === "write") await session.write(action === "set" ? "SET" : command);
      else {
        const [{ ask, read, options, value, number }] = unread;
        const reply = await (action === "query" ? session[ask](command, options) : session[read](options));
        assert.is(value(reply), number, `seed ${seed}`);
        [unread, abandoned] = [unread.slice(1), false];
        replies++;
      }
    } catch (error) {
      // The rest of an unread block that stalled is caught by the next echo.
      if (/the echo of .*dropped .*#1/.test(error.message)) break;
      // After a new connection that brought no answer, a late reply is refused instead.
      if (/option sync|sync:|may be lost/.test(error.message)) unread = [];
      else if (error.symbol !== "VI_ERROR_TMO") throw error;
      // A loaded machine may spend the time-out before the command is sent.
      if (/nothing was sent/.test(error.message)) break;
      abandoned = true;
    }
    assert.ok(link.recoveries <= allowed, `seed ${seed} recovered needlessly at ${number}`);
  }
  return replies;
}

test("whatever the calls, packets and stalls, each reply is its query's, and no recovery is needless", async () => {
  let replies = 0;
  for (let seed = 0; seed < 100; seed += 5) {
    for (const count of await Promise.all([1, 2, 3, 4, 5].map((more) => playAgainstModel(seed + more)))) {
      replies += count;
    }
  }
  assert.ok(replies > 200, `only ${replies} replies came`);
});

test.run();
