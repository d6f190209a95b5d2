import { Buffer } from "node:buffer";
import { createSocket } from "node:dgram";
import * as fc from "fast-check";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { IoError } from "../../../drivers/platform/errors/io_error.ts";
import { tcp } from "../../../drivers/platform/runtime/tcp.ts";
import { serveRpc } from "../../../drivers/server/vxi11/rpc_server.ts";
import { promises } from "../../../mod.ts";
import { IDENTITY } from "../../support/echo_instrument.ts";
import { eventually, failure, sleep } from "../../support/expect.ts";
import { simulatedFaults } from "../../support/fault_run.ts";
import { linkSuite } from "../../support/link_suite.ts";
import {
  ABORT,
  callMessage,
  CORE,
  INTERRUPT,
  MAPPER,
  rawClient,
  rawServer,
  record,
  textAt,
  wordsOf,
  xdr,
} from "../../support/raw_rpc.ts";
import { ECHO, serveEcho } from "../../support/served.ts";
import { throughGateway } from "../../support/served_gateway.ts";
import { apiWithLink, packetLink } from "../../support/wires.ts";

const LONG = 20_000;

async function serveVxi11(options = {}) {
  const served = await serveEcho({ hislip: undefined, ...options });
  return { ...served, port: served.ports.vxi11, name: served.names.vxi11, received: served.tokens };
}

/** A connection with one link, in the standard's own terms. */
async function rawLink(port, device = "inst0", options) {
  const client = await rawClient(port, options);
  const core = async (procedure, ...args) => (await client.call(CORE, procedure, ...args)).words;
  const [error, id, abortPort, maxRecvSize] = await core(10, 1, 0, 0, device);
  const write = (data, { flags = 8, lockTimeout = 0 } = {}) => core(11, id, LONG, lockTimeout, flags, data);
  const read = async ({ size = 1000, timeout = LONG, flags = 0, termination = 0 } = {}) => {
    const { words, body } = await client.call(CORE, 12, id, size, timeout, 0, flags, termination);
    return [words[0], words[1], textAt(body, 2)];
  };
  const query = async (command) => (await write(`${command}\n`), (await read())[2]);
  return { ...client, error, id, abortPort, maxRecvSize, core, write, read, query };
}

function serving(title, body, options) {
  test(title, async () => {
    const served = await serveVxi11(options);
    await body(served).finally(served.close);
  });
}

serving("replies are the bytes that the standard gives", async ({ port }) => {
  const client = await rawClient(port);
  const reply = async (...call) => (await client.call(CORE, ...call)).message.toString("hex");
  const accepted = (xid) => `0000000${xid}00000001${"0".repeat(32)}`;
  assert.is(await reply(10, 7, 0, 0, "inst0"), `${accepted(1)}0000000000000001${xdr(port).toString("hex")}00100000`);
  assert.is(await reply(11, 1, LONG, 0, 8, "ECHO? AB"), `${accepted(2)}0000000000000008`);
  assert.is(await reply(12, 1, 100, LONG, 0, 0, 0), `${accepted(3)}00000000000000040000000341420a00`);
  assert.is(await reply(23, 1), `${accepted(4)}00000000`);
  assert.is(await reply(12, 1, 100, LONG, 0, 0, 0), `${accepted(5)}000000040000000000000000`);
});

serving("a read says why it stopped", async ({ port }) => {
  const link = await rawLink(port);
  await link.write("*ID", { flags: 0 });
  await link.write("N?\n");
  assert.equal(await link.read({ size: 0 }), [0, 1, ""]);
  assert.equal(await link.read({ size: 2 }), [0, 1, "AC"]);
  assert.equal(await link.read({ flags: 0x80, termination: 0x2c }), [0, 2, "ME,"]);
  assert.equal(await link.read({ size: 11, flags: 0x80, termination: 10 }), [0, 7, "M1,SN1,1.0\n"]);
  assert.equal(await link.read({ timeout: 20 }), [15, 0, ""]);
  await link.write("BLOCK? 1100000");
  const [first, second] = [await link.read({ size: 0xffffffff }), await link.read({ size: 0xffffffff })];
  assert.equal([first[1], first[2].length, second[1], second[2].length], [0, 2 ** 20, 4, 1100010 - 2 ** 20]);
});

