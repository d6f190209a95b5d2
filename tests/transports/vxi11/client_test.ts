import { Buffer } from "node:buffer";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { findCorePort } from "../../../drivers/transports/vxi11/port_mapper.ts";
import { promises } from "../../../mod.ts";
import { IDENTITY, pattern } from "../../support/echo_instrument.ts";
import { eventually, failure, sleep, text } from "../../support/expect.ts";
import { linkSuite } from "../../support/link_suite.ts";
import { INTERRUPT, rawClient, rawServer, record, replyMessage, xdr } from "../../support/raw_rpc.ts";
import { scriptedVxi11 } from "../../support/scripted_vxi11.ts";

function scripted(title, script, body, options = {}) {
  test(title, async () => {
    const served = await scriptedVxi11(typeof script === "function" ? script() : script, options);
    try {
      const session = await promises.open(served.name, { timeout: 20_000, ...options.open });
      await body(session, served).finally(() => session.close());
    } finally {
      await served.close();
    }
  });
}

const hex = (spaced) => spaced.replaceAll(/\s/g, "");
const afterXid = (call) => call.message.subarray(4).toString("hex");
const reading = (...replies) => () => {
  const left = [...replies];
  return { device_read: (_, usual) => left.shift() ?? usual() };
};

/** Starts a read, and cancels it once the server has it. */
async function cancelRead(session, served) {
  const before = served.named("device_read").length;
  const controller = new AbortController();
  const pending = failure(session.read({ signal: controller.signal, timeout: 60_000 }), "VI_ERROR_ABORT");
  await eventually(() => served.named("device_read").length > before);
  controller.abort();
  await pending;
}

scripted("a query is the bytes that the standard gives", {}, async (session, served) => {
  assert.is(await session.query("*IDN?", { timeout: Infinity }), IDENTITY);
  await session.close();
  const head = "00000000 00000002 000607af 00000001";
  const noAuth = "00000000 00000000 00000000 00000000";
  const [create, write, read, destroy] = served.calls.map(afterXid);
  assert.match(create, new RegExp(hex(`^${head} 0000000a ${noAuth} .{8} 0{16} 00000005 696e7374 30000000$`)));
  assert.is(write, hex(`${head} 0000000b ${noAuth} 00000001 ffffffff 00000000 00000008 00000006 2a49444e 3f0a0000`));
  assert.is(read, hex(`${head} 0000000c ${noAuth} 00000001 00010000 ffffffff 00000000 00000000 00000000`));
  assert.is(destroy, hex(`${head} 00000017 ${noAuth} 00000001`));
});

test("the device name goes out unchanged", async () => {
  const served = await scriptedVxi11();
  await (await promises.open(`TCPIP::127.0.0.1,${served.port}::gpib0,12,4::INSTR`)).close();
  await served.close();
  assert.is(served.calls[0].data, "gpib0,12,4");
});

for (
  const [maxRecvSize, length, expected] of [[1024, 2500, [1024, 1024, 452]], [4096, 1500, [1500]], [0, 1025, [1024, 1]]]
) {
  scripted(
    `${length} bytes with maxRecvSize ${maxRecvSize} have END on the last part only`,
    {},
    async (session, served) => {
      await session.writeBytes(new Uint8Array(length).fill(65));
      const parts = served.named("device_write").map(({ data, words }) => [data.length, words[3]]);
      assert.equal(parts, expected.map((size, index) => [size, index === expected.length - 1 ? 8 : 0]));
    },
    { maxRecvSize },
  );
}

scripted("a write that is taken in part goes on with the rest, and one that is not taken is not repeated", {
  device_write: ({ data }) => [0, data.startsWith("NONE") ? 0 : data.startsWith("PAD") ? 8 : 4],
}, async (session, served) => {
  await session.write("ABCDEF");
  await session.write("PADDY");
  await failure(session.write("NONE"), "VI_ERROR_IO", /no bytes taken/);
  assert.equal(served.named("device_write").map(({ data }) => data), ["ABCDEF\n", "EF\n", "PADDY\n", "NONE\n"]);
});

