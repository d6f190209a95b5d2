// The bulk messages of USBTMC 1.0, sections 3.2 and 3.3, and USB488's trigger.

export const HEADER_SIZE = 12;

const DEV_DEP_MSG_OUT = 1;
/** The request and its response share this id. */
const DEV_DEP_MSG_IN = 2;
const TRIGGER = 128;
const END_OF_MESSAGE = 1;
const TERM_CHAR_ENABLED = 2;

export interface ReplyHeader {
  readonly tag: number;
  readonly size: number;
  readonly end: boolean;
}

/** A header, with room for `room` bytes and for the zeros that bring the whole to a multiple of four. */
function message(id: number, tag: number, size: number, attributes: number, room = 0): Uint8Array {
  const bytes = new Uint8Array(HEADER_SIZE + Math.ceil(room / 4) * 4);
  bytes.set([id, tag, ~tag & 0xff]);
  new DataView(bytes.buffer).setUint32(4, size, true);
  bytes[8] = attributes;
  return bytes;
}

export function commandMessage(tag: number, data: Uint8Array, end: boolean): Uint8Array {
  const bytes = message(DEV_DEP_MSG_OUT, tag, data.length, end ? END_OF_MESSAGE : 0, data.length);
  bytes.set(data, HEADER_SIZE);
  return bytes;
}

export function requestMessage(tag: number, most: number, termination: number | undefined): Uint8Array {
  const bytes = message(DEV_DEP_MSG_IN, tag, most, termination === undefined ? 0 : TERM_CHAR_ENABLED);
  bytes[9] = termination ?? 0;
  return bytes;
}

export function triggerMessage(tag: number): Uint8Array {
  return message(TRIGGER, tag, 0, 0);
}

/** Undefined if the packet does not begin with the header of a reply. */
export function parseReplyHeader(packet: Uint8Array): ReplyHeader | undefined {
  if (packet.length < HEADER_SIZE || packet[0] !== DEV_DEP_MSG_IN || packet[1] + packet[2] !== 0xff) return undefined;
  const size = new DataView(packet.buffer, packet.byteOffset).getUint32(4, true);
  return { tag: packet[1], size, end: (packet[8] & END_OF_MESSAGE) !== 0 };
}
