import { createSocket } from "node:dgram";
import { networkInterfaces } from "node:os";
import { IoError } from "../errors/io_error.ts";
import { runtime } from "./environment.ts";
import { bracketed, formatEndpoint, netError } from "./net_error.ts";
import { messageOf, missingPermission } from "./system_error.ts";
import type { Endpoint } from "./tcp_types.ts";

export interface Datagram {
  readonly data: Uint8Array;
  readonly from: Endpoint;
}

/** A bound UDP socket. It keeps the program alive until it is closed. */
export interface UdpSocket {
  readonly local: Endpoint;
  send(data: Uint8Array, to: Endpoint): Promise<void>;
  /** It may be called twice. */
  close(): void;
}

export interface UdpOptions {
  onDatagram(datagram: Datagram): void;
  /** Allows sending to a broadcast address. */
  readonly broadcast?: boolean;
  /** Shares the port with other programs, as multicast DNS must. */
  readonly reuseAddress?: boolean;
  /** The address of the interface that multicast leaves by. */
  readonly multicastInterface?: string;
  /** A multicast group to join, on that interface. */
  readonly group?: string;
}

/** One IPv4 address of this computer. */
export interface NetworkInterface {
  readonly name: string;
  readonly address: string;
  /** Undefined where the card has no netmask, or no neighbours. */
  readonly broadcast: string | undefined;
  readonly loopback: boolean;
}

/** Deno's node:dgram reports a missing permission as an uncaught error, or as none, so it is asked for first. */
function permit(verb: string, endpoint: Endpoint): void {
  if (runtime === "node") return;
  if (Deno.permissions.requestSync({ name: "net", host: formatEndpoint(endpoint) }).state === "granted") return;
  const detail = `Deno may not ${verb} ${formatEndpoint(endpoint)}; add --allow-net=${bracketed(endpoint.host)}`;
  throw new IoError("VI_ERROR_NPERMISSION", detail);
}

/** Whether `openUdp` would be allowed without a prompt. */
export const mayListen = (on: Endpoint): boolean =>
  runtime === "node" || Deno.permissions.querySync({ name: "net", host: formatEndpoint(on) }).state === "granted";

/** Port 0 takes a free one. */
export async function openUdp(on: Endpoint, options: UdpOptions): Promise<UdpSocket> {
  permit("listen on", on);
  const socket = createSocket({ type: on.host.includes(":") ? "udp6" : "udp4", reuseAddr: options.reuseAddress });
  socket.on("message", (data, { address, port }) => {
    options.onDatagram({ data: new Uint8Array(data), from: { host: address, port } });
  });
  let closed = false;
  const close = (): void => {
    if (!closed) socket.close();
    closed = true;
  };
  try {
    // The handler stays: a later error is a note that some datagram was not delivered, which UDP allows.
    await new Promise<void>((resolve, reject) => socket.on("error", reject).bind(on.port, on.host, resolve));
    if (options.broadcast) socket.setBroadcast(true);
    if (options.multicastInterface !== undefined) socket.setMulticastInterface(options.multicastInterface);
    if (options.group !== undefined) socket.addMembership(options.group, options.multicastInterface);
  } catch (thrown) {
    close();
    throw netError(thrown, "listen on", on);
  }
  const { address, port } = socket.address();
  return {
    local: { host: address, port },
    close,
    async send(data, to) {
      try {
        permit("send to", to);
        await new Promise<void>((resolve, reject) => {
          socket.send(data, to.port, to.host, (thrown) => thrown ? reject(thrown) : resolve());
        });
      } catch (thrown) {
        throw netError(thrown, "send to", to);
      }
    },
  };
}

/** The broadcast address of an IPv4 network, if it has one. */
export function broadcastAddress(address: string, netmask: string | undefined): string | undefined {
  const mask = (netmask ?? "").split(".").map(Number);
  if (mask.length !== 4 || mask[0] === 0 || mask[3] >= 254) return undefined;
  return address.split(".").map((part, index) => Number(part) | (~mask[index] & 255)).join(".");
}

export function listInterfaces(): NetworkInterface[] {
  try {
    return Object.entries(networkInterfaces()).flatMap(([name, addresses = []]) =>
      addresses.filter(({ family }) => family === "IPv4").map(({ address, netmask, internal }) => (
        { name, address, broadcast: broadcastAddress(address, netmask), loopback: internal }
      ))
    );
  } catch (thrown) {
    throw missingPermission(thrown, "list the network interfaces", "--allow-sys=networkInterfaces") ??
      new IoError("VI_ERROR_SYSTEM_ERROR", `cannot list the network interfaces: ${messageOf(thrown)}`);
  }
}
