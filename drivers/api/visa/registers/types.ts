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

/** The register functions of a VXI session. Offsets are in bytes, from the start of the module's part of the space. */
export interface RegisterAccess {
  readonly in8: In;
  readonly in16: In;
  readonly in32: In;
  readonly out8: Out;
  readonly out16: Out;
  readonly out32: Out;
  readonly moveIn8: MoveIn<Uint8Array>;
  readonly moveIn16: MoveIn<Uint16Array>;
  readonly moveIn32: MoveIn<Uint32Array>;
  readonly moveOut8: MoveOut<Uint8Array | Int8Array>;
  readonly moveOut16: MoveOut<Uint16Array | Int16Array>;
  readonly moveOut32: MoveOut<Uint32Array | Int32Array>;
  readonly peek8: Peek;
  readonly peek16: Peek;
  readonly peek32: Peek;
  readonly poke8: Poke;
  readonly poke16: Poke;
  readonly poke32: Poke;
  /** Maps the session's one window, for peek and poke. */
  mapAddress(space: Space, base: number, size: number, options?: MapOptions): Io<void>;
  unmapAddress(options?: CallOptions): Io<void>;
  /** Sets aside bytes of the module's A24 or A32 memory for this session, and gives their offset. */
  memoryAllocation(size: number, options?: CallOptions): Io<number>;
  memoryFree(offset: number, options?: CallOptions): Io<void>;
}
