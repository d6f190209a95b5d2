import type { IoError } from "../errors/io_error.ts";
import type { LinkOptions, Listing, ParsedName } from "./backend.ts";
import type { Call } from "./call.ts";
import type { Check } from "./finding.ts";
import type { AttributeValue, Link } from "./link.ts";

/** Attributes that only some transports have. Each row of the attribute tables names its group. */
export type AttributeGroup =
  | "gpibAddress"
  | "gpibDevice"
  | "gpibRen"
  | "gpibBoard"
  | "modelIds"
  | "vxi"
  | "serial"
  | "ip"
  | "tcp"
  | "lanDevice"
  | "hislip"
  | "usb"
  | "usbtmc";

/** The fields of a name, from which its full form is made. */
export type NameParts<Name> = Name extends unknown ? Omit<Name, "canonical"> : never;

/** What code above the seam may know of a transport. */
export interface TransportTraits {
  /** What the manual calls it. */
  readonly title: string;
  /** Whether it marks the end of a message. Otherwise it is a stream of bytes. */
  readonly hasEnd: boolean;
  /** Each connection has its own output. Otherwise all sessions read from one queue in the instrument. */
  readonly hasOwnOutput?: boolean;
  /** What cancels a reply that is owed. With "none", it can only be waited for. */
  readonly reset: "clear" | "reconnect" | "none";
  /** It ends at the instrument's RS-232 port, where many instruments speak another dialect. */
  readonly isSerialLine?: boolean;
  /** Its device has no known protocol, so it is asked nothing unbidden. A short packet ends a read of bytes. */
  readonly isRawUsb?: boolean;
  /** It reaches a device on the bus that `Backend.bus` gives for the name's board. */
  readonly isOnBus?: boolean;
  /** It is a GPIB board itself, so its messages belong to no one device and nothing can be done to recover. */
  readonly isBoard?: boolean;
  /** It reaches a module in a chassis, which has registers and trigger lines. */
  readonly hasBackplane?: boolean;
}

/** A transport's description. All load at start-up, so one imports its transport's code only inside its methods. */
export interface Transport<Name extends ParsedName> extends TransportTraits {
  readonly kind: Name["kind"];
  /** Its place in listings and in the manual; last, if left out. */
  readonly rank?: number;

  /** What its names begin with, in capitals. The longest keyword that fits a name wins. */
  readonly keyword: string;
  /** Its names' grammar, for error messages. */
  readonly form: string;
  /** Picks out its names where transports share a keyword. The one without this method gets the rest. */
  claims?(fields: string[]): boolean;
  /** Reads what follows the keyword, split at `::`, without a closing INSTR. Throws a `Mismatch`. */
  parse(head: string, fields: string[]): NameParts<Name>;
  /** The full form, which parses back to the same parts. */
  format(name: NameParts<Name>): string;
  /** For a name without a number: what VISA's usual expressions, such as `ASRL[0-9]*::?*INSTR`, are also tried on. */
  numberedName?(name: Name): string | undefined;
  /** The name to open instead after this failure, if there is one. */
  alternative?(name: Name, error: IoError): string | undefined;
  /** One text for all names of a resource, under which it is locked; the full form, if left out. */
  identity?(name: Name, isReal: boolean): string;

  /** VI_ATTR_INTF_TYPE. */
  readonly interfaceType: number;
  /** VI_ATTR_RSRC_CLASS; INSTR, if left out. */
  readonly resourceClass?: string;
  /** The value that VI_ATTR_IO_PROT may have besides 1. */
  readonly ioProtocol?: number;
  readonly attributeGroups: readonly AttributeGroup[];
  /** The attributes that follow from the name, by benchwire's names for them. */
  attributes?(name: Name): Readonly<Record<string, AttributeValue | undefined>>;
  /** Whether the name implies IEEE 488.2, under which a new command drops an unread reply. */
  dropsUnreadReplies?(name: Name): boolean;

  /** Left out where only a vendor's VISA can open the resource. */
  open?(name: Name, options: LinkOptions, call: Call): Promise<Link>;
  /** A vendor's VISA is tried if `open` lacks its library, or the device belongs to another driver. */
  readonly fallsBackToVendor?: boolean;
  list?(call: Call): Promise<Listing[]>;
  readonly diagnosis?: Check;
}
