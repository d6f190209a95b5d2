import type { BusAddress } from "../../platform/seams/bus.ts";

// The command bytes that the routines send. The core has the whole table, with the names.
export const GTL = 0x01;
export const SDC = 0x04;
export const PPC = 0x05;
export const GET = 0x08;
export const TCT = 0x09;
export const LLO = 0x11;
export const DCL = 0x14;
export const PPU = 0x15;
export const SPE = 0x18;
export const SPD = 0x19;
export const MLA = 0x20;
export const UNL = 0x3f;
export const MTA = 0x40;
export const UNT = 0x5f;
export const MSA = 0x60;
export const PPE = 0x60;
export const PPD = 0x70;

/** The bit of a status byte that requests service. */
export const RQS = 0x40;

/** Every primary address, or every secondary one. */
export const ADDRESSES: readonly number[] = Array.from({ length: 31 }, (_, address) => address);

const inGroup = (group: number, { primary, secondary }: BusAddress): number[] =>
  secondary === undefined ? [group + primary] : [group + primary, MSA + secondary];

export const listen = (address: BusAddress): number[] => inGroup(MLA, address);
export const talk = (address: BusAddress): number[] => inGroup(MTA, address);

/** VISA allows secondary address 31. IEEE 488.1 does not, so adapters refuse it and it has to go as a command byte. */
export const isStandard = ({ secondary }: BusAddress): boolean => secondary !== 31;

/** SEND SETUP of IEEE 488.2. */
export function sendSetup(own: BusAddress, listeners: readonly BusAddress[]): number[] {
  const bytes = [...talk(own), UNL];
  for (const listener of listeners) bytes.push(...listen(listener));
  return bytes;
}

/** RECEIVE SETUP of IEEE 488.2. */
export function receiveSetup(own: BusAddress, talker: BusAddress): number[] {
  return [UNL, ...listen(own), ...talk(talker)];
}

/** An address as vendor libraries write it, with the MSA byte above the primary address. It serves as a key too. */
export function packed({ primary, secondary }: BusAddress): number {
  return secondary === undefined ? primary : primary | (MSA + secondary) << 8;
}

export function shownAddress({ primary, secondary }: BusAddress): string {
  return secondary === undefined ? `${primary}` : `${primary}+${secondary}`;
}
