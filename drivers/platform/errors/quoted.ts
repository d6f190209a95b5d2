const ESCAPES: Readonly<Record<string, string>> = { "\n": "\\n", "\r": "\\r", "\t": "\\t", '"': '\\"', "\\": "\\\\" };

/** Text or bytes in quotes for a message: cut short, and with nothing that a terminal would act on. */
export function quoted(value: string | Uint8Array, longest = 60): string {
  const shown = typeof value === "string"
    ? value.slice(0, longest)
    : String.fromCharCode(...value.subarray(0, longest));
  const escaped = shown.replace(
    /[\p{Cc}"\\]/gu,
    (character) => ESCAPES[character] ?? `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  return `"${escaped}"${value.length > longest ? "…" : ""}`;
}

/** Any value that a caller gave, for a message. */
export function shown(value: unknown): string {
  return typeof value === "string" ? quoted(value) : String(value);
}
