interface Named {
  /** The full form, with every default filled in. */
  readonly canonical: string;
  readonly board: number;
}

export interface GpibName extends Named {
  readonly kind: "gpib";
  readonly primary: number;
  readonly secondary: number | undefined;
}

export interface VxiName extends Named {
  readonly kind: "vxi";
  readonly logicalAddress: number;
}

export interface GpibVxiName extends Named {
  readonly kind: "gpibVxi";
  /** The GPIB address of the chassis's command module. */
  readonly primary: number;
  readonly logicalAddress: number;
}

export interface SerialName extends Named {
  readonly kind: "serial";
  /** A port number counted from 0 (`ASRL1` is port 0), a device path, or a name such as `COM3`. */
  readonly port: number | string;
}

export interface SocketName extends Named {
  readonly kind: "socket";
  /** An IPv6 address stands here without its brackets. */
  readonly host: string;
  readonly port: number;
}

export interface Vxi11Name extends Named {
  readonly kind: "vxi11";
  readonly host: string;
  /** Undefined means that the port mapper is asked. */
  readonly port: number | undefined;
  readonly device: string;
}

export interface HislipName extends Named {
  readonly kind: "hislip";
  readonly host: string;
  readonly port: number;
  readonly subAddress: string;
}

export interface UsbName extends Named {
  readonly kind: "usb";
  readonly vendorId: number;
  readonly productId: number;
  readonly serialNumber: string;
  /** Undefined means the first USBTMC interface. */
  readonly interfaceNumber: number | undefined;
}

/** A resource name, taken apart. */
export type ResourceName =
  | GpibName
  | VxiName
  | GpibVxiName
  | SerialName
  | SocketName
  | Vxi11Name
  | HislipName
  | UsbName;
