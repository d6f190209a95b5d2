import { badArgument, checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import { type AccessWidth, ADDRESS_SPACES, type AddressSpace } from "../../../platform/seams/registers.ts";

/** For each width, the unsigned array and the signed one. */
export const ARRAYS: {
  readonly 1: readonly [Uint8ArrayConstructor, Int8ArrayConstructor];
  readonly 2: readonly [Uint16ArrayConstructor, Int16ArrayConstructor];
  readonly 4: readonly [Uint32ArrayConstructor, Int32ArrayConstructor];
} = { 1: [Uint8Array, Int8Array], 2: [Uint16Array, Int16Array], 4: [Uint32Array, Int32Array] };

export const hex = (value: number): string => `0x${value.toString(16).toUpperCase()}`;

export function checkedSpace(given: unknown): AddressSpace {
  const space = ADDRESS_SPACES.find((name, index) => given === name || given === index + 1);
  if (space !== undefined) return space;
  throw new IoError("VI_ERROR_INV_SPACE", `${shown(given)} is no address space; use A16, A24 or A32, or 1, 2 or 3`);
}

/** Checks that one access lies within the `size` bytes of what `where` names. */
export function checkOffset(offset: number, width: AccessWidth, size: number, where: string): void {
  if (!Number.isInteger(offset) || offset < 0) {
    throw new IoError("VI_ERROR_INV_OFFSET", `an offset is a whole number of bytes from 0, not ${shown(offset)}`);
  }
  if (offset + width > size) {
    const detail = `${8 * width} bits at offset ${hex(offset)} lie outside ${where}, which has ${hex(size)} bytes`;
    throw new IoError("VI_ERROR_INV_OFFSET", detail);
  }
}

export function checkAlignment(offset: number, width: AccessWidth): void {
  if (offset % width === 0) return;
  const detail = `${8 * width}-bit access needs an address that is a multiple of ${width}, not ${hex(offset)}`;
  throw new IoError("VI_ERROR_NSUP_ALIGN_OFFSET", detail);
}

export function checkSize(size: number, most: number): void {
  if (Number.isInteger(size) && size >= 1 && size <= most) return;
  throw new IoError("VI_ERROR_INV_SIZE", `the size must be from 1 to ${most} bytes, not ${shown(size)}`);
}

export function checkedValue(value: unknown, width: AccessWidth, what = "the value"): number {
  return checkedInteger(what, value, 0, 256 ** width - 1);
}

/** The bytes of a caller's values. Nothing is rounded or wrapped to make it fit. */
export function checkedData(data: unknown, width: AccessWidth): Uint8Array {
  const [Unsigned, Signed] = ARRAYS[width];
  const values = Array.isArray(data)
    ? new Unsigned(Array.from(data, (value, index) => checkedValue(value, width, `element ${index}`)))
    : data;
  if (values instanceof Unsigned || values instanceof Signed) {
    return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  }
  const expected = `${Unsigned.name}, ${Signed.name} or an array of numbers`;
  if (!ArrayBuffer.isView(data)) throw badArgument("the data", expected, data);
  throw new IoError("VI_ERROR_NSUP_WIDTH", `a ${8 * width}-bit move takes ${expected}, not ${data.constructor.name}`);
}