serving("devices on the bus are gpib0,N, and other names are not accessible", async ({ port }) => {
  assert.match(await (await rawLink(port, "GPIB0,22")).query("*IDN?"), "34401A");
  assert.is(await (await rawLink(port, "inst0\0")).query("*IDN?"), `${IDENTITY}\n`);
  for (const device of ["inst1", "gpib0,31", "gpib1,5", ""]) assert.is((await rawLink(port, device)).error, 3);
});

serving("RPC's own refusals leave the connection in use", async ({ port }) => {
  const link = await rawLink(port);
  const answer = async (
    message,
  ) => (link.socket.write(record(message, 7)), wordsOf((await link.replyTo(99)).message).slice(2));
  assert.equal(await answer(xdr(99, 0, 2, CORE, 1, 0, 1, "credentials", 0, "")), [0, 0, 0, 0]);
  assert.equal(await answer(xdr(99, 0, 3, CORE, 1, 0, 0, "", 0, "")), [1, 0, 2, 2]);
  assert.equal(await answer(callMessage(99, 4711, 0)), [0, 0, 0, 1]);
  assert.equal(await answer(xdr(99, 0, 2, CORE, 2, 0, 0, "", 0, "")), [0, 0, 0, 2, 1, 1]);
  assert.equal(await answer(callMessage(99, CORE, 21)), [0, 0, 0, 3]);
  assert.equal(await answer(callMessage(99, CORE, 11, link.id, LONG, 0, 8, 0xfffffff0)), [0, 0, 0, 4]);
  assert.equal(await link.core(22, link.id, 0, LONG, 0, 0x20010, 1, 1, ""), [8, 0]);
  assert.is(await link.query("ECHO? A"), "A\n");
});

serving("clients never get each other's replies, nor use each other's links", async ({ port }) => {
  const links = await Promise.all([0, 1, 2].map(() => rawLink(port)));
  await Promise.all(links.map(async (link, index) => {
    for (let round = 0; round < 20; round++) {
      assert.is(await link.query(`ECHO? L${index}R${round}`), `L${index}R${round}\n`);
    }
  }));
  assert.equal(await links[0].core(23, links[1].id), [4]);
});

serving("the last piece of a write that failed never runs by itself", async ({ port, received, api }) => {
  const link = await rawLink(port);
  const local = await api.open(ECHO);
  assert.equal(await link.write("SET A;", { flags: 0 }), [0, 6]);
  const reserved = await local.reserve();
  assert.equal(await link.core(11, link.id, 50, 0, 8, "SET B"), [15, 0]);
  await reserved.close();
  assert.equal(await link.write("SET B"), [17, 0]);
  await link.write("SET A;", { flags: 0 });
  await link.write("SET B");
  assert.equal(received, ["A", "B"]);
  await local.close();
});

serving(
  "a lock keeps others out, can be waited for, and goes with a client that vanishes",
  async ({ port, received }) => {
    const [holder, other] = [await rawLink(port), await rawLink(port)];
    assert.equal(await holder.core(19, holder.id), [12]);
    assert.equal(await holder.core(18, holder.id, 0, 0), [0]);
    assert.equal(await other.write("SET NO", { lockTimeout: LONG }), [11, 0]);
    assert.equal(await other.core(18, other.id, 1, 20), [11]);
    assert.is((await other.core(10, 1, 1, 20, "inst0"))[0], 11);
    const waiting = other.write("SET YES", { flags: 9, lockTimeout: LONG });
    assert.is(await holder.query("ECHO? MINE"), "MINE\n");
    holder.read({ timeout: 0xffffffff }).catch(() => {});
    await sleep(20);
    await holder.close();
    assert.equal(await waiting, [0, 7]);
    assert.equal(received, ["MINE", "YES"]);
  },
);

serving("links are limited, and those of a client that vanishes are freed", async ({ port }) => {
  const first = await rawLink(port);
  assert.is((await first.core(10, 1, 0, 0, "inst0"))[0], 0);
  assert.is((await rawLink(port)).error, 9);
  await first.close();
  await eventually(async () => (await rawLink(port)).error === 0);
}, { maxClients: 2 });

serving("a message past the limit never reaches the instrument", async ({ port, received }) => {
  const link = await rawLink(port);
  assert.is((await link.write(`SET ${"A".repeat(200)}`))[0], 9);
  assert.is(await link.query("ECHO? B"), "B\n");
  assert.equal(received, ["B"]);
}, { maxMessageSize: 100 });

