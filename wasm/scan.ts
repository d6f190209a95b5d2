import { type Core, core, SCRATCH_SIZE } from "./instance.ts";

/** Up to this length, comparing at every candidate is linear time with a small constant. */
const SHORT_TERMINATOR = 64;
/** Windows grow from the first size to the last, so that a match near the start costs little in a large buffer. */
const FIRST_WINDOW = 512;
const LAST_WINDOW = SCRATCH_SIZE - 4096;
/** The rolling hash needs two of these. */
const WINDOW = 16 * 1024;
const HASH = { wanted: 0, current: 1, weight: 2 } as const;

/**
 * The index of the first `terminator` that lies wholly within `data[from..to)`, or -1. An empty terminator is never
 * found.
 */
export function findTerminator(data: Uint8Array, terminator: Uint8Array, from = 0, to: number = data.length): number {
  from = Math.max(from, 0);
  to = Math.min(to, data.length);
  if (terminator.length === 0 || !(to - from >= terminator.length)) return -1;
  const start = findBeginning(core(), data, terminator, from, to);
  return start < 0 || terminator.length <= SHORT_TERMINATOR ? start : findByHash(core(), data, terminator, start, to);
}

/** Finds a short terminator, or the beginning of a long one. */
function findBeginning(c: Core, data: Uint8Array, terminator: Uint8Array, from: number, to: number): number {
  const length = Math.min(terminator.length, SHORT_TERMINATOR);
  const window = c.scratch + SHORT_TERMINATOR;
  c.put(c.scratch, terminator, 0, length);
  for (let size = FIRST_WINDOW;; size = Math.min(2 * size, LAST_WINDOW)) {
    const end = Math.min(from + size + length - 1, to);
    c.put(window, data, from, end);
    const index = c.functions.scan_find(window, end - from, c.scratch, length);
    if (index >= 0) return from + index;
    if (end === to) return -1;
    from += size;
  }
}

function findByHash(c: Core, data: Uint8Array, terminator: Uint8Array, at: number, to: number): number {
  const { length } = terminator;
  const [hash, first, second] = [c.scratch, c.scratch + 16, c.scratch + 16 + WINDOW];
  if (at + length > to) return -1;
  c.bytes.fill(0, hash, first);
  c.view.setUint32(hash + 4 * HASH.weight, 1, true);
  for (let done = 0; done < length; done += WINDOW) {
    const end = Math.min(done + WINDOW, length);
    c.put(first, terminator, done, end);
    c.put(second, data, at + done, at + end);
    c.functions.scan_absorb(hash, first, second, end - done);
  }
  while (true) {
    const likely = c.word(hash, HASH.current) === c.word(hash, HASH.wanted);
    if (likely && terminator.every((byte, i) => byte === data[at + i])) return at;
    const size = Math.min(WINDOW, to - at - length);
    if (size === 0) return -1;
    c.put(first, data, at, at + size);
    c.put(second, data, at + length, at + length + size);
    at += c.functions.scan_roll(hash, first, second, size);
  }
}
