import { board, lanDevice, lanIdentity, optional } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface Vxi11Name extends ParsedName {
  readonly kind: "vxi11";
  readonly host: string;
  /** Undefined means that the port mapper is asked. */
  readonly port: number | undefined;
  readonly device: string;
}

export const vxi11: Transport<Vxi11Name> = {
  kind: "vxi11",
  title: "VXI-11",
  rank: 6,
  keyword: "TCPIP",
  form: "TCPIP[board]::host[,port][::device][::INSTR]",
  parse(head, fields) {
    const address = lanDevice(fields);
    return { kind: "vxi11", board: board(head), ...address };
  },
  format: (name) => `TCPIP${name.board}::${bracketed(name.host)}${optional(",", name.port)}::${name.device}::INSTR`,
  identity: lanIdentity,
  hasEnd: true,
  reset: "clear",
  // Behind a gateway there may be an instrument of any age.
  dropsUnreadReplies: (name) => /^inst/i.test(name.device),
  interfaceType: 6,
  attributeGroups: ["ip", "tcp", "lanDevice"],
  attributes: ({ host, port, device }) => ({
    tcpipHostName: host,
    tcpipPort: port,
    tcpipDeviceName: device,
    isHislip: false,
  }),
  open: async (name, options, call) => (await import("./mod.ts")).openVxi11(name, call, options.onReconnect),
};
