import { board, expectFields, integer } from "../../platform/names/fields.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface SerialName extends ParsedName {
  readonly kind: "serial";
  /** A port number counted from 0 (`ASRL1` is port 0), a device path, or a name such as `COM3`. */
  readonly port: number | string;
}

export const serial: Transport<SerialName> = {
  kind: "serial",
  title: "serial",
  rank: 1,
  keyword: "ASRL",
  form: "ASRL[port number or device path][::INSTR]",
  parse(head, fields) {
    expectFields(fields, 0, 0);
    const com = /^(?:\\\\\.\\)?COM(\d+)$/i.exec(head);
    if (com !== null) {
      const number = integer(com[1], "COM number", 0xffff, false, 1);
      return { kind: "serial", board: number, port: `COM${number}` };
    }
    if (/^[./\\]/.test(head)) return { kind: "serial", board: 0, port: head };
    // The manual counts ports from 0 and today's VISA from 1, so both name the first.
    const number = Math.max(board(head), 1);
    return { kind: "serial", board: number, port: number - 1 };
  },
  format: ({ port }) => `ASRL${typeof port === "number" ? port + 1 : port}::INSTR`,
  numberedName: ({ port }) => typeof port === "string" ? "ASRL::INSTR" : undefined,
  identity: (name) => name.canonical.replace(/^ASRLCOM/, "ASRL"),
  hasEnd: false,
  reset: "none",
  isSerialLine: true,
  interfaceType: 4,
  ioProtocol: 4,
  attributeGroups: ["serial"],
  open: async (name, options, call) => (await import("./mod.ts")).openSerial(name.port, options, call),
  list: async () => (await import("./mod.ts")).listPorts(),
  diagnosis: { subject: "Serial ports", run: async () => (await import("./mod.ts")).diagnoseSerial() },
};
