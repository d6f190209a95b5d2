// Requests and replies of the Modbus application protocol, without their framing. No I/O.
import { checkedInteger } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import type { ErrorSymbol } from "../../../wasm/errors.ts";

/** A function code with its data, and what a reply to it looks like. */
export interface Request {
  readonly pdu: Uint8Array;
  /** What a normal reply begins with. The values follow. */
  readonly replyStart: Uint8Array;
  readonly replyLength: number;
  readonly isWrite: boolean;
}

/** For each table: the function that reads it, the most items in one request, and the bits in an item. */
export const TABLES = {
  coil: { code: 1, most: 2000, bits: 1 },
  discreteInput: { code: 2, most: 2000, bits: 1 },
  holding: { code: 3, most: 125, bits: 16 },
  input: { code: 4, most: 125, bits: 16 },
} as const;
export type Table = keyof typeof TABLES;

export const EXCEPTION_BIT = 0x80;
const [WRITE_COIL, WRITE_REGISTER, WRITE_COILS, WRITE_REGISTERS] = [5, 6, 15, 16];
const MOST_WRITTEN_COILS = 1968;
const MOST_WRITTEN_REGISTERS = 123;

const EXCEPTIONS: Readonly<Record<number, readonly [name: string, symbol: ErrorSymbol]>> = {
  1: ["Illegal Function", "INSTR_ERROR_UNSUPPORTED"],
  2: ["Illegal Data Address", "VI_ERROR_INV_OFFSET"],
  3: ["Illegal Data Value", "INSTR_ERROR_OUT_OF_RANGE"],
  4: ["Server Device Failure", "INSTR_ERROR_DEVICE"],
  5: ["Acknowledge", "VI_ERROR_IN_PROGRESS"],
  6: ["Server Device Busy", "VI_ERROR_RSRC_BUSY"],
  7: ["Negative Acknowledge", "INSTR_ERROR_DEVICE"],
  8: ["Memory Parity Error", "INSTR_ERROR_DEVICE"],
  10: ["Gateway Path Unavailable", "VI_ERROR_RSRC_NFOUND"],
  11: ["Gateway Target Device Failed to Respond", "VI_ERROR_TMO"],
};

export const word = (value: number): number[] => [value >> 8, value & 0xff];
export const hex = (data: Uint8Array): string =>
  Array.from(data.subarray(0, 16), (byte) => byte.toString(16).padStart(2, "0")).join(" ") +
  (data.length > 16 ? " ..." : "");
export const startsWith = (data: Uint8Array, start: Uint8Array): boolean =>
  start.every((byte, index) => data[index] === byte);
export const badReply = (detail: string): IoError => new IoError("INSTR_ERROR_BAD_RESPONSE", detail);

function checkSpan(address: number, count: number, most: number, items: string): void {
  checkedInteger(`the number of ${items}`, count, 1, most);
  checkedInteger("the address", address, 0, 0x10000 - count);
}

export function readRequest(table: Table, address: number, count: number): Request {
  const { code, most, bits } = TABLES[table];
  checkSpan(address, count, most, bits === 1 ? "bits" : "registers");
  const size = Math.ceil(count * bits / 8);
  const pdu = Uint8Array.of(code, ...word(address), ...word(count));
  return { pdu, replyStart: Uint8Array.of(code, size), replyLength: 2 + size, isWrite: false };
}

function writeRequest(code: number, address: number, rest: readonly number[]): Request {
  const pdu = Uint8Array.of(code, ...word(address), ...rest);
  return { pdu, replyStart: pdu.subarray(0, 5), replyLength: 5, isWrite: true };
}

export function writeCoilsRequest(address: number, states: readonly boolean[], isMultiple: boolean): Request {
  checkSpan(address, states.length, MOST_WRITTEN_COILS, "coils");
  if (!isMultiple && states.length === 1) return writeRequest(WRITE_COIL, address, [states[0] ? 0xff : 0, 0]);
  const data = new Uint8Array(Math.ceil(states.length / 8));
  states.forEach((state, index) => data[index >> 3] |= Number(state) << (index & 7));
  return writeRequest(WRITE_COILS, address, [...word(states.length), data.length, ...data]);
}

export function writeRegistersRequest(address: number, data: Uint8Array, isMultiple: boolean): Request {
  const count = data.length / 2;
  checkSpan(address, count, MOST_WRITTEN_REGISTERS, "registers");
  if (!isMultiple && count === 1) return writeRequest(WRITE_REGISTER, address, [...data]);
  return writeRequest(WRITE_REGISTERS, address, [...word(count), data.length, ...data]);
}

/** Read Exception Status. It changes nothing, and no reply to it can pass for a value. */
export const STATUS_REQUEST: Request = {
  pdu: Uint8Array.of(7),
  replyStart: Uint8Array.of(7),
  replyLength: 2,
  isWrite: false,
};

/** For a write whose reply is a copy of it, the read of the same place. */
export function readOfSingleWrite({ pdu }: Request): Request | undefined {
  if (pdu[0] !== WRITE_COIL && pdu[0] !== WRITE_REGISTER) return undefined;
  return readRequest(pdu[0] === WRITE_COIL ? "coil" : "holding", pdu[1] << 8 | pdu[2], 1);
}

/** Whether this could be the reply to the request, or its exception. */
export function answers(reply: Uint8Array, request: Request): boolean {
  if (reply[0] === (request.pdu[0] | EXCEPTION_BIT)) return reply.length === 2;
  return reply.length === request.replyLength && startsWith(reply, request.replyStart);
}

export function misfit(reply: Uint8Array, request: Request): IoError {
  return badReply(`the reply ${hex(reply)} does not fit the request ${hex(request.pdu)}`);
}

/** The values' bytes in a reply that answers the request. An exception is thrown. */
export function dataOf(reply: Uint8Array, request: Request, unit: number): Uint8Array {
  if (reply[0] < EXCEPTION_BIT) return reply.subarray(request.replyStart.length);
  const [name, symbol] = EXCEPTIONS[reply[1]] ?? ["unknown to the standard", "INSTR_ERROR_DEVICE"];
  const [code, high, low] = request.pdu;
  const detail = `unit ${unit} answered function ${code} at address ${high << 8 | low} with Modbus exception ` +
    `${reply[1]}, ${name}${reply[1] === 2 ? "; addresses count from 0" : ""}`;
  throw new IoError(symbol, detail, { cause: { exception: reply[1], name } });
}

export function bitsOf(data: Uint8Array, count: number): boolean[] {
  return Array.from({ length: count }, (_, index) => (data[index >> 3] >> (index & 7) & 1) === 1);
}
