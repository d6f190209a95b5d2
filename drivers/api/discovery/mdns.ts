import { dns, type DnsQuestion } from "../../platform/deps/dns_packet.ts";
import { type Datagram, type NetworkInterface, openUdp } from "../../platform/runtime/udp.ts";
import { Announcements, SERVICE_TYPES } from "./announcements.ts";
import type { Search } from "./response.ts";

const GROUP = { host: "224.0.0.251", port: 5353 };

/**
 * Browses with one-shot queries (RFC 6762, section 5.1). They come from a port of our own, so responders answer us
 * directly, and the computer's own mDNS service is left alone.
 */
export async function searchByMdns({ address }: NetworkInterface): Promise<Search> {
  const announcements = new Announcements();
  const ask = async (questions: readonly DnsQuestion[]): Promise<void> =>
    await socket.send(dns.encode({ type: "query", id: Math.floor(Math.random() * 0x10000), questions }), GROUP);
  const onDatagram = ({ data, from }: Datagram): void => {
    const open = announcements.hear(data, from.host);
    if (open.length > 0) ask(open).catch(() => {});
  };
  const socket = await openUdp({ host: address, port: 0 }, { multicastInterface: address, onDatagram });
  return {
    // Small responders look only at a packet's first question.
    async ask() {
      for (const name of Object.keys(SERVICE_TYPES)) await ask([{ name, type: "PTR" }]);
    },
    responses: () => announcements.responses(),
    close: socket.close,
  };
}