scripted("the terminator goes down with a read, never with a write", {}, async (session, served) => {
  assert.is(await session.query("ECHO? A"), "A");
  assert.is(served.named("device_write")[0].words[3], 8);
  assert.equal(served.named("device_read")[0].words.slice(3, 6), [0, 0x80, 10]);
}, { open: { readTermination: "\n" } });

scripted("firmware that refuses a terminator is read without one", {
  device_read: ({ words }, usual) => words[4] & 0x80 ? [8] : usual(),
}, async (session, served) => {
  assert.equal([await session.query("ECHO? A"), await session.query("ECHO? B")], ["A", "B"]);
  assert.is(served.named("device_read").length, 3);
}, { open: { readTermination: "\n" } });

scripted("each part of a slow reply is asked for with the time that is left", () => {
  let part = 0;
  return { device_read: async () => (await sleep(20), [0, ++part === 40 ? 4 : 0, "x"]) };
}, async (session, served) => {
  const started = performance.now();
  assert.is(await session.read(), "x".repeat(40));
  const timeouts = served.named("device_read").map(({ words }) => words[2]);
  assert.ok(timeouts.every((timeout, index) => timeout <= 20_000 - 19 * index), `${timeouts}`);
  assert.ok(timeouts.at(-1) >= 20_000 - (performance.now() - started) - 11);
});

scripted("a time-out of 0 still gives the instrument a moment", {}, async (session, served) => {
  await failure(session.read({ timeout: 0 }), "VI_ERROR_TMO");
  await eventually(() => served.named("device_read").length > 0);
  assert.is(served.named("device_read")[0].words[2], 1);
});

scripted("the reply to a call that was given up is dropped", () => {
  let held;
  return {
    device_readstb(call) {
      if (held === undefined) return void (held = call);
      held.reply(0, 20);
      return [0, 21];
    },
  };
}, async (session) => {
  await failure(session.readStb({ timeout: 50 }), "VI_ERROR_TMO");
  assert.is(await session.readStb(), 21);
});

scripted("data that comes after its read gave up goes to the next read, and not to the next query", () => {
  const late = ["first\n", "second\n"];
  return { device_read: async (_, usual) => late.length > 0 ? (await sleep(120), [0, 4, late.shift()]) : usual() };
}, async (session, served) => {
  await failure(session.read({ timeout: 30 }), "VI_ERROR_TMO");
  assert.is(await session.readStb(), 0);
  assert.is(await session.read(), "first");
  await cancelRead(session, served);
  assert.is(await session.query("ECHO? OWN"), "OWN");
});

scripted(
  "bytes that come with the instrument's time-out are kept",
  reading([15, 0, "+1.0"], [15, 0, ""], [0, 4, "E0\n"]),
  async (session) => {
    const error = await failure(session.read(), "VI_ERROR_TMO", /error 15 \(I\/O timeout\)/);
    assert.is(text(error.partial), "+1.0");
    assert.is(await session.read(), "+1.0E0");
  },
);

for (const aborts of [true, false]) {
  test(`interrupted reads use up no links, ${aborts ? "with" : "without"} an abort channel`, async () => {
    const rounds = aborts ? 20 : 3;
    const served = await scriptedVxi11({}, { aborts, mostLinks: aborts ? 16 : 2 });
    try {
      for (let round = 0; round < rounds; round++) {
        const session = await promises.open(served.name);
        await cancelRead(session, served).finally(session.close);
      }
      await eventually(() => served.links.size === 0);
      assert.is(served.named("destroy_link").length, rounds);
    } finally {
      await served.close();
    }
  });
}

scripted("a cancelled read is aborted at once, on the abort channel", {}, async (session, served) => {
  await cancelRead(session, served);
  await eventually(() => served.named("device_abort").length > 0);
  assert.is(
    afterXid(served.named("device_abort")[0]),
    hex("00000000 00000002 000607b0 00000001 00000001") + "0".repeat(39) + "1",
  );
  assert.is(await session.query("ECHO? NEXT"), "NEXT");
  assert.is(served.named("create_link").length, 1);
});

