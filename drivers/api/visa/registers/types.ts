import type { Effect } from "../../../platform/deps/effect.ts";
import type { IoError } from "../../../platform/errors/io_error.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import type { AddressSpace } from "../../../platform/seams/registers.ts";

/** An address space by name, or by VISA's number: 1 for A16, 2 for A24, 3 for A32. */
export type Space = AddressSpace | 1 | 2 | 3;

/** The options of `mapAddress`. */
export interface MapOptions extends CallOptions {
  /** VISA keeps this for later use. It must be false. */
  readonly access?: boolean;
}

type Io<A> = Effect.Effect<A, IoError>;

/** Reads one unsigned value. */
export type In = (space: Space, offset: number, options?: CallOptions) => Io<number>;
/** Writes one unsigned value. */
export type Out = (space: Space, offset: number, value: number, options?: CallOptions) => Io<void>;
/** Reads `count` values: from one register if `sourceIncrement` is 0. */
export type MoveIn<Data> = (space: Space, offset: number, count: number, options?: CallOptions) => Io<Data>;
/** Writes the values, and gives their count: to one register if `destinationIncrement` is 0. */
export type MoveOut<Data> = (
  space: Space,
  offset: number,
  data: Data | readonly number[],
  options?: CallOptions,
) => Io<number>;
/** Reads one value, at an offset from the start of the mapped window. */
export type Peek = (offset: number, options?: CallOptions) => Io<number>;
/** Writes one value, at an offset from the start of the mapped window. */
export type Poke = (offset: number, value: number, options?: CallOptions) => Io<void>;

/**
 * The register functions of a VXI session. Offsets are in bytes, from the start of the module's part of the space.
 * Each can fail with VI_ERROR_INV_SPACE, VI_ERROR_INV_OFFSET, VI_ERROR_NSUP_WIDTH, or VI_ERROR_BERR if the module does
 * not answer.
 */
export interface RegisterAccess {
  /** Reads one unsigned value of 8 bits. */
  readonly in8: In;
  /** Reads one unsigned value of 16 bits. */
  readonly in16: In;
  /** Reads one unsigned value of 32 bits. */
  readonly in32: In;
  /** Writes one unsigned value of 8 bits. */
  readonly out8: Out;
  /** Writes one unsigned value of 16 bits. */
  readonly out16: Out;
  /** Writes one unsigned value of 32 bits. */
  readonly out32: Out;
  /** Reads a run of 8-bit values. */
  readonly moveIn8: MoveIn<Uint8Array>;
  /** Reads a run of 16-bit values. */
  readonly moveIn16: MoveIn<Uint16Array>;
  /** Reads a run of 32-bit values. */
  readonly moveIn32: MoveIn<Uint32Array>;
  /** Writes a run of 8-bit values. */
  readonly moveOut8: MoveOut<Uint8Array | Int8Array>;
  /** Writes a run of 16-bit values. */
  readonly moveOut16: MoveOut<Uint16Array | Int16Array>;
  /** Writes a run of 32-bit values. */
  readonly moveOut32: MoveOut<Uint32Array | Int32Array>;
  /** Reads 8 bits in the mapped window. */
  readonly peek8: Peek;
  /** Reads 16 bits in the mapped window. */
  readonly peek16: Peek;
  /** Reads 32 bits in the mapped window. */
  readonly peek32: Peek;
  /** Writes 8 bits in the mapped window. */
  readonly poke8: Poke;
  /** Writes 16 bits in the mapped window. */
  readonly poke16: Poke;
  /** Writes 32 bits in the mapped window. */
  readonly poke32: Poke;
  /** Maps the session's one window, for peek and poke. */
  mapAddress(space: Space, base: number, size: number, options?: MapOptions): Io<void>;
  /**
   * Gives up the window.
   * @throws VI_ERROR_WINDOW_NMAPPED.
   */
  unmapAddress(options?: CallOptions): Io<void>;
  /** Sets aside bytes of the module's A24 or A32 memory for this session, and gives their offset. */
  memoryAllocation(size: number, options?: CallOptions): Io<number>;
  /** Gives back the memory that `memoryAllocation` set aside at this offset. */
  memoryFree(offset: number, options?: CallOptions): Io<void>;
}