serving("the abort channel ends a read or a wait for a lock, for the link's own host only", async ({ port }) => {
  const [link, holder] = [await rawLink(port), await rawLink(port)];
  const [own, stranger] = [
    await rawClient(link.abortPort),
    await rawClient(link.abortPort, { localAddress: "127.0.0.2" }),
  ];
  const aborted = async (pending) => {
    let outcome;
    pending.then((words) => outcome = words[0]);
    assert.equal((await stranger.call(ABORT, 1, link.id)).words, [4]);
    await eventually(async () => (assert.equal((await own.call(ABORT, 1, link.id)).words, [0]), outcome !== undefined));
    return outcome;
  };
  assert.is(await aborted(link.read()), 23);
  assert.is(await link.query("ECHO? A"), "A\n");
  await holder.core(18, holder.id, 0, 0);
  assert.is(await aborted(link.core(18, link.id, 1, LONG)), 23);
});

serving(
  "a service request is called back with its handle, and only to the address that asked",
  async ({ port, problems }) => {
    const calls = [];
    const [own, elsewhere] = [
      await rawServer((call) => calls.push(call)),
      await rawServer(() => {}, { host: "127.0.0.2" }),
    ];
    try {
      const link = await rawLink(port);
      assert.equal(await link.core(26), [6]);
      assert.equal(await link.core(25, 0x7f000002, elsewhere.port, INTERRUPT, 1, 0), [6]);
      assert.match(problems[0].message, "its own address");
      assert.equal(await link.core(25, 0x7f000001, own.port, INTERRUPT, 1, 1), [8]);
      assert.equal(await link.core(25, 0x7f000001, own.port, INTERRUPT, 1, 0), [0]);
      assert.equal(await link.core(25, 0x7f000001, own.port, INTERRUPT, 1, 0), [29]);
      assert.equal(await link.core(20, link.id, 1, "handle"), [0]);
      await link.write("*ESE 1;*SRE 32;*OPC");
      await eventually(() => calls.length > 0);
      assert.equal(calls[0].message, callMessage(calls[0].xid, INTERRUPT, 30, "handle"));
      assert.equal(await link.core(13, link.id, 0, 0, LONG), [0, 0x60]);
      await link.close();
      await eventually(() => own.sockets.size === 0);
      assert.is(elsewhere.sockets.size, 0);
    } finally {
      await Promise.all([own.close(), elsewhere.close()]);
    }
  },
);

serving("a request that stands is sent to a link that enables later, and one that is over is not", async ({ port }) => {
  const handles = [];
  const listener = await rawServer((call) => handles.push(textAt(call.body, 0)));
  const enabled = async (handle) => {
    const link = await rawLink(port);
    await link.core(25, 0x7f000001, listener.port, INTERRUPT, 1, 0);
    await link.core(20, link.id, 1, handle);
    return link;
  };
  try {
    const first = await enabled("first");
    await first.write("*ESE 1;*SRE 32;*OPC");
    await eventually(() => handles.length === 1);
    const second = await enabled("second");
    await eventually(() => handles.length === 2);
    assert.equal(await second.core(13, second.id, 0, 0, LONG), [0, 0x60]);
    await first.query("*CLS;*OPC?");
    await (await enabled("third")).query("*OPC?");
    assert.equal(handles, ["first", "second"]);
  } finally {
    await listener.close();
  }
});

/** The remote modes that reach an instrument for these procedures, each on a new link. */
async function modesFor(device, procedures, lacking = []) {
  const modes = [];
  const remote = (mode) =>
    lacking.includes(mode)
      ? Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "no REN line"))
      : Promise.resolve(void modes.push(mode));
  const link = packetLink([], true, { remote });
  const server = await apiWithLink(() => link).Server.start("GPIB::1", { vxi11: 0 });
  try {
    for (const procedure of procedures) {
      const { core, id } = await rawLink(server.ports.vxi11, device);
      assert.equal(await core(procedure, id, 0, 0, LONG), [0]);
    }
  } finally {
    await server.close();
  }
  return modes;
}

test("device_remote locks the front panel out, and on inst0 device_local ends that once (VXI-11.3, B.4.10)", async () => {
  assert.equal(await modesFor("inst0", [16, 17, 17]), [
    "goRemoteAndLockOut",
    "disableRemoteAndGoLocal",
    "enableRemote",
    "goLocal",
  ]);
});

