import { endsIn, lanIdentity, socketAddress } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface UdpName extends ParsedName {
  readonly kind: "udp";
  readonly host: string;
  readonly port: number;
}

export const udp: Transport<UdpName> = {
  kind: "udp",
  title: "UDP",
  keyword: "UDP",
  form: "UDP[board]::host::port::SOCKET",
  claims: (fields) => endsIn(fields, "SOCKET"),
  parse: (head, fields) => ({ kind: "udp", ...socketAddress(head, fields) }),
  format: ({ board, host, port }) => `UDP${board}::${bracketed(host)}::${port}::SOCKET`,
  identity: lanIdentity,
  hasEnd: false,
  hasOwnOutput: true,
  reset: "reconnect",
  interfaceType: 6,
  resourceClass: "SOCKET",
  ioProtocol: 4,
  attributeGroups: ["ip"],
  attributes: ({ host }) => ({ tcpipHostName: host }),
  open: async (name, _options, call) => (await import("./link.ts")).openUdpLink(name, call),
};
