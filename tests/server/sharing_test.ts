import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { MessageAssembler } from "../../drivers/server/message_assembler.ts";
import { BrowserGuard } from "../../drivers/server/browser_guard.ts";
import { HELD_REPLY_BYTES } from "../../drivers/server/options.ts";
import { promises } from "../../mod.ts";
import { echoOnStream, pattern } from "../support/echo_instrument.ts";
import { bytes, eventually, failure, sleep, text } from "../support/expect.ts";
import { seededRandom } from "../support/fault_run.ts";
import { rawClient } from "../support/raw_peer.ts";
import { scriptedSocket } from "../support/scripted.ts";
import { ECHO, serveEcho, serveSim } from "../support/served.ts";
import { apiWithLink, packetLink, scriptedPty } from "../support/wires.ts";

const PROTOCOLS = ["socket", "hislip", "vxi11"];
const NO_ERROR = /^\+?0,/;
const cleanUps = [];
const kept = async (pending) => {
  const thing = await pending;
  cleanUps.unshift(thing.close);
  return thing;
};
test.after.each(async () => {
  for (const close of cleanUps.splice(0)) await close();
});
const open = (name, options) => kept(promises.open(name, { timeout: 20_000, ...options }));
const raw = ({ ports }) => kept(rawClient(ports.socket));
const serve = (resource, options, api = promises) => kept(api.Server.start(resource, { socket: 0, ...options }));
const serveLink = (link, options) => serve("GPIB0::1::INSTR", options, apiWithLink(() => link));

test("clients on every protocol at once each get their own replies", async () => {
  const served = await kept(serveEcho());
  const random = seededRandom(7);
  await Promise.all([...PROTOCOLS, ...PROTOCOLS].map(async (protocol, client) => {
    const session = await open(served.names[protocol]);
    for (let index = 0; index < 25; index++) {
      const [token, choice] = [`C${client}N${index}`, random()];
      if (choice < 0.2) await session.write(`SET ${token}`);
      else if (choice < 0.3) {
        assert.is(text(await session.queryBlock(`BLOCK? ${index * 999}`)), text(pattern(index * 999)));
      } else assert.is(await session.query(choice < 0.5 ? `LATE? 3,${token}` : `ECHO? ${token}`), token);
    }
    await session.query("*OPC?");
  }));
  assert.is(new Set(served.tokens).size, served.tokens.length);
  assert.match(await (await raw(served)).query("SYST:ERR?"), NO_ERROR);
});

test("a slow reply waits for a client that reads it later, and only that client sees MAV", async () => {
  const served = await kept(serveEcho());
  for (const protocol of ["hislip", "vxi11"]) {
    const [first, second] = [await open(served.names[protocol]), await open(served.names.vxi11)];
    await first.write(`LATE? 30,${protocol.toUpperCase()}`);
    await eventually(async () => await first.readStb() & 0x10);
    assert.is(await second.readStb() & 0x10, 0);
    assert.is(await second.query("ECHO? OTHER"), "OTHER");
    assert.is(await first.readStb() & 0x10, 0x10);
    assert.is(await first.read(), protocol.toUpperCase());
    assert.is(await first.readStb() & 0x10, 0);
  }
});

test("pipelined queries are answered in order, also after the client has closed its sending side", async () => {
  const served = await kept(serveEcho());
  const [client, other] = [await raw(served), await raw(served)];
  client.send("LATE? 80,A\nECHO? B\r\nSET C\nGET?\n");
  assert.is(await other.query("ECHO? X"), "X");
  client.socket.end("LATE? 150,D\n");
  await client.untilClosed();
  assert.is(client.unread, "A\nB\nC\nD\n");
});

test("half a message holds nobody up, and never reaches the instrument", async () => {
  const served = await kept(serveEcho());
  const [slow, vanishing, other] = [await raw(served), await raw(served), await raw(served)];
  slow.send("STORE #15\n\n?");
  vanishing.send("SET V1");
  assert.is(await other.query("ECHO? X"), "X");
  vanishing.close();
  assert.is(await slow.query("\n\n\nSUM?"), "5,103");
  assert.is(await other.query("GET?"), "NONE");
});

test("an unanswered query costs the others replyTimeout at most, and its late reply reaches nobody", async () => {
  const served = await kept(serveEcho({ replyTimeout: 50 }));
  const [client, other] = [await raw(served), await raw(served)];
  // Only an instrument that has shown itself to follow IEEE 488.2 is cleared.
  await client.query("*OPC?");
  client.send("LATE? 60000,NEVER\n");
  await eventually(() => served.tokens.includes("NEVER"));
  assert.is(await other.query("ECHO? X"), "X");
  assert.is(await client.query("ECHO? Y"), "Y");
});

