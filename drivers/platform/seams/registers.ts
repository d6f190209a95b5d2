import type { Call } from "./call.ts";

/** In the order of VISA's numbers, which begin at 1. */
export const ADDRESS_SPACES = ["A16", "A24", "A32"] as const;
export type AddressSpace = typeof ADDRESS_SPACES[number];

/** The size of one access, in bytes. */
export type AccessWidth = 1 | 2 | 4;

/** A module's part of one address space. */
export interface Region {
  /** The bus address of offset 0. */
  readonly base: number;
  readonly size: number;
}

export interface Access {
  readonly space: AddressSpace;
  /** In bytes, from the start of the module's region. */
  readonly offset: number;
  readonly width: AccessWidth;
}

export interface Move extends Access {
  /** How many elements; at least 1. */
  readonly count: number;
  /** 0 stays on one register, as for a FIFO. */
  readonly increment: 0 | 1;
}

/** The 64 bytes of A16 that hold a module's configuration registers. */
export function configurationRegion(logicalAddress: number): Region {
  return { base: 0xc000 + 64 * logicalAddress, size: 64 };
}

/**
 * One VXI module's address spaces. All that goes in and comes out is plain data, so that it can be recorded.
 *
 * Calls come one at a time, and the caller has checked that they are aligned and lie within the region. Values and
 * blocks are in this computer's byte order; the bus is big-endian. A module that does not answer is VI_ERROR_BERR, and
 * one that lacks the width is VI_ERROR_NSUP_WIDTH.
 */
export interface Registers {
  /** Null if the module has nothing in that space. It stays the same while the link is open. */
  region(space: AddressSpace, call: Call): Promise<Region | null>;
  read(access: Access, call: Call): Promise<number>;
  write(access: Access, value: number, call: Call): Promise<void>;
  /** Gives `count` elements in a new array, which begins at the start of its buffer. */
  moveIn(move: Move, call: Call): Promise<Uint8Array>;
  moveOut(move: Move, data: Uint8Array, call: Call): Promise<void>;
  /** Sets aside part of the module's A24 or A32 memory until it is freed or the link closes, and gives its offset. */
  allocate(size: number, call: Call): Promise<number>;
  free(offset: number, call: Call): Promise<void>;
}
