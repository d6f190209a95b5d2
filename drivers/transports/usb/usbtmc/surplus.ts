// What to make of bytes beyond those that a header announced. USBTMC 1.0, section 3.3, allows up to a packet less one
// of padding, of any value, but some firmware puts the rest of its reply there.

export const LF = 0x0a;
const ALIGNMENT_BYTES = 3;
const LONGEST_BLOCK_HEADER = 11;

const isZero = (byte: number): boolean => byte === 0;

/** Whether `surplus` is only what brings a transfer to a multiple of four bytes, and zeros. */
export function isAlignment(surplus: Uint8Array): boolean {
  return surplus.subarray(ALIGNMENT_BYTES).every(isZero);
}

/** Whether dropping `surplus` could cut the reply. `fillsPacket` says that the announced `data` ends with a packet. */
export function looksLikeData(data: Uint8Array, surplus: Uint8Array, end: boolean, fillsPacket: boolean): boolean {
  if (fillsPacket ? surplus.every(isZero) : isAlignment(surplus)) return false;
  const looksWhole = end && data.at(-1) === LF;
  return fillsPacket ? !looksWhole || surplus.includes(LF) || surplus.length > ALIGNMENT_BYTES : end && !looksWhole;
}

/** The length, with its header, of the IEEE 488.2 block that `bytes` begin with, if they do. */
export function blockLength(bytes: Uint8Array): number | undefined {
  const [, width, digits] = /^#([1-9])(\d+)/.exec(String.fromCharCode(...bytes.subarray(0, LONGEST_BLOCK_HEADER))) ??
    [];
  if (width === undefined || digits.length < Number(width)) return undefined;
  return 2 + Number(width) + Number(digits.slice(0, Number(width)));
}

/** How many of `bytes` are the reply, when the header announced too few. Only alignment bytes are left out. */
export function bareLength(bytes: Uint8Array, announced: number): number {
  const block = blockLength(bytes);
  const known = Math.max(announced, block ?? 0);
  const least = Math.max(known, bytes.length - ALIGNMENT_BYTES);
  const lineEnd = bytes.lastIndexOf(LF) + 1;
  if (lineEnd >= least) return lineEnd;
  return least === known && bytes.subarray(known).every(isZero) ? known : bytes.length;
}
