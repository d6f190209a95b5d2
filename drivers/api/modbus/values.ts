// Numbers in one, two or four registers. No I/O.
import { badArgument } from "../../platform/errors/arguments.ts";

/** The registers that each type takes, and its name in a DataView. */
export const TYPES = {
  uint16: [1, "Uint16"],
  int16: [1, "Int16"],
  uint32: [2, "Uint32"],
  int32: [2, "Int32"],
  float32: [2, "Float32"],
  uint64: [4, "BigUint64"],
  int64: [4, "BigInt64"],
  float64: [4, "Float64"],
} as const;
/** What one, two or four registers hold. */
export type ValueType = keyof typeof TYPES;
export const TYPE_NAMES = Object.keys(TYPES) as ValueType[];

export const WORD_ORDERS = ["highFirst", "lowFirst"] as const;
/** Which register of a 32 or 64-bit value has the lowest address. */
export type WordOrder = typeof WORD_ORDERS[number];

/** A copy, turned from high word first to `order`, or back. */
function ordered(data: Uint8Array, type: ValueType, order: WordOrder): Uint8Array {
  const flip = order === "lowFirst" ? (TYPES[type][0] - 1) * 2 : 0;
  return Uint8Array.from(data, (_, index) => data[index ^ flip]);
}

function checked(value: unknown, type: ValueType): number | bigint {
  if (type === "float32" || type === "float64") {
    if (typeof value === "number" && Number.isFinite(type === "float32" ? Math.fround(value) : value)) return value;
    throw badArgument(`a value of type ${type}`, "a finite number within its range", value);
  }
  const bits = BigInt(TYPES[type][0] * 16);
  const lowest = type.startsWith("u") ? 0n : -(1n << bits - 1n);
  const highest = lowest + (1n << bits) - 1n;
  const whole = typeof value === "bigint" || Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
  if (whole !== undefined && whole >= lowest && whole <= highest) return bits === 64n ? whole : Number(whole);
  const expected = `a whole number from ${lowest} to ${highest}${bits === 64n ? " (a bigint beyond 2^53)" : ""}`;
  throw badArgument(`a value of type ${type}`, expected, value);
}

export function encodeValues(values: readonly unknown[], type: ValueType, order: WordOrder): Uint8Array {
  const [registers, name] = TYPES[type];
  const view = new DataView(new ArrayBuffer(values.length * registers * 2));
  values.forEach((value, index) => view[`set${name}`](index * registers * 2, checked(value, type) as never));
  return ordered(new Uint8Array(view.buffer), type, order);
}

export function decodeValues(data: Uint8Array, type: ValueType, order: WordOrder): (number | bigint)[] {
  const [registers, name] = TYPES[type];
  const view = new DataView(ordered(data, type, order).buffer);
  return Array.from({ length: data.length / registers / 2 }, (_, index) => view[`get${name}`](index * registers * 2));
}
