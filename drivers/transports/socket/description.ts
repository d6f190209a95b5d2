import { endsIn, lanIdentity, socketAddress } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface SocketName extends ParsedName {
  readonly kind: "socket";
  /** An IPv6 address stands here without its brackets. */
  readonly host: string;
  readonly port: number;
}

export const socket: Transport<SocketName> = {
  kind: "socket",
  title: "socket",
  rank: 5,
  keyword: "TCPIP",
  form: "TCPIP[board]::host::port::SOCKET",
  claims: (fields) => endsIn(fields, "SOCKET"),
  parse: (head, fields) => ({ kind: "socket", ...socketAddress(head, fields) }),
  format: (name) => `TCPIP${name.board}::${bracketed(name.host)}::${name.port}::SOCKET`,
  identity: lanIdentity,
  hasEnd: false,
  hasOwnOutput: true,
  reset: "reconnect",
  interfaceType: 6,
  resourceClass: "SOCKET",
  ioProtocol: 4,
  attributeGroups: ["ip", "tcp"],
  attributes: (name) => ({ tcpipHostName: name.host, tcpipPort: name.port }),
  open: async (name, _options, call) => (await import("./link.ts")).openSocket(name, call),
};
