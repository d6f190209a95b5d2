const ROW = 16;

/** Bytes as rows of offset, hex and characters. */
export function hexView(data: Uint8Array): string {
  return Array.from({ length: Math.ceil(data.length / ROW) }, (_, row) => {
    const bytes = [...data.subarray(row * ROW, (row + 1) * ROW)];
    const hex = bytes.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
    const characters = String.fromCharCode(...bytes).replace(/[^ -~]/g, ".");
    return `${(row * ROW).toString(16).padStart(6, "0")}  ${hex.padEnd(3 * ROW)} ${characters}`;
  }).join("\n");
}