scripted("a read that cannot be aborted is left behind with its link", {}, async (session, served) => {
  await session.enableEvent("serviceRequest");
  await cancelRead(session, served);
  assert.is(await session.query("ECHO? NEXT"), "NEXT");
  assert.equal([...served.links], [2]);
  assert.equal(served.named("device_enable_srq").map(({ words }) => words.slice(0, 2)), [[1, 1], [2, 1]]);
}, { aborts: false });

scripted("a lock is never given up to get past such a read", {}, async (session, served) => {
  await session.lock();
  await cancelRead(session, served);
  await failure(session.query("ECHO? NEXT", { timeout: 100 }), "VI_ERROR_TMO");
  assert.is(served.named("create_link").length, 1);
}, { aborts: false });

scripted("the reply to a status poll is never taken for the rest of a stalled read", () => {
  let stalled = false;
  return {
    device_read({ socket, xid }, usual) {
      if (stalled) return usual();
      stalled = true;
      socket.write(record(replyMessage(xid, 0, 4, "x".repeat(40))).subarray(0, -36));
    },
  };
}, async (session, served) => {
  await failure(session.read({ timeout: 50 }), "VI_ERROR_TMO");
  await eventually(() => served.named("device_read").length === 1);
  await failure(session.readStb({ timeout: 100 }), "VI_ERROR_TMO");
  assert.is(served.named("device_readstb").length, 0);
  assert.is(await session.query("ECHO? NEXT"), "NEXT");
});

scripted("without device clear, recovery reads the instrument empty", { device_clear: () => [8] }, async (session) => {
  await session.write("LATE? 60,SLOW");
  await failure(session.read({ timeout: 10 }), "VI_ERROR_TMO");
  await sleep(100);
  assert.is(await session.query("ECHO? NEXT"), "NEXT");
  await failure(session.clear(), "VI_ERROR_NSUP_OPER");
});

scripted("status byte, trigger, clear, remote and local are their procedures", {
  device_readstb: () => [0, 0xffffff50],
}, async (session, served) => {
  assert.is(await session.readStb(), 0x50);
  await session.assertTrigger();
  await session.clear();
  await session.controlRen("goRemote");
  await session.controlRen("goLocal");
  await failure(session.controlRen("lockOut"), "VI_ERROR_NSUP_OPER", /goRemote/);
  assert.equal(served.calls.slice(1).map(({ procedure }) => procedure), [13, 14, 15, 16, 17]);
  assert.ok(served.calls.slice(1).every(({ words }) => words[2] === 0 && words[3] > 1000));
  assert.equal([await session.getAttribute("tcpipAddress"), await session.getAttribute("tcpipPort")], [
    "127.0.0.1",
    served.port,
  ]);
});

scripted("a lock is waited for with a lock time-out of 0, and one granted too late is given back", () => {
  const answers = [11, 11, 0, "late"];
  return {
    device_lock: () => answers[0] === "late" ? void answers.shift() : [answers.shift() ?? 11],
  };
}, async (session, served) => {
  await session.lock();
  await session.unlock();
  const controller = new AbortController();
  const cancelled = failure(session.lock({ signal: controller.signal }), "VI_ERROR_ABORT");
  await eventually(() => served.named("device_lock").length === 4);
  controller.abort();
  await cancelled;
  served.named("device_lock")[3].reply(0);
  await eventually(() => served.named("device_unlock").length === 2);
  await failure(session.lock({ timeout: 0 }), "VI_ERROR_RSRC_LOCKED");
  assert.ok(served.named("device_lock").every(({ words }) => words[2] === 0));
});

