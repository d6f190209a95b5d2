import type { BusAddress } from "../../platform/seams/bus.ts";
import { listen, MLA, MSA, MTA, talk, UNL, UNT } from "./commands.ts";

/** Who talks and who listens, as far as the command bytes show it. */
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
function afterAddress(before: Addressing, byte: number): Addressing | undefined {
  const { talker, listeners, named } = before;
  if (byte < MLA) return undefined;
  if (byte === UNL) return { talker, listeners: [] };
  if (byte === UNT) return { listeners };
  if (byte < MSA) return addressed(before, { primary: byte & 0x1f }, byte >= MTA);
  if (named === undefined) return undefined;
  return addressed(before, { primary: named.primary, secondary: byte - MSA }, named.talks);
}

/** The state after command bytes. `act` sees each that is no address, with the state in which it is sent. */
export function afterCommands(
  before: Addressing,
  bytes: Iterable<number>,
  act?: (command: number, addressing: Addressing) => void,
): Addressing {
  let addressing = before;
  for (const byte of bytes) {
    const next = afterAddress(addressing, byte & 0x7f);
    if (next === undefined) act?.(byte & 0x7f, addressing);
    addressing = next ?? { ...addressing, named: undefined };
  }
  return addressing;
}

/** The command bytes that bring this state about. */
export function commandsFor({ talker, listeners }: Addressing): number[] {
  return [UNL, ...listeners.flatMap(listen), ...talker === undefined ? [UNT] : talk(talker)];
}
