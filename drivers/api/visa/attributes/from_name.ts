import type { ResourceName } from "../../../platform/seams/resource_name.ts";
import { VERSION } from "../../../platform/version.ts";
import type { Attributes } from "./table.ts";

const INTERFACE_TYPES = { gpib: 1, vxi: 2, gpibVxi: 3, serial: 4, socket: 6, vxi11: 6, hislip: 6, usb: 7 } as const;

/** The attributes that follow from the resource name alone. */
export function attributesFromName(name: ResourceName): Partial<Attributes> {
  const [major, minor, patch] = VERSION.split(".").map((part) => parseInt(part));
  return {
    resourceName: name.canonical,
    resourceClass: name.kind === "socket" ? "SOCKET" : "INSTR",
    interfaceType: INTERFACE_TYPES[name.kind],
    interfaceNumber: name.board,
    implementationVersion: major * 2 ** 20 + minor * 2 ** 8 + patch,
    ...particular(name),
  };
}

function particular(name: ResourceName): Partial<Attributes> {
  switch (name.kind) {
    case "gpib":
      return { gpibPrimaryAddress: name.primary, gpibSecondaryAddress: name.secondary ?? 0xffff };
    case "gpibVxi":
      return { gpibPrimaryAddress: name.primary, vxiLogicalAddress: name.logicalAddress };
    case "vxi":
      return { vxiLogicalAddress: name.logicalAddress };
    case "serial":
      return {};
    case "socket":
      return { tcpipHostName: name.host, tcpipPort: name.port };
    case "vxi11":
      return { tcpipHostName: name.host, tcpipPort: name.port, tcpipDeviceName: name.device, isHislip: false };
    case "hislip":
      return { tcpipHostName: name.host, tcpipPort: name.port, tcpipDeviceName: name.subAddress, isHislip: true };
    case "usb":
      return { manufacturerId: name.vendorId, modelCode: name.productId, usbSerialNumber: name.serialNumber };
  }
}
