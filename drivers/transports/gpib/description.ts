import { board, expectFields, integer, optional } from "../../platform/names/fields.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface GpibName extends ParsedName {
  readonly kind: "gpib";
  readonly primary: number;
  readonly secondary: number | undefined;
}

export const gpib: Transport<GpibName> = {
  kind: "gpib",
  title: "GPIB",
  rank: 2,
  keyword: "GPIB",
  form: "GPIB[board]::primary address[::secondary address][::INSTR]",
  parse(head, fields) {
    expectFields(fields, 1, 2);
    // 65535 is VISA's number for none.
    const secondary = fields.length === 2 && fields[1] !== "65535"
      ? integer(fields[1], "secondary address", 31)
      : undefined;
    return { kind: "gpib", board: board(head), primary: integer(fields[0], "primary address", 30), secondary };
  },
  format: (name) => `GPIB${name.board}::${name.primary}${optional("::", name.secondary)}::INSTR`,
  hasEnd: true,
  reset: "clear",
  isOnBus: true,
  interfaceType: 1,
  ioProtocol: 3,
  attributeGroups: ["gpibAddress", "gpibDevice", "gpibRen"],
  attributes: (name) => ({ gpibPrimaryAddress: name.primary, gpibSecondaryAddress: name.secondary ?? 0xffff }),
  open: async (name, _options, call) => (await import("./mod.ts")).openGpib(name, call),
  fallsBackToVendor: true,
  list: async (call) => (await import("./mod.ts")).listGpib(call),
  diagnosis: { subject: "GPIB", run: async (call) => (await import("./diagnose.ts")).diagnoseGpib(call) },
};
