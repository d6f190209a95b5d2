import type { ErrorSymbol } from "../../../wasm/errors.ts";
import { toIoError } from "../errors/io_error.ts";
import type { Bus } from "./bus.ts";
import type { Call } from "./call.ts";
import type { AttributeValue, Link } from "./link.ts";
import type { Port } from "./port.ts";

/** What every resource name has. Each transport's description adds its own fields. */
export interface ParsedName {
  readonly kind: string;
  /** The full form, with every default filled in. */
  readonly canonical: string;
  readonly board: number;
}

export interface LinkOptions {
  /** Attributes that the user gave on opening, by VISA's number. A serial port applies its line settings in one step. */
  readonly attributes: ReadonlyMap<number, AttributeValue>;
  /** Use the installed VISA library even where benchwire has a transport of its own. */
  readonly vendorVisa: boolean;
  /** How a USB instrument departs from USBTMC, as the option of that name says. */
  readonly usbQuirks?: string;
  /** Hears why the transport has made a new connection by itself. */
  readonly onReconnect?: (why: string) => void;
}

/** A resource that was found without being opened. */
export interface Listing {
  readonly name: string;
  readonly description?: string;
  /** What is known for find conditions, by VISA's number. */
  readonly attributes?: ReadonlyMap<number, AttributeValue>;
  /** Set if this is no resource, but a cable that could not be searched. `description` then says why. */
  readonly failure?: ErrorSymbol;
}

/** What a search of one cable finds, or else its failure. One broken adapter must not hide the rest. */
export function listOrFailure(cable: string, search: Promise<Listing[]> | undefined): Promise<Listing[]> {
  return Promise.resolve(search ?? []).catch((thrown) => {
    const { symbol, detail } = toIoError(thrown);
    return [{ name: cable, description: detail, failure: symbol }];
  });
}

/** Where instruments are found: the real cables, the simulated bench, or a recorded trace. */
export interface Backend {
  /** Whether other processes can reach the same instruments, so that locks must hold between processes. */
  readonly shared: boolean;
  /** The user's own names for resources. */
  aliases(): Promise<ReadonlyMap<string, string>>;
  /** A new link, which the caller closes. If the call aborts, nothing stays open. */
  open(name: ParsedName, options: LinkOptions, call: Call): Promise<Link>;
  /** The one Bus for that board, opened on first use. It never keeps an idle program alive. */
  bus(board: number, call: Call): Promise<Bus>;
  /** A newly opened serial port, which the caller closes. */
  port(port: number | string, call: Call): Promise<Port>;
  list(call: Call): Promise<Listing[]>;
}
