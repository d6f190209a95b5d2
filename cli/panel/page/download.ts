import { element } from "./dom.ts";

const KEEP_MS = 60_000;

export function downloadCsv(subject: string, pieces: string[]): void {
  const href = URL.createObjectURL(new Blob(pieces, { type: "text/csv" }));
  const name = `${subject} ${new Date().toISOString().slice(0, 19)}`.replace(/\W+/g, "-");
  element("a", { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_MS);
}