test("device_local is only Go To Local on gpib0,N (VXI-11.2, B.4.11), and where REN cannot be set", async () => {
  const expected = ["goRemoteAndLockOut", "goLocal"];
  assert.equal(await modesFor("gpib0,1", [16, 17]), expected);
  assert.equal(await modesFor("inst0", [16, 17], ["disableRemoteAndGoLocal", "enableRemote"]), expected);
});

serving("an interrupt channel to another program or version is refused (B.6.87, B.6.88)", async ({ port }) => {
  const listener = await rawServer(() => {});
  try {
    const link = await rawLink(port);
    assert.equal(await link.core(25, 0x7f000001, listener.port, CORE, 1, 0), [8]);
    assert.equal(await link.core(25, 0x7f000001, listener.port, INTERRUPT, 2, 0), [8]);
    assert.equal(await link.core(26), [6]);
  } finally {
    await listener.close();
  }
});

serving("bus status is refused under another link's lock, or waits for it (B.6.101)", async ({ port }) => {
  const bus = await rawLink(port, "gpib0");
  const status = async (link, flags, lockTimeout) =>
    (await link.core(22, link.id, flags, LONG, lockTimeout, 0x20001, 1, 2, Buffer.from("0002", "hex")))[0];
  for (const holder of [await rawLink(port, "gpib0"), await rawLink(port)]) {
    await holder.core(18, holder.id, 0, 0);
    assert.equal([await status(bus, 0, LONG), await status(bus, 1, 0), await status(bus, 1, 5)], [11, 11, 11]);
    const waiting = status(bus, 1, LONG);
    await holder.core(19, holder.id);
    assert.is(await waiting, 0);
  }
  await bus.core(18, bus.id, 0, 0);
  assert.is(await status(bus, 0, 0), 0);
});

serving("our own client gets events, clears, triggers and locks through it", async ({ name, port }) => {
  const session = await promises.open(name, { timeout: LONG });
  try {
    await session.enableEvent("serviceRequest");
    await session.write("*SRE 16;*IDN?");
    await session.waitOnEvent("serviceRequest");
    assert.is(await session.readStb(), 0x50);
    await session.clear();
    assert.is(await session.readStb(), 0);
    await session.assertTrigger();
    await session.controlRen("goRemote");
    await session.controlRen("goLocal");
    const other = await rawLink(port);
    await other.core(18, other.id, 0, 0);
    await failure(session.write("SET A"), "VI_ERROR_RSRC_LOCKED", /locked by another link/);
    const locking = session.lock();
    await other.core(19, other.id);
    await locking;
    assert.equal(await other.write("SET B"), [11, 0]);
  } finally {
    await session.close();
  }
});

serving("a broken record costs only its connection, and nothing of it is run", async ({ port, received, problems }) => {
  const bystander = await rawLink(port);
  const breaches = [
    (link) => link.socket.write(xdr(0xffffffff)),
    (link) => link.socket.write("POST / HTTP/1.1\r\n\r\nSET WEB\n"),
    (link) => link.socket.write(Buffer.alloc(4000)),
    (link) => link.socket.write(record(xdr(1, 0, 2))),
    (link) => link.socket.write(Buffer.concat(Array(40).fill(Buffer.concat([xdr(30_000), Buffer.alloc(30_000)])))),
    (link) =>
      link.socket.write(Buffer.concat(Array(100).fill(record(callMessage(5, CORE, 12, link.id, 9, LONG, 0, 0, 0))))),
    (link) => link.socket.end(record(callMessage(5, CORE, 11, link.id, LONG, 0, 8, "SET CUT\n")).subarray(0, -1)),
  ];
  for (const breach of breaches) {
    const link = await rawLink(port);
    breach(link);
    await link.closed;
  }
  assert.is(await bystander.query("ECHO? STILL"), "STILL\n");
  assert.equal(received, ["STILL"]);
  await eventually(() => problems.length === breaches.length - 1);
});