test("a mistyped query or a cut-off reply does not hold back the same client for long", async () => {
  const [whole, cutOff] = [await kept(serveEcho({ replyTimeout: Infinity })), await kept(serveEcho())];
  cutOff.faults.truncate(1);
  const asked = [(await raw(whole)).query("NONSENSE?\nSYST:ERR?"), (await raw(cutOff)).query("ECHO? AB\nECHO? C")];
  assert.match((await Promise.all(asked)).join(), /^-113.*,AC$/);
});

test("a client that vanishes loses its lock and its reply; a command that waited for the lock is reported", async () => {
  const served = await kept(serveEcho({ replyTimeout: Infinity }));
  for (const protocol of ["hislip", "vxi11"]) {
    const holder = await open(served.names[protocol]);
    const [waiting, leaving] = [await raw(served), await raw(served)];
    await holder.lock();
    leaving.socket.end("SET GONE\n");
    await leaving.untilClosed();
    waiting.send("GET?\n");
    await holder.write(`SET ${protocol.toUpperCase()}`);
    await holder.query("*OPC?");
    await holder.write("LATE? 60000,NEVER");
    assert.is(waiting.unread, "");
    await holder.close();
    assert.is(await waiting.line(), protocol.toUpperCase());
  }
  assert.not.ok(served.tokens.includes("GONE"));
  assert.is(served.problems.filter(({ detail }) => /SET GONE.* may not have been run/.test(detail)).length, 2);
});

test("this computer's locks keep clients out, and a client's lock keeps this computer out", async () => {
  const served = await kept(serveEcho());
  const local = await kept(served.api.open(ECHO));
  const [asking, waiting] = [await open(served.names.vxi11), await raw(served)];
  await local.lock();
  waiting.send("GET?\n");
  await failure(asking.write("SET REMOTE"), "VI_ERROR_RSRC_LOCKED");
  await failure(asking.lock({ timeout: 0 }), "VI_ERROR_RSRC_LOCKED");
  await local.write("SET LOCAL");
  await local.unlock();
  assert.is(await waiting.line(), "LOCAL");
  await asking.lock();
  await failure(local.write("SET LOCAL2"), "VI_ERROR_RSRC_LOCKED");
  await asking.unlock();
  assert.is(await local.query("GET?"), "LOCAL");
});

test("a service request reaches every client that listens, and each sees RQS once", async () => {
  const served = await kept(serveEcho());
  const sessions = [await open(served.names.hislip), await open(served.names.vxi11)];
  for (const session of sessions) await session.enableEvent("serviceRequest");
  (await raw(served)).send("*CLS;*ESE 1;*SRE 32;*OPC\n");
  for (const session of sessions) await session.waitOnEvent("serviceRequest");
  for (const session of sessions) assert.equal([await session.readStb(), await session.readStb()], [0x60, 0x20]);
});

test("an IEEE 488.2 instrument is read only after a query", async () => {
  const link = packetLink([["1\n", true]], true, { readStatusByte: () => Promise.resolve(0) });
  const client = await raw(await serveLink(link));
  client.send('*RST\nDISP:TEXT "WHY?"\nDATA #12??\n');
  await eventually(() => link.written.length === 3);
  await sleep(30);
  assert.is(link.requests.length, 0);
  assert.is(await client.query("*OPC?"), "1");
  await sleep(30);
  assert.is(link.requests.length, 1);
});

test("an older instrument whose bit 4 means something else is not read for it", async () => {
  const link = packetLink([["READING\n", true]], true, { readStatusByte: () => Promise.resolve(0x10) });
  (await raw(await serveLink(link))).send("F0X\n");
  await eventually(() => link.written.length === 1);
  await sleep(40);
  assert.is(link.requests.length, 0);
});

test("a reply to a command without a question mark goes to the client that sent it", async () => {
  const instruments = {
    [ECHO]: { description: "Plain", start: () => (line) => line === "GO" ? undefined : `=${line}` },
  };
  const { servers } = await kept(serveSim([ECHO], { instruments }, { vxi11: 0 }));
  const [first, second, asking] = [
    await raw(servers[ECHO]),
    await raw(servers[ECHO]),
    await open(servers[ECHO].names.vxi11),
  ];
  await asking.write("V");
  assert.equal(await Promise.all([first.query("GO\nA"), second.query("B")]), ["=A", "=B"]);
  assert.is(await asking.read(), "=V");
});

