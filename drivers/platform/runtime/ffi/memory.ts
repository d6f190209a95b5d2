import { engine } from "./engine.ts";
import { primitiveOf, unmarshal } from "./marshal.ts";
import { type Address, POINTER_SIZE, type Primitive, type Raw, type Result, type Scalar, type Step } from "./types.ts";

/** The typed array that holds each type. */
export const ARRAYS: Readonly<
  Record<
    Primitive,
    { readonly name: string; readonly BYTES_PER_ELEMENT: number; new (of: ArrayBuffer): ArrayLike<Raw> }
  >
> = {
  i8: Int8Array,
  u8: Uint8Array,
  i16: Int16Array,
  u16: Uint16Array,
  i32: Int32Array,
  u32: Uint32Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
  f32: Float32Array,
  f64: Float64Array,
  pointer: POINTER_SIZE === 8 ? BigUint64Array : Uint32Array,
};

export function sizeOf(type: Scalar): number {
  return ARRAYS[primitiveOf(type)].BYTES_PER_ELEMENT;
}

/** The address of an array, to put in a structure. It is good for as long as the caller keeps the array. */
export function addressOf(memory: ArrayBufferView): Address {
  return engine().addressOf(memory);
}

/** Native memory itself, to read and write. It must not be used once its owner has freed it. */
export function viewMemory(address: Address, length: number): Uint8Array {
  if (length === 0) return new Uint8Array(0);
  if (address === 0n) throw new RangeError("a native library gave a NULL pointer where data was expected");
  return new Uint8Array(engine().view(address, length));
}

/** A copy of native memory. */
export function readMemory(address: Address, length: number): Uint8Array<ArrayBuffer> {
  return viewMemory(address, length).slice();
}

/** The value at an address, or at the start of an array that a function has filled. */
export function readValue<T extends Scalar>(from: Address | Uint8Array, type: T): Result<T> {
  const bytes = typeof from === "bigint" ? readMemory(from, sizeOf(type)) : from.slice(0, sizeOf(type));
  return unmarshal(type, new ARRAYS[primitiveOf(type)](bytes.buffer)[0]) as Result<T>;
}

/** The UTF-8 text before the first NUL, at an address or in an array. NULL gives "". */
export function readCString(from: Address | Uint8Array): string {
  if (from === 0n) return "";
  if (typeof from !== "bigint") {
    return new TextDecoder().decode(from.includes(0) ? from.slice(0, from.indexOf(0)) : from);
  }
  let length = 0;
  while (viewMemory(from + BigInt(length), 1)[0] !== 0) length++;
  return new TextDecoder().decode(readMemory(from, length));
}

/** The step that reads a variable, straight after the steps before it. */
export function peek<T extends Scalar>(address: Address, type: T): Step<Result<T>> {
  const instruction = { peek: address, type: primitiveOf(type) };
  return { instruction, memory: [], convert: (raw) => unmarshal(type, raw) as Result<T> };
}
