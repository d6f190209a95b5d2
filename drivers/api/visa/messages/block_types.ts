import { swapInPlace } from "../../../../wasm/blocks.ts";
import { checkedChoice } from "../../../platform/errors/arguments.ts";

/** The array that holds each type of element. */
export interface BlockArrays {
  u8: Uint8Array;
  i8: Int8Array;
  u16: Uint16Array;
  i16: Int16Array;
  u32: Uint32Array;
  i32: Int32Array;
  u64: BigUint64Array;
  i64: BigInt64Array;
  f32: Float32Array;
  f64: Float64Array;
}
/** The type of a block's elements, such as `i16`. */
export type BlockType = keyof BlockArrays;
/** Any of the typed arrays that hold a block's elements. */
export type BlockArray = BlockArrays[BlockType];

export interface BlockFormat<Type extends BlockType = BlockType> {
  /** The type of the elements; "u8" if left out. */
  readonly type?: Type;
  /** The order of the bytes on the wire; "big" if left out. */
  readonly byteOrder?: "big" | "little";
  /** "ieee" (the default) reads `#A` as ten length digits, "hp" as two length bytes. "none" is bare data. */
  readonly header?: "ieee" | "hp" | "none";
}

interface ArrayClass {
  readonly BYTES_PER_ELEMENT: number;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): BlockArray;
}

const CLASSES: Readonly<Record<BlockType, ArrayClass>> = {
  u8: Uint8Array,
  i8: Int8Array,
  u16: Uint16Array,
  i16: Int16Array,
  u32: Uint32Array,
  i32: Int32Array,
  u64: BigUint64Array,
  i64: BigInt64Array,
  f32: Float32Array,
  f64: Float64Array,
};
/** Every type that a block can have. */
export const BLOCK_TYPES: readonly BlockType[] = Object.keys(CLASSES) as BlockType[];

/** A caller's {@link BlockFormat}, checked and with its defaults. */
export interface Layout extends Required<BlockFormat> {
  readonly width: 1 | 2 | 4 | 8;
}

export function checkedLayout({ type = "u8", byteOrder = "big", header = "ieee" }: BlockFormat): Layout {
  return {
    type: checkedChoice("the type", type, BLOCK_TYPES),
    byteOrder: checkedChoice("the byte order", byteOrder, ["big", "little"]),
    header: checkedChoice("the header", header, ["ieee", "hp", "none"]),
    width: CLASSES[type].BYTES_PER_ELEMENT as Layout["width"],
  };
}

export function typeOfArray(values: unknown): BlockType | undefined {
  return BLOCK_TYPES.find((type) => values instanceof CLASSES[type]);
}

export function viewAs(type: BlockType, data: Uint8Array): BlockArray {
  return new CLASSES[type](data.buffer, data.byteOffset, data.length / CLASSES[type].BYTES_PER_ELEMENT);
}

/** Turns wire order into this computer's, or back. Every platform that Deno runs on is little-endian. */
export function reorder(data: Uint8Array, { byteOrder, width }: Layout): void {
  if (byteOrder === "big" && width > 1) swapInPlace(data, width);
}