test("prompts on a serial line stay with their commands, however slow", async () => {
  const meter = await kept(scriptedPty(async (line) => {
    if (line !== "VAL?") return "=>\r\n";
    await sleep(60);
    return "1.5\r\n=>\r\n";
  }));
  const server = await serve(meter.name, { prompt: ">", open: { baudRate: 19200, quietTime: 5 } });
  const [first, second] = [await raw(server), await raw(server)];
  first.send("VDC\nVAL?\n");
  await eventually(() => meter.seen.lines.length === 2);
  assert.is(await second.query("OHMS"), "=>");
  assert.equal([await first.take(13), second.unread], ["=>\r\n1.5\r\n=>\r\n", ""]);
});

test("on a link without END, replies end at the termination and blocks by their length", async () => {
  const onConnect = ({ send, socket }) => socket.on("data", echoOnStream(send));
  const instrument = await kept(scriptedSocket(() => {}, { onConnect }));
  const { names } = await serve(instrument.name, { hislip: 0, vxi11: 0, open: { quietTime: 5 } });
  await Promise.all(PROTOCOLS.map(async (protocol) => {
    const session = await open(names[protocol]);
    assert.is(text(await session.queryBlock("BLOCK? 70000")), text(pattern(70_000)));
    assert.is(await session.query(`LATE? 30,${protocol}`), protocol);
  }));
});

test("the resource's terminations apply, and a short reply goes out in one write", async () => {
  const link = packetLink(["1", ".2", "5\r"], false);
  const { read } = link;
  link.read = (into, call) => link.written.length < 3 ? call.race(new Promise(() => {})) : read(into, call);
  const open = { writeTermination: "\r", readTermination: "\r" };
  const client = await raw(await serveLink(link, { open, lineFeed: true }));
  client.send("A\r\nB\rC?\n");
  assert.equal([await client.take(6), client.packets], ["1.25\r\n", 1]);
  assert.equal(link.written.map(([data]) => data), ["A\r", "B\r", "C?\r"]);
});

test("a message that END closes gets the termination that the instrument needs", () => {
  const cases = [
    ["\n", true, ["A?"], "A?"],
    ["\n", false, ["A\n", "B?", ""], "A\nB?\n"],
    ["\r", false, ["A?\r", "\n"], "A?\r"],
    ["\r\n", false, ["A? #12\r\n\n"], "A? #12\r\n\r\n"],
    ["", true, ["A?\r\n"], "A?"],
    ["", false, ["?\x01\n"], "?\x01\n"],
  ];
  for (const [termination, sendsEnd, pieces, expected] of cases) {
    const assembler = new MessageAssembler(
      { writeTermination: bytes(termination), maxMessageSize: 100, sendsEnd },
      true,
    );
    const made = pieces.flatMap((piece, index) =>
      assembler.piece(bytes(piece), index === pieces.length - 1, false) ?? []
    );
    assert.equal(made.map(({ data, queries }) => [text(data), queries]), [[expected, 1]]);
  }
});

test("a binary reply passes unchanged", async () => {
  const client = await raw(await serveLink(packetLink([["\x01\n\x02", true], ["1\n", true]], true)));
  client.send("TRCB?\n*OPC?\n");
  assert.is(await client.take(5), "\x01\n\x021\n");
});

test("an endless reply to a client that never reads takes bounded memory, and costs only that client", async () => {
  let [command, produced] = ["", 0];
  const link = packetLink([], true, {
    write: (data) => Promise.resolve(void (command = text(data))),
    read(into) {
      if (command !== "FLOOD?\n") return Promise.resolve({ count: (into.set(bytes("1\n")), 2), end: true });
      produced += into.length;
      return Promise.resolve({ count: into.length, end: false });
    },
  });
  const server = await serveLink(link, { replyTimeout: 100, open: { recover: "clear" } });
  const [deaf, other] = [await raw(server), await raw(server)];
  deaf.socket.pause();
  deaf.send("FLOOD?\n");
  await eventually(() => produced > HELD_REPLY_BYTES);
  assert.is(await other.query("*OPC?"), "1");
  // Most of this is in the system's socket buffers.
  assert.ok(produced < 32 * HELD_REPLY_BYTES, `${produced} bytes were read`);
  deaf.socket.resume();
  await deaf.untilClosed();

  const vanishing = await raw(server);
  vanishing.send("FLOOD?\n");
  await vanishing.take(1);
  vanishing.close();
  assert.is(await other.query("*OPC?"), "1");
});

