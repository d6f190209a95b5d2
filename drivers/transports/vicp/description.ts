import { board, expectFields, hostName, lanIdentity, optional, splitPort } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

const VICP_PORT = 1861;

export interface VicpName extends ParsedName {
  readonly kind: "vicp";
  readonly host: string;
  readonly port: number;
}

export const vicp: Transport<VicpName> = {
  kind: "vicp",
  title: "VICP",
  keyword: "VICP",
  form: "VICP::host[,port][::INSTR]",
  parse(head, fields) {
    expectFields(fields, 1, 1);
    const [host, port = VICP_PORT] = splitPort(fields[0]);
    return { kind: "vicp", board: board(head), host: hostName(host), port };
  },
  format: ({ board, host, port }) =>
    `VICP${board || ""}::${bracketed(host)}${optional(",", port === VICP_PORT ? undefined : port)}::INSTR`,
  identity: lanIdentity,
  hasEnd: true,
  hasOwnOutput: true,
  reset: "clear",
  dropsUnreadReplies: () => true,
  interfaceType: 6,
  ioProtocol: 4,
  attributeGroups: ["ip", "tcp"],
  attributes: ({ host, port }) => ({ tcpipHostName: host, tcpipPort: port }),
  open: async (name, _options, call) => (await import("./link.ts")).openVicp(name, call),
};
