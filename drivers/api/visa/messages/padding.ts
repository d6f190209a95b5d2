import { CR, LF, type Reader } from "./reader.ts";

/** NULs and line ends, which instruments add after their data. */
export const isPadding = (byte: number): boolean => byte === 0 || byte === LF || byte === CR;

/** How many of the inbox's first `length` bytes are left without the padding at their end. */
export function unpaddedLength({ input }: Reader, length: number): number {
  while (length > 0 && isPadding(input.at(length - 1))) length--;
  return length;
}

/** Consumes a message of `total` bytes, and the padding between its termination and END. */
export function finishPadded(reader: Reader, total: number): void {
  const { input } = reader;
  const isPadded = total < input.length && input.ended && unpaddedLength(reader, input.length) <= total;
  reader.finishMessage(isPadded ? input.length : total);
}
