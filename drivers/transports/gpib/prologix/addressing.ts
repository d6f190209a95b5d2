import { MLA, MSA, MTA, UNL, UNT } from "../../../gpib/commands.ts";
import type { BusAddress } from "../../../seams/bus.ts";

/** Who would talk and who would listen, had the addresses gone over the bus. */
export interface Addressing {
  readonly talker?: BusAddress;
  readonly listeners: readonly BusAddress[];
  /** What the last primary command named, which a secondary address goes with. */
  readonly named?: { readonly primary: number; readonly talks: boolean };
}

export const UNADDRESSED: Addressing = { listeners: [] };

function addressed({ talker, listeners }: Addressing, address: BusAddress, talks: boolean): Addressing {
  const isOther = ({ primary, secondary }: BusAddress): boolean =>
    primary !== address.primary || (secondary !== undefined && secondary !== address.secondary);
  const named = { primary: address.primary, talks };
  const others = listeners.filter(isOther);
  if (talks) return { talker: address, listeners: others, named };
  return { talker: talker && isOther(talker) ? talker : undefined, listeners: [...others, address], named };
}

/** The state after one command byte, or undefined if that byte is not an address. */
export function afterAddress(before: Addressing, byte: number): Addressing | undefined {
  const { talker, listeners, named } = before;
  if (byte < MLA) return undefined;
  if (byte === UNL) return { talker, listeners: [] };
  if (byte === UNT) return { listeners };
  if (byte < MSA) return addressed(before, { primary: byte & 0x1f }, byte >= MTA);
  if (named === undefined || byte - MSA > 30) return undefined;
  return addressed(before, { primary: named.primary, secondary: byte - MSA }, named.talks);
}
