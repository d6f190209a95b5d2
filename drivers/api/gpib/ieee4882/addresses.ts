import { MSA, packed } from "../../../transports/bus/commands.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { BusAddress } from "../../../platform/seams/bus.ts";

const isAddress = (value: unknown): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 30;

/**
 * Packs a primary and a secondary address into one number: `makeAddr(2, 3)` is 0x0302. Secondary address 0 is written
 * as 0x60, because an upper byte of 0 means that there is none. A wrong address throws EARG.
 */
export function makeAddr(primary: number, secondary?: number): number {
  if (isAddress(primary) && secondary === undefined) return primary;
  if (isAddress(primary) && typeof secondary === "number") {
    if (isAddress(secondary)) return secondary === 0 ? packed({ primary, secondary }) : secondary << 8 | primary;
    if (isAddress(secondary - MSA)) return secondary << 8 | primary;
  }
  const detail = `addresses are from 0 to 30, not ${shown(primary)} and ${shown(secondary)}`;
  throw new IoError("EARG", detail, { source: "Ieee4882.makeAddr" });
}

export function unpacked(address: unknown): BusAddress {
  if (address === undefined) throw new IoError("NADDR", "this routine needs the address of a device");
  if (typeof address === "number" && address === (address & 0xffff) && isAddress(address & 0xff)) {
    const [primary, upper] = [address & 0xff, address >> 8];
    if (upper === 0) return { primary };
    if (isAddress(upper) || isAddress(upper - MSA)) return { primary, secondary: upper & 0x1f };
  }
  throw new IoError("EARG", `${shown(address)} is no GPIB address; give 0 to 30, or the result of makeAddr`);
}

/** An empty list is refused, so that a search that found nothing cannot turn into a command for every device. */
export function unpackedList(addresses: unknown): BusAddress[] {
  if (addresses === undefined) throw new IoError("NADDR", "this routine needs a list of addresses");
  if (!Array.isArray(addresses)) throw new IoError("EARG", `the addresses must be an array, not ${shown(addresses)}`);
  if (addresses.length === 0) throw new IoError("EARG", "the list of addresses is empty");
  return Array.from(addresses, unpacked);
}

export function optionalList(addresses: unknown): BusAddress[] | undefined {
  return addresses === undefined ? undefined : unpackedList(addresses);
}

/** One address as a list, if there is one. */
export function asList(address: number | undefined): number[] | undefined {
  return address === undefined ? undefined : [address];
}
