import { bracketed } from "../runtime/net_error.ts";
import type { ResourceName } from "../seams/resource_name.ts";

export const HISLIP_PORT = 4880;

type WithoutCanonical<Name> = Name extends unknown ? Omit<Name, "canonical"> : never;
export type NameParts = WithoutCanonical<ResourceName>;

const optional = (separator: string, value: number | undefined): string =>
  value === undefined ? "" : `${separator}${value}`;
const hexId = (id: number): string => `0x${id.toString(16).toUpperCase().padStart(4, "0")}`;

/** The full form of a resource name, which parses back to the same parts. */
export function formatName(name: NameParts): string {
  switch (name.kind) {
    case "gpib":
      return `GPIB${name.board}::${name.primary}${optional("::", name.secondary)}::INSTR`;
    case "vxi":
      return `VXI${name.board}::${name.logicalAddress}::INSTR`;
    case "gpibVxi": {
      const primary = optional("::", name.primary === 1 ? undefined : name.primary);
      return `GPIB-VXI${name.board}${primary}::${name.logicalAddress}::INSTR`;
    }
    case "serial":
      return `ASRL${typeof name.port === "number" ? name.port + 1 : name.port}::INSTR`;
    case "socket":
      return `TCPIP${name.board}::${bracketed(name.host)}::${name.port}::SOCKET`;
    case "vxi11":
      return `TCPIP${name.board}::${bracketed(name.host)}${optional(",", name.port)}::${name.device}::INSTR`;
    case "hislip": {
      const port = optional(",", name.port === HISLIP_PORT ? undefined : name.port);
      return `TCPIP${name.board}::${bracketed(name.host)}::${name.subAddress}${port}::INSTR`;
    }
    case "usb": {
      const device = `${hexId(name.vendorId)}::${hexId(name.productId)}::${name.serialNumber}`;
      return `USB${name.board}::${device}${optional("::", name.interfaceNumber)}::INSTR`;
    }
  }
}
