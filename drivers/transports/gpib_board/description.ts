import { board, endsIn, expectFields, hostName, lanIdentity, Mismatch, tcpPort } from "../../platform/names/fields.ts";
import { bracketed } from "../../platform/runtime/net_error.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";
import { serial, type SerialName } from "../serial/description.ts";
import { socket } from "../socket/description.ts";

export interface GpibInterfaceName extends ParsedName {
  readonly kind: "gpibInterface";
}

export interface PrologixTcpName extends ParsedName {
  readonly kind: "prologixTcp";
  readonly host: string;
  readonly port: number;
}

export interface PrologixSerialName extends ParsedName {
  readonly kind: "prologixSerial";
  /** As in an ASRL name. */
  readonly port: number | string;
}

const PROLOGIX_PORT = 1234;

const BOARD = {
  hasEnd: true,
  reset: "none",
  isBoard: true,
  interfaceType: 1,
  resourceClass: "INTFC",
  attributeGroups: ["gpibAddress", "gpibRen", "gpibBoard"],
  attributes: () => ({ recover: false }),
} as const;

function beforeClass(fields: string[]): string[] {
  if (!endsIn(fields, "INTFC")) throw new Mismatch("it does not end in ::INTFC");
  return fields.slice(0, -1);
}

export const gpibInterface: Transport<GpibInterfaceName> = {
  ...BOARD,
  kind: "gpibInterface",
  title: "GPIB board",
  keyword: "GPIB",
  form: "GPIB[board]::INTFC",
  claims: (fields) => endsIn(fields, "INTFC"),
  parse(head, fields) {
    expectFields(beforeClass(fields), 0, 0);
    return { kind: "gpibInterface", board: board(head) };
  },
  format: (name) => `GPIB${name.board}::INTFC`,
  open: async (name, _options, call) => (await import("../gpib/mod.ts")).openBoard(name.board, call),
  fallsBackToVendor: true,
};

export const prologixTcp: Transport<PrologixTcpName> = {
  ...BOARD,
  kind: "prologixTcp",
  title: "Prologix on the LAN",
  keyword: "PRLGX-TCPIP",
  form: "PRLGX-TCPIP[board]::host[::port]::INTFC",
  parse(head, given) {
    const fields = beforeClass(given);
    expectFields(fields, 1, 2);
    const port = fields.length === 2 ? tcpPort(fields[1]) : PROLOGIX_PORT;
    return { kind: "prologixTcp", board: board(head), host: hostName(fields[0]), port };
  },
  format: (name) => `PRLGX-TCPIP${name.board}::${bracketed(name.host)}::${name.port}::INTFC`,
  identity: lanIdentity,
  async open({ board, host, port }, _options, call) {
    const parts = { kind: "socket", board: 0, host, port } as const;
    return (await import("../gpib/mod.ts")).openAdapterBoard(
      board,
      { ...parts, canonical: socket.format(parts) },
      call,
    );
  },
};

function serialName(device: string): SerialName {
  const parts = serial.parse(device, []);
  return { ...parts, canonical: serial.format(parts) };
}

const deviceOf = (port: number | string): string => typeof port === "number" ? String(port + 1) : port;

export const prologixSerial: Transport<PrologixSerialName> = {
  ...BOARD,
  kind: "prologixSerial",
  title: "Prologix on a serial port",
  keyword: "PRLGX-ASRL",
  form: "PRLGX-ASRL[board]::port number or device path::INTFC",
  parse(head, given) {
    const fields = beforeClass(given);
    expectFields(fields, 1, 1);
    if (fields[0] === "") throw new Mismatch("the serial port is missing");
    return { kind: "prologixSerial", board: board(head), port: serialName(fields[0]).port };
  },
  format: (name) => `PRLGX-ASRL${name.board}::${deviceOf(name.port)}::INTFC`,
  open: async ({ board, port }, _options, call) =>
    (await import("../gpib/mod.ts")).openAdapterBoard(board, serialName(deviceOf(port)), call),
};
