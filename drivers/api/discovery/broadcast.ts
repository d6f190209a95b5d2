import { type NetworkInterface, openUdp } from "../../platform/runtime/udp.ts";
import { isPort, PORT_MAPPER_PORT, portAnswer, portQuestion } from "../../transports/vxi11/wire/port_mapper.ts";
import { MOST_RESPONSES, type Search } from "./response.ts";

/** Whether a datagram answers call `xid` with a port. Any computer with rpcbind answers, most of them with 0. */
export function namesPort(datagram: Uint8Array, xid: number): boolean {
  return isPort(portAnswer(datagram, xid));
}

/** Asks every port mapper on the interface's network for VXI-11. */
export async function searchByBroadcast({ address, broadcast }: NetworkInterface): Promise<Search> {
  const xid = Math.floor(Math.random() * 2 ** 31);
  const question = portQuestion(xid);
  const hosts = new Set<string>();
  const socket = await openUdp({ host: address, port: 0 }, {
    broadcast: true,
    onDatagram({ data, from }) {
      if (hosts.size < MOST_RESPONSES && namesPort(data, xid)) hosts.add(from.host);
    },
  });
  return {
    // A card without a netmask has no broadcast address of its own.
    ask: () => socket.send(question, { host: broadcast ?? "255.255.255.255", port: PORT_MAPPER_PORT }),
    responses: () => [...hosts].map((host) => ({ protocol: "vxi11", address: host })),
    close: socket.close,
  };
}
