// A VICP block is an operation byte, a version, a sequence number, a spare byte, a big-endian length, and the data.
import { IoError } from "../../platform/errors/io_error.ts";

export const OPERATION = { data: 0x80, remote: 0x40, lockout: 0x20, clear: 0x10, srq: 8, poll: 4, end: 1 } as const;
export const HEADER_SIZE = 8;
const VERSION = 1;

export interface Header {
  readonly operation: number;
  /** 1 to 255; firmware from before June 2003 always sends 0. */
  readonly sequence: number;
  readonly length: number;
}

export function encodeBlock(operation: number, sequence: number, data: Uint8Array): Uint8Array {
  const block = new Uint8Array(HEADER_SIZE + data.length);
  block.set([OPERATION.data | operation, VERSION, sequence]);
  new DataView(block.buffer).setUint32(4, data.length);
  block.set(data, HEADER_SIZE);
  return block;
}

export function decodeHeader(bytes: Uint8Array): Header {
  const [operation, version, sequence] = bytes;
  if (version !== VERSION || (operation & (OPERATION.data | OPERATION.srq)) === 0) {
    throw new IoError("VI_ERROR_CONN_LOST", "the other side sent something that is not VICP; check the port");
  }
  return { operation, sequence, length: new DataView(bytes.buffer, bytes.byteOffset).getUint32(4) };
}
