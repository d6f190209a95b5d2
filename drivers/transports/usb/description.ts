import { board, expectFields, integer, optional } from "../../platform/names/fields.ts";
import type { ParsedName } from "../../platform/seams/backend.ts";
import type { Transport } from "../../platform/seams/transport.ts";

export interface UsbName extends ParsedName {
  readonly kind: "usb";
  readonly vendorId: number;
  readonly productId: number;
  readonly serialNumber: string;
  /** Undefined means the first USBTMC interface. */
  readonly interfaceNumber: number | undefined;
}

const hexId = (id: number): string => `0x${id.toString(16).toUpperCase().padStart(4, "0")}`;

export const usb: Transport<UsbName> = {
  kind: "usb",
  title: "USB",
  rank: 8,
  keyword: "USB",
  form: "USB[board]::vendor id::product id::serial number[::interface number][::INSTR]",
  parse(head, fields) {
    expectFields(fields, 3, 4);
    return {
      kind: "usb",
      board: board(head),
      vendorId: integer(fields[0], "vendor id", 0xffff, true),
      productId: integer(fields[1], "product id", 0xffff, true),
      serialNumber: fields[2],
      interfaceNumber: fields.length === 4 ? integer(fields[3], "interface number", 254) : undefined,
    };
  },
  format: ({ board, vendorId, productId, serialNumber, interfaceNumber }) =>
    `USB${board}::${hexId(vendorId)}::${hexId(productId)}::${serialNumber}${optional("::", interfaceNumber)}::INSTR`,
  identity: (name) => `USB::${name.vendorId}::${name.productId}::${name.serialNumber.trim().toUpperCase()}`,
  hasEnd: true,
  reset: "clear",
  dropsUnreadReplies: () => true,
  interfaceType: 7,
  attributeGroups: ["usb", "usbtmc", "modelIds"],
  attributes: (name) => ({
    manufacturerId: name.vendorId,
    modelCode: name.productId,
    usbSerialNumber: name.serialNumber,
  }),
  open: async (name, options, call) => (await import("./open.ts")).openUsb(name, call, options.usbQuirks),
  fallsBackToVendor: true,
  list: async (call) => (await import("./mod.ts")).listUsb(call),
  diagnosis: { subject: "USB", run: async (call) => (await import("./mod.ts")).diagnoseUsb(call) },
};
