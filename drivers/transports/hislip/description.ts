import { board, lanDevice, lanIdentity, optional, splitPort } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

const HISLIP_PORT = 4880;

export interface HislipName extends ParsedName {
  readonly kind: "hislip";
  readonly host: string;
  readonly port: number;
  readonly subAddress: string;
}

export const hislip: Transport<HislipName> = {
  kind: "hislip",
  title: "HiSLIP",
  rank: 7,
  keyword: "TCPIP",
  form: "TCPIP[board]::host::hislip0[,port][::INSTR]",
  claims: ([, device = ""]) => /^hislip/i.test(device),
  parse(head, fields) {
    const { host, port: hostPort, device } = lanDevice(fields);
    const [subAddress, port = hostPort ?? HISLIP_PORT] = splitPort(device);
    return { kind: "hislip", board: board(head), host, port, subAddress };
  },
  format: ({ board, host, port, subAddress }) =>
    `TCPIP${board}::${bracketed(host)}::${subAddress}${optional(",", port === HISLIP_PORT ? undefined : port)}::INSTR`,
  identity: lanIdentity,
  hasEnd: true,
  hasOwnOutput: true,
  reset: "clear",
  dropsUnreadReplies: () => true,
  interfaceType: 6,
  attributeGroups: ["ip", "tcp", "lanDevice", "hislip"],
  attributes: ({ host, port, subAddress }) => ({
    tcpipHostName: host,
    tcpipPort: port,
    tcpipDeviceName: subAddress,
    isHislip: true,
  }),
  open: async (name, _options, call) => (await import("./mod.ts")).openHislip(name, call),
};
