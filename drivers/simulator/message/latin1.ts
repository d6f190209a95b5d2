import { Buffer } from "node:buffer";

// Inside the simulator a message is a string with one character for each byte, blocks included.

export function toText(view: ArrayBufferView): string {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("latin1");
}

export function toBytes(text: string): Uint8Array {
  return new Uint8Array(Buffer.from(text, "latin1"));
}
