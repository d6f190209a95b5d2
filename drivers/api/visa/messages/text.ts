import { Buffer } from "node:buffer";
import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Attributes } from "../attributes/table.ts";

export type Encoding = Attributes["encoding"];

const HIGHEST = { latin1: 0xff, ascii: 0x7f } as const;
/** Below this, a plain loop beats a call into the runtime. */
const SHORT = 128;
const SLAB_SIZE = 8192;

let slab = new ArrayBuffer(0);
let slabUsed = 0;

/** Short commands are cut from a slab, since memory of their own costs more than all else that we do to send them. */
function allocate(length: number): Uint8Array {
  if (length >= SHORT) return new Uint8Array(length);
  if (slabUsed + length > slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(SLAB_SIZE), 0];
  slabUsed += length;
  return new Uint8Array(slab, slabUsed - length, length);
}

/** Text as bytes. A character that the encoding lacks is an error, never a question mark. */
export function encode(text: string, encoding: Encoding): Uint8Array {
  if (typeof text !== "string") throw badArgument("the text", "a string", text);
  if (encoding === "utf-8") return new TextEncoder().encode(text);
  const data = allocate(text.length);
  const highest = HIGHEST[encoding];
  for (let index = 0; index < text.length; index++) {
    const code = data[index] = text.charCodeAt(index);
    if (code <= highest) continue;
    const character = quoted(String.fromCodePoint(text.codePointAt(index) ?? code));
    const detail = `${character} at position ${index} is not in ${encoding}; choose another encoding`;
    throw new IoError("VI_ERROR_INV_PARAMETER", detail);
  }
  return data;
}

/** Bytes as text. Latin-1 takes any bytes; for the others, bytes that do not fit are an error. */
export function decode(data: Uint8Array, encoding: Encoding): string {
  try {
    if (encoding === "utf-8") return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(data);
    if (encoding === "ascii" && data.some((byte) => byte > HIGHEST.ascii)) throw new TypeError("a byte is above 127");
    if (data.length < SHORT) return String.fromCharCode.apply(null, data as unknown as number[]);
    return Buffer.from(data.buffer, data.byteOffset, data.length).toString("latin1");
  } catch (cause) {
    const detail = `the reply ${quoted(data)} cannot be read as ${encoding} text: ${(cause as Error).message}`;
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial: data.slice(), cause });
  }
}