test("the limits on clients and message size hold, and the server says why it dropped a client", async () => {
  const served = await kept(serveEcho({ maxClients: 2, maxMessageSize: 100 }));
  const [first, second] = [await raw(served), await raw(served)];
  assert.equal([await first.query("ECHO? A"), await second.query("ECHO? B")], ["A", "B"]);
  await (await raw(served)).untilClosed();
  await failure(promises.open(served.names.hislip), "VI_ERROR_RSRC_BUSY", /maximum number of clients/);
  second.send(`SET ${"X".repeat(100)}\n`);
  await second.untilClosed();
  assert.is(await (await raw(served)).query("GET?"), "NONE");
  assert.equal(served.problems.map(({ detail }) => /2 clients|100 bytes/.exec(detail)?.[0]), [
    "2 clients",
    "2 clients",
    "100 bytes",
  ]);
});

test("an unplugged instrument drops its clients, and is opened again for new ones", async () => {
  const served = await kept(serveEcho());
  const session = await open(served.names.hislip);
  served.faults.disconnect();
  await failure(session.query("ECHO? A"), "VI_ERROR_CONN_LOST", /unplugged/);
  served.faults.replug();
  assert.is(await (await raw(served)).query("ECHO? B"), "B");
});

test("a browser's request is dropped before any of it reaches the instrument", async () => {
  const link = packetLink([], true);
  const server = await serveLink(link);
  const openings = [["PO", "ST /;OUTP", "%20ON HT", "TP/1.1\r\nHost: x\r\n\r\nOUTP ON\n"], [
    "\x16",
    "\x03\x01\nOUTP ON\n",
  ]];
  for (const pieces of openings) {
    const browser = await raw(server);
    for (const piece of pieces) await sleep(5).then(() => browser.send(piece));
    await browser.untilClosed();
  }
  (await raw(server)).send("GET / HTTQ\n");
  await eventually(() => link.written.length > 0);
  assert.equal(link.written, [["GET / HTTQ\n", true]]);
});

const splits = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
function* split(data, sizes) {
  for (let [at, index] = [0, 0]; at < data.length; index++) yield data.subarray(at, at += sizes[index % sizes.length]);
}

test("however the input is split, the messages and the verdict on a request are the same", () => {
  const block = fc.uint8Array({ maxLength: 9 }).map((data) => [`DATA #1${data.length}${text(data)}\n`, 0]);
  const message = fc.oneof(block, fc.constantFrom(["A?\n", 1], ["B '?#12'\n", 0], ["C #H1F;D?\r\n", 1], ['E "\n', 0]));
  fc.assert(
    fc.property(fc.array(message), splits, (messages, sizes) => {
      const assembler = new MessageAssembler(
        { writeTermination: bytes("\n"), maxMessageSize: 100, sendsEnd: true },
        false,
      );
      const pieces = [...split(bytes(messages.map(([line]) => line).join("")), sizes)];
      const found = pieces.flatMap((piece) => [...assembler.lines(piece)]);
      assert.equal(found.map(({ data, queries }) => [text(data), queries]), messages.map((each) => [...each]));
    }),
    { seed: 1 },
  );
  fc.assert(
    fc.property(fc.constantFrom("GET", "POST", "OPTIONS"), fc.webPath(), splits, (method, path, sizes) => {
      const guard = new BrowserGuard();
      return [...split(bytes(`${method} /${path} HTTP/`), sizes)].some((piece) => guard.objects(piece));
    }),
    { seed: 1 },
  );
});

test("bad options and a port in use are refused, and leave nothing open", async () => {
  const served = await kept(serveEcho());
  const start = (options, resource = ECHO) => served.api.Server.start(resource, options);
  await failure(start({}), "VI_ERROR_INV_PARAMETER", /give a port/);
  await failure(start({ socket: 70_000 }), "VI_ERROR_INV_PARAMETER", /socket port/);
  await failure(start({ socket: 0, replies: "never" }), "VI_ERROR_INV_PARAMETER", /queries, status, always/);
  await failure(start({ socket: 0 }, "ASRL9::INSTR"), "VI_ERROR_RSRC_NFOUND");
  const { ports, close } = await start({ socket: 0 });
  await close();
  assert.match(
    (await start({ socket: ports.socket, hislip: served.ports.hislip }).catch((error) => error)).message,
    /in use/,
  );
  assert.is((await rawClient(ports.socket).catch((error) => error)).code, "ECONNREFUSED");
});

test.run();