serving("any arguments to any procedure get a reply", async ({ port, problems }) => {
  const word = fc.oneof(fc.constantFrom(0, 1, 4, 8), fc.integer({ min: 0, max: 12 }), fc.constant(0xffffffff));
  const link = await rawLink(port);
  // Left out: the procedures that would end the link, or could rightly wait for ever.
  const procedure = fc.integer({ min: 0, max: 30 }).filter((number) => ![10, 12, 23].includes(number));
  await fc.assert(
    fc.asyncProperty(procedure, fc.array(word, { maxLength: 9 }), async (number, words) => {
      assert.ok([0, 3, 4].includes((await link.call(CORE, number, link.id, ...words)).state));
    }),
    { seed: 11, numRuns: 300 },
  );
  await link.core(15, link.id, 0, 0, LONG);
  assert.is(await link.query("ECHO? END"), "END\n");
  assert.equal(problems.filter((problem) => !problem.message.includes("its own address")), []);
});

serving("the bus takes the commands of VXI-11.2 in either byte order, and checks them", async ({ port }) => {
  const bus = await rawLink(port, "gpib0");
  const command = async (number, size, hex, networkOrder = 1) => {
    const { words, body } = await bus.call(
      CORE,
      22,
      bus.id,
      0,
      LONG,
      0,
      number,
      networkOrder,
      size,
      Buffer.from(hex, "hex"),
    );
    return words[0] || Buffer.from(textAt(body, 1), "latin1").toString("hex");
  };
  const status = async () => {
    let levels = "";
    for (const question of "1234567") levels += Number(await command(0x20001, 2, `000${question}`));
    return levels;
  };
  assert.is(await command(0x2000a, 4, "15000000", 0), "15000000");
  assert.equal([await command(0x20001, 2, "0008"), await command(0x20001, 2, "0800", 0)], ["0015", "1500"]);
  assert.is(await command(0x20000, 1, "3f5523"), "3f5523");
  assert.is(await command(0x20002, 2, "0000"), "0000");
  assert.is(await status(), "1011110");
  assert.equal(await bus.write("*SRE 16;ECHO? RAW\n"), [0, 18]);
  await command(0x20000, 1, "3f3543");
  await eventually(async () => await command(0x20001, 2, "0002") === "0001");
  assert.equal(await bus.read(), [0, 4, "RAW\n"]);
  await command(0x20000, 1, "3f5521");
  assert.equal(await bus.write("NOBODY"), [17, 0]);
  await command(0x20003, 2, "0000");
  assert.is(await command(0x20010, 1, ""), "");
  assert.match(await status(), /^0..1100$/);
  const refused = [[0x20001, 2, "0009"], [0x20001, 4, "00000001"], [0x20004, 4, "0000001f"], [
    0x20000,
    1,
    "3f".repeat(129),
  ]];
  for (const args of refused) assert.is(await command(...args), 5);
  assert.is(await command(0x20005, 1, ""), 8);
  assert.equal(await bus.core(13, bus.id, 0, 0, LONG), [8, 0]);
});

serving("the bus and its devices respect each other's locks", async ({ port, received }) => {
  const [bus, other, device] = [await rawLink(port, "gpib0"), await rawLink(port, "gpib0"), await rawLink(port)];
  const clearAll = (link) => link.core(15, link.id, 0, 0, LONG);
  await device.core(18, device.id, 0, 0);
  assert.equal([await clearAll(bus), await bus.core(18, bus.id, 0, 0)], [[11], [11]]);
  const locking = bus.core(18, bus.id, 1, LONG);
  await device.core(19, device.id);
  assert.equal([await locking, await clearAll(other), await clearAll(bus)], [[0], [11], [0]]);
  const writing = device.write("SET AFTER");
  await sleep(20);
  assert.equal(received, []);
  await bus.close();
  assert.equal([await writing, await clearAll(other)], [[0, 9], [0]]);
});

serving("a link to the bus is told when SRQ rises", async ({ port }) => {
  const calls = [];
  const listener = await rawServer((call) => calls.push(textAt(call.body, 0)));
  try {
    const [bus, device] = [await rawLink(port, "gpib0"), await rawLink(port)];
    await bus.core(25, 0x7f000001, listener.port, INTERRUPT, 1, 0);
    await bus.core(20, bus.id, 1, "bus");
    await device.write("*ESE 1;*SRE 32;*OPC");
    await eventually(() => calls.length > 0);
    assert.equal(calls, ["bus"]);
  } finally {
    await listener.close();
  }
});

