import { Buffer } from "node:buffer";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { tcp } from "../../../drivers/platform/runtime/tcp.ts";
import type { Endpoint, TcpConnection } from "../../../drivers/platform/runtime/tcp_types.ts";
import { broadcastAddress, type Datagram, listInterfaces, openUdp } from "../../../drivers/platform/runtime/udp.ts";
import { Call } from "../../../drivers/platform/seams/call.ts";
import { eventually, failure } from "../../support/expect.ts";
import { playScene, scene } from "../../support/scene.ts";

const LOOPBACK = { host: "127.0.0.1", port: 0 };
const connect = (to: Endpoint) => Call.run(20_000, (call) => tcp.connect(to, call));

async function pair(host = "127.0.0.1") {
  const listener = await tcp.listen({ host, port: 0 });
  const [client, server] = await Promise.all([connect(listener.local), listener.accept()]);
  listener.close();
  return [client, server!];
}

async function send(connection: TcpConnection, data: Uint8Array) {
  for (let done = 0; done < data.length;) done += await connection.write(data.subarray(done));
}

async function receive(connection: TcpConnection, length: number, piece: number) {
  const data = new Uint8Array(length);
  for (let done = 0; done < length;) done += await connection.read(data.subarray(done, done + piece));
  return data;
}

test("megabytes cross unchanged both ways, whatever the size of the reads", async () => {
  const data = Uint8Array.from({ length: 3_000_000 }, (_, index) => index % 251);
  const [client, server] = await pair();
  for (const [from, to, piece] of [[client, server, 5000], [server, client, 5000], [server, client, 1e7]] as const) {
    const [, received] = await Promise.all([send(from, data), receive(to, data.length, piece)]);
    assert.is(Buffer.compare(received, data), 0);
  }
  assert.equal(client.local, server.remote);
  client.close();
  server.close();
});

test("input that came before the peer closed is read first, over IPv6 too", async () => {
  const hasIpv6 = await tcp.listen({ host: "::1", port: 0 }).then((listener) => (listener.close(), true), () => false);
  const [client, server] = await pair(hasIpv6 ? "::1" : undefined);
  await send(server, Uint8Array.of(1, 2, 3));
  server.close();
  await sleep(20);
  assert.equal(await receive(client, 3, 1), Uint8Array.of(1, 2, 3));
  assert.is(await client.read(new Uint8Array(1)), 0);
  client.close();
});

test("a peer that does not read holds the writer back, and close fails what is pending", async () => {
  const [client, server] = await pair();
  let sent = 0;
  const block = new Uint8Array(1 << 20);
  const writing = (async () => {
    while (sent < 200e6) sent += await server.write(block);
  })();
  const failures = [writing, server.read(new Uint8Array(1))].map((pending) => failure(pending, "VI_ERROR_CONN_LOST"));
  for (let before = -1; sent !== before; await sleep(50)) before = sent;
  server.close();
  server.close();
  await Promise.all(failures);
  await failure(server.read(new Uint8Array(1)), "VI_ERROR_CONN_LOST");
  client.close();
});

test("a reset fails the waiting read", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const accepted = once(server, "connection");
  const client = await connect({ ...LOOPBACK, port: (server.address() as { port: number }).port });
  const reading = failure(client.read(new Uint8Array(1)), "VI_ERROR_CONN_LOST");
  ((await accepted)[0] as Socket).resetAndDestroy();
  assert.match((await reading).message, "was lost");
  client.close();
  server.close();
});

test("a busy port and a refused connection say so", async () => {
  const listener = await tcp.listen(LOOPBACK);
  assert.match((await failure(tcp.listen(listener.local), "VI_ERROR_RSRC_BUSY")).message, "in use");
  const accepting = listener.accept();
  listener.close();
  assert.is(await accepting, undefined);
  const { message } = await failure(connect(listener.local), "VI_ERROR_RSRC_NFOUND");
  assert.match(message, `127.0.0.1:${listener.local.port}: the connection was refused`);
});

test("an aborted connect, an idle connection and an unreferenced read let the program end", async () => {
  const listener = await tcp.listen(LOOPBACK);
  assert.equal(await playScene([String(listener.local.port)]), { code: 0, output: "VI_ERROR_ABORT\n" });
  listener.close();
});

test("datagrams carry their sender, and a busy port is refused", async () => {
  const seen: Datagram[] = [];
  const receiver = await openUdp(LOOPBACK, { onDatagram: (datagram) => seen.push(datagram) });
  const sender = await openUdp(LOOPBACK, { onDatagram() {}, broadcast: true });
  await sender.send(Uint8Array.of(9, 1, 2).subarray(1), receiver.local);
  await eventually(() => seen.length > 0);
  assert.equal(seen, [{ data: Uint8Array.of(1, 2), from: sender.local }]);
  await failure(openUdp(receiver.local, { onDatagram() {} }), "VI_ERROR_RSRC_BUSY");
  for (const socket of [sender, sender, receiver]) socket.close();
});

test("interfaces have a broadcast address only where the netmask gives one", () => {
  const masks = ["255.255.252.0", "255.255.255.255", "0.0.0.0", "", undefined];
  assert.equal(masks.map((mask) => broadcastAddress("10.1.5.9", mask)), ["10.1.7.255", ...Array(4).fill(undefined)]);
  assert.ok(listInterfaces().some(({ address, loopback }) => address === "127.0.0.1" && loopback));
});

if (scene === undefined) test.run();
else {
  const to = { ...LOOPBACK, port: Number(scene[0]) };
  const call = new Call(Infinity);
  const aborted = tcp.connect(to, call);
  call.abort();
  console.log(await aborted.catch((error) => error.symbol));
  await connect(to);
  const reader = await connect(to);
  void reader.read(new Uint8Array(1));
  reader.unref();
}
