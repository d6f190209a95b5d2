// The messages of ONC RPC version 2 (RFC 5531).
import { padded, putWords, WireError, XdrReader } from "./xdr.ts";

export interface Program {
  readonly number: number;
  readonly version: number;
}

/** A call that has come in, up to its arguments. */
export interface IncomingCall {
  readonly xid: number;
  readonly rpcVersion: number;
  readonly program: number;
  readonly version: number;
  readonly procedure: number;
  readonly args: XdrReader;
}

export const RPC_VERSION = 2;
/** The size of the mark before each fragment on TCP. A datagram is a message without it. */
export const MARK_SIZE = 4;
export const LAST_FRAGMENT = 0x8000_0000;
export const LONGEST_AUTH = 400;

const CALL = 0;
const REPLY = 1;
const ACCEPTED = 0;
const DENIED = 1;

/** How a server can answer a call that it accepted, in the order of the numbers on the wire. */
const ACCEPT_STATES = [
  "SUCCESS",
  "PROG_UNAVAIL",
  "PROG_MISMATCH",
  "PROC_UNAVAIL",
  "GARBAGE_ARGS",
  "SYSTEM_ERR",
] as const;
export type AcceptState = typeof ACCEPT_STATES[number];
export type ReplyState = AcceptState | "RPC_MISMATCH" | "AUTH_ERROR";

/** One record, in `spare` if it fits. Every message here is some words, and then perhaps counted bytes. */
function encode(head: number[], words: readonly number[], data?: Uint8Array, spare?: Uint8Array): Uint8Array {
  const size = 4 * (head.length + words.length) + (data === undefined ? 0 : 4 + padded(data.length));
  const record = spare !== undefined && size <= spare.length ? spare.subarray(0, size) : new Uint8Array(size);
  head[0] = LAST_FRAGMENT + size - MARK_SIZE;
  const end = putWords(record, putWords(record, 0, head), words);
  if (data !== undefined) {
    putWords(record, size - 4, [0]);
    record.set(data, putWords(record, end, [data.length]));
  }
  return record;
}

/** A call without credentials, with its record mark. */
export function encodeCall(
  xid: number,
  program: Program,
  procedure: number,
  words: readonly number[],
  data?: Uint8Array,
  spare?: Uint8Array,
): Uint8Array {
  const head = [0, xid, CALL, RPC_VERSION, program.number, program.version, procedure, 0, 0, 0, 0];
  return encode(head, words, data, spare);
}

/** The reply to an accepted call, with its record mark. */
export function encodeReply(
  xid: number,
  state: AcceptState,
  words: readonly number[] = [],
  data?: Uint8Array,
  spare?: Uint8Array,
): Uint8Array {
  return encode([0, xid, REPLY, ACCEPTED, 0, 0, ACCEPT_STATES.indexOf(state)], words, data, spare);
}

/** The reply to a call in another version of RPC. */
export function encodeVersionDenial(xid: number): Uint8Array {
  return encode([0, xid, REPLY, DENIED, 0], [RPC_VERSION, RPC_VERSION]);
}

/** Credentials are skipped, whatever their kind: VXI-11 has no use for them. */
export function decodeCall(message: Uint8Array): IncomingCall {
  const args = new XdrReader(message);
  const [xid, type, rpcVersion, program, version, procedure] = args.words(6);
  if (type !== CALL) throw new WireError("the message is no RPC call");
  for (let field = 0; field < 2; field++) {
    args.word();
    args.skipOpaque(LONGEST_AUTH);
  }
  return { xid, rpcVersion, program, version, procedure, args };
}

/** Reads a reply from after its xid up to its results. */
export function decodeReplyState(reader: XdrReader): ReplyState {
  if (reader.word() !== REPLY) throw new WireError("the message is no RPC reply");
  const outcome = reader.word();
  if (outcome === DENIED) return reader.word() === 0 ? "RPC_MISMATCH" : "AUTH_ERROR";
  if (outcome !== ACCEPTED) throw new WireError(`the reply has the unknown status ${outcome}`);
  reader.word();
  reader.skipOpaque(LONGEST_AUTH);
  return ACCEPT_STATES[reader.word()] ?? "SYSTEM_ERR";
}
