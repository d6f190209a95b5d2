/** The pieces in a new array. */
export function concat(pieces: readonly Uint8Array[]): Uint8Array {
  const all = new Uint8Array(pieces.reduce((length, piece) => length + piece.length, 0));
  let offset = 0;
  for (const piece of pieces) {
    all.set(piece, offset);
    offset += piece.length;
  }
  return all;
}

/** The pieces as one array, which is the piece itself if there is just one. */
export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  return pieces.length === 1 ? pieces[0] : concat(pieces);
}

/** Puts as much of `data` as fits at the start of `into`, unless it was read straight there. Gives how much that is. */
export function copyInto(into: Uint8Array, data: Uint8Array): number {
  const count = Math.min(data.length, into.length);
  const inPlace = data.buffer === into.buffer && data.byteOffset === into.byteOffset;
  if (!inPlace) into.set(count === data.length ? data : data.subarray(0, count));
  return count;
}