scripted("a service request on link 0 is delivered with no hidden poll, and only from the instrument", {
  device_readstb: () => [0, 0x50],
}, async (session, served) => {
  await session.enableEvent("serviceRequest");
  const [address, port, ...program] = served.named("create_intr_chan")[0].words;
  assert.equal([address, ...program], [0x7f000001, 0x0607b1, 1, 0]);
  const { data: handle } = served.named("device_enable_srq")[0];

  assert.is(await rawClient(port, { host: "127.0.0.3" }).catch((error) => error.code), "ECONNREFUSED");
  const stranger = await rawClient(port, { localAddress: "127.0.0.2" });
  assert.is(await stranger.call(INTERRUPT, 30, handle).catch(() => "dropped"), "dropped");
  const garbled = await rawClient(port);
  garbled.socket.write(xdr(0xffffffff));
  await garbled.closed;
  await failure(session.waitOnEvent("serviceRequest", { timeout: 0 }), "VI_ERROR_TMO");

  const instrument = await rawClient(port);
  await instrument.call(INTERRUPT, 30, handle);
  assert.is((await session.waitOnEvent("serviceRequest")).type, "serviceRequest");
  assert.is(served.named("device_readstb").length, 0);
  assert.is(await session.readStb(), 0x50);
  await session.disableEvent("serviceRequest");
  await instrument.closed;
  await session.close();
  const ending = served.calls.slice(-3);
  assert.equal(ending.map(({ name }) => name), ["device_enable_srq", "destroy_intr_chan", "destroy_link"]);
  assert.equal([...ending[0].words.slice(0, 2), ending[0].data], [0, 0, handle]);
}, { firstLink: 0 });

scripted("a wait for an event ends when the instrument goes away", {}, async (session, served) => {
  await session.enableEvent("serviceRequest");
  const waiting = failure(session.waitOnEvent("serviceRequest"), "VI_ERROR_CONN_LOST");
  await served.close();
  await waiting;
});

scripted("an instrument without interrupts says so", { create_intr_chan: () => [8] }, async (session) => {
  await failure(session.enableEvent("serviceRequest"), "VI_ERROR_INV_EVENT", /operation not supported/);
});

for (
  const [code, symbol, name] of [
    [4, "VI_ERROR_CONN_LOST", "invalid link identifier"],
    [5, "VI_ERROR_INV_PARAMETER", "parameter error"],
    [8, "VI_ERROR_NSUP_OPER", "operation not supported"],
    [11, "VI_ERROR_RSRC_LOCKED", "device locked by another link"],
    [17, "VI_ERROR_IO", "I/O error"],
    [99, "VI_ERROR_IO", "unknown"],
  ]
) {
  scripted(`error ${code} is ${symbol}, by name`, { device_write: () => [code] }, async (session) => {
    await failure(session.write("A"), symbol, `device_write failed with VXI-11 error ${code} (${name}`);
  });
}

test("an opening that fails says why, and leaves nothing open", async () => {
  const raw = (...words) => ({ socket, xid }) => void socket.write(record(xdr(xid, 1, ...words)));
  for (
    const [create_link, symbol, message] of [
      [() => [3, 0, 0, 0], "VI_ERROR_RSRC_NFOUND", /device not accessible/],
      [() => [9], "VI_ERROR_ALLOC", /out of resources/],
      [() => [0, 1], "VI_ERROR_IO", /cut off/],
      [raw(0, 0, 0, 1), "VI_ERROR_RSRC_NFOUND", /PROG_UNAVAIL/],
      [raw(1, 1, 2), "VI_ERROR_IO", /AUTH_ERROR/],
      [({ socket }) => void socket.write("HTTP/1.1 400 Bad Request\r\n\r\n"), "VI_ERROR_IO", /rules of RPC/],
      [() => {}, "VI_ERROR_TMO"],
    ]
  ) {
    const served = await scriptedVxi11({ create_link });
    try {
      await failure(promises.open(served.name, { openTimeout: message ? 20_000 : 50 }), symbol, message);
      await eventually(() => served.sockets.size === 0);
    } finally {
      await served.close();
    }
  }
});

const sending = (make) => ({ device_read: ({ socket, xid }) => void socket.write(make(xid)) });

