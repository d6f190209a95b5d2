import { core, SCRATCH_SIZE } from "./instance.ts";

/** What the bytes at the start of a block say. `incomplete` means that more of them are needed to tell. */
export type BlockHeader =
  | { readonly kind: "definite"; readonly headerLength: number; readonly length: number }
  | { readonly kind: "indefinite"; readonly headerLength: number }
  | { readonly kind: "incomplete" }
  | { readonly kind: "invalid" };

/** The size of one element, in bytes. */
export type Width = 1 | 2 | 4 | 8;

/** A move of `count` elements. A side whose increment is 0 is one element, like a FIFO's register. */
export interface BlockMove {
  readonly source: Uint8Array;
  readonly target: Uint8Array;
  readonly count: number;
  readonly width: Width;
  /** Whether to reverse the bytes of each element. */
  readonly swap: boolean;
  readonly sourceIncrement: 0 | 1;
  readonly targetIncrement: 0 | 1;
}

// As in core/blocks.h.
const KINDS = ["definite", "indefinite", "incomplete", "invalid"] as const;
const DIALECT = { ieee: 0, big: 1, little: 2 } as const;
const LONGEST_HEADER = 24;

/** Stays in the second-level cache from the copy in to the copy out. Smaller windows measured slower. */
const WINDOW = SCRATCH_SIZE;

/**
 * Reads the header that `data` starts with: `#0`, `#1` to `#9`, or `#(n)`. In the `ieee` dialect `#A` to `#F` announce
 * 10 to 15 digits; in the `hp` dialect `#A` is followed by a 16-bit length.
 */
export function parseBlockHeader(
  data: Uint8Array,
  dialect: "ieee" | "hp",
  hpByteOrder: "big" | "little" = "big",
): BlockHeader {
  const c = core();
  const [header, text, size] = [c.scratch, c.scratch + 16, Math.min(data.length, LONGEST_HEADER)];
  c.put(text, data, 0, size);
  const form = DIALECT[dialect === "hp" ? hpByteOrder : "ieee"];
  const kind = KINDS[c.functions.block_parse_header(text, size, form, header)];
  if (kind === "definite") return { kind, headerLength: c.word(header, 2), length: c.view.getFloat64(header, true) };
  return kind === "indefinite" ? { kind, headerLength: c.word(header, 2) } : { kind };
}

/**
 * The header of a block of `length` bytes, with `digits` digits (1 to 15) or else the fewest; undefined if it does not
 * fit. Ten digits and more go beyond IEEE 488.2, and are announced by `#A` to `#F`.
 */
export function formatBlockHeader(length: number, digits?: number): Uint8Array | undefined {
  if (digits !== undefined && (digits < 1 || (digits | 0) !== digits)) return undefined;
  const { bytes, functions, scratch } = core();
  const size = functions.block_format_header(scratch, length, digits ?? 0);
  return size === 0 ? undefined : bytes.slice(scratch, scratch + size);
}

/** Reverses the bytes of each element. */
export function swapInPlace(bytes: Uint8Array, width: Width): void {
  const count = bytes.length / width;
  moveBlock({ source: bytes, target: bytes, count, width, swap: true, sourceIncrement: 1, targetIncrement: 1 });
}

/**
 * Moves elements as if all were read before any is written, so source and target may overlap. A move that does not
 * fit throws a `RangeError` and changes nothing.
 */
export function moveBlock(move: BlockMove): void {
  const { source, target, count, width, swap, sourceIncrement, targetIncrement } = move;
  if (![1, 2, 4, 8].includes(width) || !Number.isInteger(count) || count < 0) {
    throw new RangeError(`Cannot move ${count} elements of ${width} bytes.`);
  }
  if (count === 0) return;
  const from = span(source, sourceIncrement ? count * width : width, "source");
  const to = span(target, targetIncrement ? count * width : width, "target");
  if (to.length > from.length) repeat(from, to, swap);
  // Of all that is written to one place, only the last stays.
  else copy(from.subarray(from.length - to.length), to, swap ? width : 1);
}

function span(bytes: Uint8Array, size: number, side: string): Uint8Array {
  if (size > bytes.length) throw new RangeError(`The move needs ${size} bytes, and its ${side} has ${bytes.length}.`);
  return bytes.subarray(0, size);
}

function copy(source: Uint8Array, target: Uint8Array, swapWidth: Width): void {
  if (swapWidth === 1) return target.set(source);
  const c = core();
  const windows = Math.ceil(source.length / WINDOW);
  const backwards = source.buffer === target.buffer && target.byteOffset > source.byteOffset;
  const whole = c.bytes.subarray(c.scratch, c.scratch + WINDOW);
  for (let i = 0; i < windows; i++) {
    const start = (backwards ? windows - 1 - i : i) * WINDOW;
    const size = Math.min(WINDOW, source.length - start);
    c.put(c.scratch, source, start, start + size);
    c.functions.block_swap(c.scratch, size / swapWidth, swapWidth);
    target.set(size === WINDOW ? whole : whole.subarray(0, size), start);
  }
}

function repeat(element: Uint8Array, target: Uint8Array, swap: boolean): void {
  const c = core();
  const size = Math.min(WINDOW, target.length);
  c.put(c.scratch, element);
  if (swap) c.functions.block_swap(c.scratch, 1, element.length);
  c.functions.block_repeat(c.scratch, size / element.length, element.length);
  for (let start = 0; start < target.length; start += size) {
    target.set(c.bytes.subarray(c.scratch, c.scratch + Math.min(size, target.length - start)), start);
  }
}
