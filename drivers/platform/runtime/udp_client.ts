import { createSocket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { isIP } from "node:net";
import { IoError } from "../errors/io_error.ts";
import { runtime } from "./environment.ts";
import { formatEndpoint, netError } from "./net_error.ts";
import type { Endpoint } from "./tcp_types.ts";

/** A local port that talks to one peer. It does not keep the program alive. */
export interface UdpClient {
  readonly port: number;
  send(data: Uint8Array): Promise<void>;
  /** It may be called twice. */
  close(): void;
}

/** One spelling for each address. */
const normal = (address: string): string =>
  address.includes(":") ? new URL(`http://[${address.split("%")[0]}]`).hostname : address;

function localAddress({ host }: Endpoint): string {
  if (host.includes(":")) return normal(host) === "[::1]" ? "::1" : "::";
  return host.startsWith("127.") ? "127.0.0.1" : "0.0.0.0";
}

/** The peer by its address. Deno's node:dgram reports a missing permission badly, so that is checked here. */
export async function resolvePeer({ host, port }: Endpoint): Promise<Endpoint> {
  const found = isIP(host) ? [{ address: host, family: 0 }] : await lookup(host, { all: true }).catch((thrown) => {
    throw netError(thrown, "send to", { host, port });
  });
  const peer = { host: (found.find(({ family }) => family === 4) ?? found[0]).address, port };
  if (runtime === "node") return peer;
  const needed = [peer, { host: localAddress(peer), port: 0 }].map(formatEndpoint);
  if (needed.every((each) => Deno.permissions.requestSync({ name: "net", host: each }).state === "granted")) {
    return peer;
  }
  throw new IoError("VI_ERROR_NPERMISSION", `Deno may not use UDP; add --allow-net=${needed.join(",")}`);
}

/** Takes a free port. Datagrams from anyone but `peer` are dropped. */
export async function openUdpClient(peer: Endpoint, onDatagram: (data: Uint8Array) => void): Promise<UdpClient> {
  const socket = createSocket(peer.host.includes(":") ? "udp6" : "udp4");
  let closed = false;
  const close = (): void => {
    if (!closed) socket.close();
    closed = true;
  };
  socket.on("message", (data, { address, port }) => {
    if (port === peer.port && normal(address) === normal(peer.host)) onDatagram(new Uint8Array(data));
  });
  const failed = (thrown: unknown): never => {
    close();
    throw netError(thrown, "send to", peer);
  };
  await new Promise<void>((resolve, reject) => socket.on("error", reject).bind(0, localAddress(peer), resolve))
    .catch(failed);
  socket.unref();
  return {
    port: socket.address().port,
    close,
    send: (data) =>
      new Promise<void>((resolve, reject) => {
        socket.send(data, peer.port, peer.host, (thrown) => thrown ? reject(thrown) : resolve());
      }).catch(failed),
  };
}