serving("computers that share the gateway never reach each other's device", async ({ port }) => {
  const computers = [throughGateway(port), throughGateway(port)];
  const direct = { api: promises, close() {} };
  const users = [[computers[0], ECHO, "ACME"], [computers[1], "GPIB0::22::INSTR", "34401A"], [
    direct,
    `TCPIP::127.0.0.1,${port}::gpib0,10::INSTR`,
    "33220A",
  ]];
  await Promise.all(users.map(async ([{ api, close }, name, model]) => {
    const session = await api.open(name, { timeout: LONG });
    try {
      for (let round = 0; round < 15; round++) assert.match(await session.query("*IDN?"), model);
    } finally {
      await session.close();
      await close();
    }
  }));
});

test("a peer that stalls is dropped, and one with a link may stay silent", async () => {
  const listener = await tcp.listen({ host: "127.0.0.1", port: 0 });
  const large = { program: { number: CORE, version: 1 }, answer: () => ({ words: [], data: new Uint8Array(2 ** 25) }) };
  async function outcome(mayIdle, behave) {
    const client = await rawClient(listener.local.port);
    const serving = serveRpc(await listener.accept(), [large], {
      longestRecord: 100,
      mayIdle: () => mayIdle,
      stall: 25,
    });
    const ended = serving.then(() => "left", (error) => error.symbol);
    await behave(client);
    return ended.finally(() => client.socket.destroy());
  }
  try {
    assert.is(await outcome(false, () => {}), "VI_ERROR_TMO");
    assert.is(await outcome(true, ({ socket }) => socket.write(xdr(0x80000040, 1))), "VI_ERROR_TMO");
    assert.is(
      await outcome(true, ({ socket }) => socket.pause().write(record(callMessage(1, CORE, 1)))),
      "VI_ERROR_TMO",
    );
    assert.is(await outcome(true, async ({ socket }) => (await sleep(100), socket.end())), "left");
  } finally {
    listener.close();
  }
});

test("the server's own port mapper answers on TCP and UDP, and takes no registrations", async () => {
  const [free, unused] = [await rawServer(() => {}), await rawServer(() => {})];
  await Promise.all([free.close(), unused.close()]);
  const served = await serveVxi11({ portMapper: "own", portMapperPort: free.port });
  const socket = createSocket("udp4");
  try {
    const mapper = await rawClient(free.port);
    const ask = async (...call) => (await mapper.call(MAPPER, ...call)).words;
    assert.equal(await ask(1, CORE, 1, 6, 4711), [0]);
    assert.equal(await ask(2, CORE, 1, 6, 0), [0]);
    assert.equal(await ask(3, CORE, 1, 6, 0), [served.port]);
    assert.equal([await ask(3, CORE, 1, 17, 0), await ask(3, 100003, 1, 6, 0)], [[0], [0]]);
    assert.equal((await ask(4)).slice(-6), [1, CORE, 1, 6, served.port, 0]);

    await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
    const overUdp = (message) =>
      new Promise((resolve) => socket.once("message", resolve).send(message, free.port, "127.0.0.1"));
    socket.send(Buffer.from("junk"), free.port, "127.0.0.1");
    assert.equal(wordsOf(await overUdp(callMessage(8, MAPPER, 3, CORE, 1, 6, 0))), [8, 1, 0, 0, 0, 0, served.port]);
    assert.equal(wordsOf(await overUdp(callMessage(9, MAPPER, 4))), [9, 1, 0, 0, 0, 3]);
  } finally {
    socket.close();
    await served.close();
  }
  await failure(
    serveVxi11({ portMapper: "register", portMapperPort: unused.port }),
    "VI_ERROR_RSRC_NFOUND",
    /Start rpcbind/,
  );
  await failure(serveVxi11({ portMapper: true }), "VI_ERROR_INV_PARAMETER", /own, register/);
});

test.run();

linkSuite("VXI-11 through our server", async () => {
  const served = await serveVxi11();
  return {
    name: served.name,
    received: () => served.received,
    close: served.close,
    ...simulatedFaults(served.faults),
  };
});

linkSuite("a device behind our gateway", async () => {
  const served = await serveVxi11();
  const gateway = throughGateway(served.port);
  return {
    name: ECHO,
    api: gateway.api,
    received: () => served.received,
    close: () => gateway.close().then(served.close),
    ...simulatedFaults(served.faults),
  };
});
