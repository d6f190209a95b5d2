import type { Reply, ScpiInstrument } from "../definition.ts";
import { toText } from "../message/latin1.ts";

/** SCPI's numbers for infinity and not-a-number (volume 1, 7.2.1). */
function finite(value: number): number {
  if (Number.isNaN(value)) return 9.91e37;
  return Number.isFinite(value) ? value : Math.sign(value) * 9.9e37;
}

/** Like C's `%+.*E`: "+1.50E+03". */
export function scientific(value: number, decimals: number): string {
  const text = finite(value).toExponential(decimals).toUpperCase().replace(/E([+-])(\d)$/, "E$10$2");
  return text.startsWith("-") ? text : `+${text}`;
}

export function quoted(text: string): string {
  return `"${text.replaceAll('"', '""')}"`;
}

export function formatInteger(value: number, style: ScpiInstrument): string {
  return style.signedIntegers && value >= 0 ? `+${finite(value)}`.toUpperCase() : `${finite(value)}`.toUpperCase();
}

export function formatReply(reply: Reply, style: ScpiInstrument): string {
  if (typeof reply === "string") return reply;
  if (typeof reply === "boolean") return reply ? "1" : "0";
  if (typeof reply === "number") return style.formatNumber?.(finite(reply)) ?? String(finite(reply)).toUpperCase();
  if (!(reply instanceof Uint8Array)) return reply.map((item) => formatReply(item, style)).join(",");
  const length = String(reply.length).padStart(style.blockDigits ?? 1, "0");
  return `#${length.length}${length}${toText(reply)}`;
}

/** Like C's `%.*e`: "1.50e+03". */
export function lowerScientific(value: number, decimals: number): string {
  return scientific(value, decimals).replace(/^\+/, "").toLowerCase();
}

/** The values as 32-bit floats, one character for each byte. */
export function float32Text(values: readonly number[], littleEndian: boolean): string {
  const view = new DataView(new ArrayBuffer(4 * values.length));
  values.forEach((value, index) => view.setFloat32(4 * index, finite(value), littleEndian));
  return toText(view);
}
