/**
 * The encoding of text that a person saved, from its first two bytes. Such text begins with a byte-order mark or with
 * an ASCII character, whose other byte in UTF-16 is 0.
 */
export function detectEncoding(bytes: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || (first === 0 && second > 0) ? "utf-16be" : "utf-8";
}

/** Such text, decoded. A code page cannot be told from another, so it is an error that names the line. */
export function decodeSavedText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  try {
    // A file that was cut off may end within a character.
    return new TextDecoder(encoding, { fatal: true }).decode(bytes, { stream: true });
  } catch {
    const line = new TextDecoder(encoding).decode(bytes).split("\ufffd")[0].split("\n").length;
    throw new Error(`line ${line} is in an unknown encoding; save the file as UTF-8`);
  }
}
