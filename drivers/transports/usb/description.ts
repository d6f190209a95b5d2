import { board, endsIn, expectFields, integer, optional } from "../../platform/names/fields.ts";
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

export interface UsbRawName extends Omit<UsbName, "kind"> {
  readonly kind: "usbRaw";
}

const asInstrument = <Name extends object>(name: Name): Omit<Name, "kind"> & { kind: "usb" } => ({
  ...name,
  kind: "usb",
});

/** It has no listing, since nothing tells a raw instrument from a disk or a camera. */
export const usbRaw: Transport<UsbRawName> = {
  kind: "usbRaw",
  title: "raw USB",
  rank: 8.5,
  keyword: "USB",
  form: "USB[board]::vendor id::product id::serial number[::interface number]::RAW",
  // With three fields, RAW is the serial number.
  claims: (fields) => fields.length > 3 && endsIn(fields, "RAW"),
  parse: (head, fields) => ({ ...usb.parse(head, fields.slice(0, -1)), kind: "usbRaw" }),
  format: (name) => usb.format(asInstrument(name)).replace(/INSTR$/, "RAW"),
  identity: (name, isReal) => `${usb.identity!(asInstrument(name), isReal)}::${name.interfaceNumber ?? 0}::RAW`,
  hasEnd: false,
  reset: "none",
  isRawUsb: true,
  interfaceType: 7,
  resourceClass: "RAW",
  attributeGroups: ["usb", "modelIds"],
  attributes: (name) => usb.attributes!(asInstrument(name)),
  open: async (name, _options, call) => (await import("./open.ts")).openUsb(name, call),
  fallsBackToVendor: true,
};
