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
  /** Set if the name has no device and no port, and so leaves the protocol open. */
  readonly mayBeHislip?: true;
}

/** How the error begins when the port mapper names no port. */
export const NO_SERVER = "no VXI-11 server was found";

export const vxi11: Transport<Vxi11Name> = {
  kind: "vxi11",
  title: "VXI-11",
  rank: 6,
  keyword: "TCPIP",
  form: "TCPIP[board]::host[,port][::device][::INSTR]",
  parse(head, fields) {
    const address = lanDevice(fields);
    const mayBeHislip = fields.length === 1 && address.port === undefined;
    return { kind: "vxi11", board: board(head), ...address, ...mayBeHislip && { mayBeHislip } };
  },
  format: (name) => `TCPIP${name.board}::${bracketed(name.host)}${optional(",", name.port)}::${name.device}::INSTR`,
  // VPP-4.3, rule 5.1.31.
  alternative: ({ board, host, mayBeHislip }, { detail }) =>
    mayBeHislip && detail.startsWith(NO_SERVER) ? `TCPIP${board}::${bracketed(host)}::hislip0::INSTR` : undefined,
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
