import { board, expectFields, integer, optional } from "../../platform/names/fields.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface VxiName extends ParsedName {
  readonly kind: "vxi";
  readonly logicalAddress: number;
}

export interface GpibVxiName extends ParsedName {
  readonly kind: "gpibVxi";
  /** The GPIB address of the chassis's command module. */
  readonly primary: number;
  readonly logicalAddress: number;
}

const MODULE = { hasEnd: true, reset: "clear", hasBackplane: true, ioProtocol: 2 } as const;

export const vxi: Transport<VxiName> = {
  ...MODULE,
  kind: "vxi",
  title: "VXI",
  rank: 3,
  keyword: "VXI",
  form: "VXI[board]::logical address[::INSTR]",
  parse(head, fields) {
    expectFields(fields, 1, 1);
    return { kind: "vxi", board: board(head), logicalAddress: integer(fields[0], "logical address", 255) };
  },
  format: (name) => `VXI${name.board}::${name.logicalAddress}::INSTR`,
  interfaceType: 2,
  attributeGroups: ["vxi", "modelIds"],
  attributes: (name) => ({ vxiLogicalAddress: name.logicalAddress }),
};

export const gpibVxi: Transport<GpibVxiName> = {
  ...MODULE,
  kind: "gpibVxi",
  title: "GPIB-VXI",
  rank: 4,
  keyword: "GPIB-VXI",
  form: "GPIB-VXI[board][::primary address]::logical address[::INSTR]",
  parse(head, fields) {
    expectFields(fields, 1, 2);
    const primary = fields.length === 2 ? integer(fields[0], "primary address", 30) : 1;
    const logicalAddress = integer(fields[fields.length - 1], "logical address", 255);
    return { kind: "gpibVxi", board: board(head), primary, logicalAddress };
  },
  format: ({ board, primary, logicalAddress }) =>
    `GPIB-VXI${board}${optional("::", primary === 1 ? undefined : primary)}::${logicalAddress}::INSTR`,
  // The simulator has one chassis under both names. Real ones are two.
  identity: (name, isReal) => isReal ? name.canonical : vxi.format({ ...name, kind: "vxi" }),
  interfaceType: 3,
  attributeGroups: ["vxi", "modelIds", "gpibAddress"],
  attributes: (name) => ({ gpibPrimaryAddress: name.primary, vxiLogicalAddress: name.logicalAddress }),
};
