import { readCString, readValue } from "../../platform/runtime/ffi.ts";
import { SIGNED_ATTRIBUTES, TEXT_SIZE } from "./constants.ts";

/** The top bit of an attribute's number marks text. */
const isText = (id: number): boolean => id >= 0x8000_0000;

/**
 * Room for an attribute of any type. A library writes 1, 2, 4 or 8 bytes of a number; since the rest stay zero and the
 * processor is little-endian, only a signed number needs its width to be known.
 */
export function attributeRoom(id: number): Uint8Array {
  return new Uint8Array(isText(id) ? TEXT_SIZE : 8);
}

export function attributeValue(id: number, room: Uint8Array): number | string {
  if (isText(id)) return readCString(room);
  return SIGNED_ATTRIBUTES.has(id) ? readValue(room, "i16") : Number(readValue(room, "u64"));
}