for (
  const [kind, script] of Object.entries({
    "no padding": sending((xid) => record(replyMessage(xid, 0, 4, "1.25\n").subarray(0, -3))),
    "bytes after the results": sending((xid) => record(replyMessage(xid, 0, 4, "1.25\n", "junk".repeat(300)))),
    "a verifier": sending((xid) => record(xdr(xid, 1, 0, 2, "short", 0, 0, 4, "1.25\n"))),
    "fragments of one byte": sending((xid) => record(replyMessage(xid, 0, 4, "1.25\n"), 1)),
    "a reply to nothing first": sending((xid) =>
      Buffer.concat([xid - 9, xid].map((each) => record(replyMessage(each, 0, 4, each === xid ? "1.25\n" : "9\n"))))
    ),
    "empty parts": reading([0, 0, ""], [0, 0, "1.25\n"], [0, 4, ""]),
    "a terminator for END": reading([0, 2, "1.25\n"]),
  })
) {
  scripted(`a reply with ${kind} is understood`, script, async (session) => assert.is(await session.read(), "1.25"));
}

scripted(
  "more data than was asked for waits for the next read, but not for the next query",
  reading([0, 4, "ABCDEF\n"], [0, 4, "GHIJ\n"]),
  async (session) => {
    assert.is(text((await session.readBytes(4)).data), "ABCD");
    assert.is(await session.read(), "EF");
    assert.is(text((await session.readBytes(2)).data), "GH");
    assert.is(await session.query("ECHO? OWN"), "OWN");
  },
);

for (
  const [kind, script, symbol, message] of [
    ["a huge record", sending((xid) => xdr(0xfffffff0, xid)), "VI_ERROR_IO", /2147483632 bytes/],
    ["a huge length", sending((xid) => record(replyMessage(xid, 0, 4, 0xfffffff0))), "VI_ERROR_IO", /4294967280 bytes/],
    [
      "a length past its record",
      sending((xid) => record(replyMessage(xid, 0, 4, 9, 0))),
      "VI_ERROR_IO",
      /ends after 4/,
    ],
    [
      "a cut-off record",
      { device_read: ({ socket, xid }) => void socket.end(xdr(0x80000040, xid)) },
      "VI_ERROR_CONN_LOST",
      /middle/,
    ],
  ]
) {
  scripted(`${kind} ends the connection`, script, async (session) => {
    await failure(session.read(), symbol, message);
    await failure(session.query("*IDN?"), "VI_ERROR_CONN_LOST", /open the resource again/);
  });
}

scripted("a block that is larger than one request arrives whole, in fragments", {}, async (session, served) => {
  served.send = (socket, message) => socket.write(record(message, 65_531));
  const size = 4_300_000;
  assert.ok(Buffer.from(await session.queryBlock(`BLOCK? ${size}`)).equals(pattern(size)));
});

test("the port mapper is asked for the core channel on TCP", async () => {
  const answers = [4711, 0, 70_000];
  const calls = [];
  const mapper = await rawServer((call) => (calls.push(call), call.reply(answers.shift())));
  const find = () => Call.run(20_000, (call) => findCorePort("127.0.0.1", call, mapper.port));
  try {
    assert.is(await find(), 4711);
    await failure(find(), "VI_ERROR_RSRC_NFOUND", /no VXI-11 server is registered/);
    await failure(find(), "VI_ERROR_RSRC_NFOUND", /70000 is no port/);
    const expected = "00000000 00000002 000186a0 00000002 00000003" + "0".repeat(32) +
      "000607af 00000001 00000006 00000000";
    assert.is(afterXid(calls[0]), hex(expected));
  } finally {
    await mapper.close();
  }
  await failure(find(), "VI_ERROR_RSRC_NFOUND", /port mapper.*127\.0\.0\.1,PORT::INSTR/);
});

test.run();

linkSuite("VXI-11 against a scripted server", async () => {
  const served = await scriptedVxi11({}, { mostLinks: Infinity });
  const once = (send) => served.send = (...reply) => (served.send = undefined, send(...reply));
  const faults = [
    () => served.sockets.forEach((socket) => socket.destroy()),
    () => once((socket, message) => socket.end(record(message).subarray(0, -2))),
    () => once(async (socket, message) => (await sleep(30), socket.write(record(message)))),
    () =>
      once(async (socket, message) => {
        const whole = record(message, 16);
        socket.write(whole.subarray(0, whole.length >> 1));
        await sleep(20);
        socket.write(whole.subarray(whole.length >> 1));
      }),
  ];
  return { ...served, disturb: (random) => faults[Math.floor(random() * faults.length)]() };
});
