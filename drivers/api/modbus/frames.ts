// The RTU and TCP framings. No I/O.
import { badReply, EXCEPTION_BIT, hex, word } from "./pdu.ts";

export interface Frame {
  readonly unit: number;
  readonly pdu: Uint8Array;
  /** Its length on the wire. */
  readonly size: number;
}

const TCP_HEADER = 7;
const LONGEST_PDU = 253;

function crc16(data: Uint8Array): number {
  let crc = 0xffff;
  for (const byte of data) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0xa001 : crc >> 1;
  }
  return crc;
}

export function rtuFrame(unit: number, pdu: Uint8Array): Uint8Array {
  const crc = crc16(Uint8Array.of(unit, ...pdu));
  return Uint8Array.of(unit, ...pdu, crc & 0xff, crc >> 8);
}

/** The reply that the input begins with, once it is whole. Its function gives its length: adapters blur the pauses. */
export function parseRtuReply(input: Uint8Array): Frame | undefined {
  if (input.length < 5) return undefined;
  const [unit, code, count] = input;
  const size = code >= EXCEPTION_BIT || code === 7 ? 5 : code <= 4 ? 5 + count : 8;
  if (input.length < size) return undefined;
  // The CRC of a whole frame, its own CRC included, is zero.
  if (crc16(input.subarray(0, size)) === 0) return { unit, pdu: input.slice(1, size - 2), size };
  throw badReply(`the reply ${hex(input)} has a wrong CRC; check the wiring, baudRate, parity and localEcho`);
}

export function tcpFrame(transaction: number, unit: number, pdu: Uint8Array): Uint8Array {
  return Uint8Array.of(...word(transaction), 0, 0, ...word(pdu.length + 1), unit, ...pdu);
}

/** The frame that the input begins with, once it is whole. */
export function parseTcpReply(input: Uint8Array): Frame & { readonly transaction: number } | undefined {
  if (input.length < TCP_HEADER) return undefined;
  const field = (at: number): number => input[at] << 8 | input[at + 1];
  const length = field(4) - 1;
  if (field(2) !== 0 || length < 2 || length > LONGEST_PDU) {
    throw badReply(`${hex(input)} is no Modbus TCP reply; a serial device server may need framing: "rtu"`);
  }
  const size = TCP_HEADER + length;
  if (input.length < size) return undefined;
  return { transaction: field(0), unit: input[6], pdu: input.slice(TCP_HEADER, size), size };
}
