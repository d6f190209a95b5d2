/** A value of a device_docmd command, in `width` bytes. Network order is big-endian. */
export function encodeValue(value: number, width: number, networkOrder = true): Uint8Array {
  const bytes = Uint8Array.from({ length: width }, (_, index) => value >>> 8 * index);
  return networkOrder ? bytes.reverse() : bytes;
}

export function decodeValue(bytes: Uint8Array, networkOrder = true): number {
  return (networkOrder ? [...bytes] : [...bytes].reverse()).reduce((value, byte) => value * 256 + byte, 0);
}
