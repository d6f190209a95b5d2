import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";

/** The message types of IVI-6.1, protocol version 1. */
export const TYPE = {
  Initialize: 0,
  InitializeResponse: 1,
  FatalError: 2,
  Error: 3,
  AsyncLock: 4,
  AsyncLockResponse: 5,
  Data: 6,
  DataEnd: 7,
  DeviceClearComplete: 8,
  DeviceClearAcknowledge: 9,
  AsyncRemoteLocalControl: 10,
  AsyncRemoteLocalResponse: 11,
  Trigger: 12,
  Interrupted: 13,
  AsyncInterrupted: 14,
  AsyncMaximumMessageSize: 15,
  AsyncMaximumMessageSizeResponse: 16,
  AsyncInitialize: 17,
  AsyncInitializeResponse: 18,
  AsyncDeviceClear: 19,
  AsyncServiceRequest: 20,
  AsyncStatusQuery: 21,
  AsyncStatusResponse: 22,
  AsyncDeviceClearAcknowledge: 23,
  AsyncLockInfo: 24,
  AsyncLockInfoResponse: 25,
} as const;

/** The control codes of FatalError, in order. */
export const FATAL_ERRORS = [
  "unidentified error",
  "poorly formed message header",
  "attempt to use connection without both channels established",
  "invalid initialization sequence",
  "maximum number of clients exceeded",
  "secure connection failed",
] as const;

/** The control codes of Error, in order. */
export const ERRORS = [
  "unidentified error",
  "unrecognized message type",
  "unrecognized control code",
  "unrecognized vendor defined message",
  "message too large",
  "authentication failed",
] as const;

export const LOCK = { release: 0, request: 1 } as const;
export const LOCK_RESULT = { failure: 0, success: 1, releasedShared: 2, error: 3 } as const;

export const HEADER_SIZE = 16;
/** Version 1.0. Later versions only add encryption and log-in. */
export const VERSION = 0x0100;
/** "xx": benchwire has no registered vendor abbreviation. */
export const VENDOR = 0x7878;
/** Control bit 0 of a client's Data, DataEnd, Trigger and AsyncStatusQuery: a whole reply has been read since. */
export const RMT_DELIVERED = 1;
/** Control bit 0 of InitializeResponse and the device clear messages. */
export const OVERLAPPED = 1;
const FIRST_ID = 0xffff_ff00;
/** What stands for the latest message before there has been any. */
export const NO_ID_YET: number = FIRST_ID - 2;
/** A server's Data message may carry this in place of the query's id. */
export const ANY_ID = 0xffff_ffff;
/** VISA's default for the largest message, which also holds until one has been agreed. */
export const USUAL_MESSAGE_SIZE: number = 2 ** 20;
/** Either side gives a session up if a device clear takes longer. IVI-6.1, 6.12, suggests 40 to 120 s. */
export const LONGEST_CLEAR_MS = 60_000;

const [H, S] = [0x48, 0x53];
const FIRST_VENDOR_TYPE = 128;
const NOTHING = new Uint8Array(0);

export interface Header {
  readonly type: number;
  readonly control: number;
  readonly parameter: number;
  /** Of the payload. */
  readonly length: number;
}

export interface Message {
  readonly type: number;
  readonly control?: number;
  readonly parameter?: number;
  readonly payload?: Uint8Array;
}

export const nextId = (id: number): number => (id + 2) >>> 0;
/** Whether `id` comes after `other`, across the wrap-around too. */
export const isAfter = (id: number, other: number): boolean => ((id - other) | 0) > 0;

export const isData = (type: number): boolean => type === TYPE.Data || type === TYPE.DataEnd;

export const isKnown = (type: number): boolean => type <= TYPE.AsyncLockInfoResponse;

/** The bytes of a message: in `scratch` if they fit. */
export function encode(message: Message, scratch: Uint8Array = NOTHING): Uint8Array {
  const { type, control = 0, parameter = 0, payload = NOTHING } = message;
  const size = HEADER_SIZE + payload.length;
  const bytes = size <= scratch.length ? scratch.subarray(0, size) : new Uint8Array(size);
  bytes[0] = H;
  bytes[1] = S;
  bytes[2] = type;
  bytes[3] = control;
  putWord(bytes, 4, parameter);
  putLength(bytes, 8, payload.length);
  bytes.set(payload, HEADER_SIZE);
  return bytes;
}

/** Undefined if the bytes are no header. */
export function decodeHeader(bytes: Uint8Array): Header | undefined {
  const length = lengthAt(bytes, 8);
  if (bytes[0] !== H || bytes[1] !== S || !Number.isSafeInteger(length)) return undefined;
  return { type: bytes[2], control: bytes[3], parameter: wordAt(bytes, 4), length };
}

/** The payload of the two messages that agree on the largest size. */
export function encodeSize(size: number): Uint8Array {
  const bytes = new Uint8Array(8);
  putLength(bytes, 0, size);
  return bytes;
}

/** The most payload to put in a message for a peer that sent this size. Peers differ on whether it counts the header. */
export function payloadLimit(size: Uint8Array): number {
  const stated = size.length === 8 ? lengthAt(size, 0) : 0;
  return stated === 0 ? USUAL_MESSAGE_SIZE - HEADER_SIZE : Math.max(1, stated - HEADER_SIZE);
}

export function fatalError(kind: typeof FATAL_ERRORS[number], text: string): Message {
  return { type: TYPE.FatalError, control: FATAL_ERRORS.indexOf(kind), payload: ascii(text) };
}

export function unfinishedClear(): IoError {
  return new IoError("VI_ERROR_IO", `the other side did not finish a device clear in ${LONGEST_CLEAR_MS / 1000} s`);
}

export function plainError(kind: typeof ERRORS[number], text: string): Message {
  return { type: TYPE.Error, control: ERRORS.indexOf(kind), payload: ascii(text) };
}

/** The answer to a message that does not belong where it came. */
export function unrecognized(type: number): Message {
  const kind = type >= FIRST_VENDOR_TYPE ? "unrecognized vendor defined message" : "unrecognized message type";
  return plainError(kind, `${typeName(type)} was not expected`);
}

/** A peer's Error or FatalError, by name. */
export function peerError(header: Header, text: Uint8Array): IoError {
  const { type, control } = header;
  const fatal = type === TYPE.FatalError;
  const kind: string | undefined = (fatal ? FATAL_ERRORS : ERRORS)[control];
  const said = text.length > 0 ? `: ${quoted(text, 200)}` : "";
  const detail = `the other side sent HiSLIP ${typeName(type)} ${control} (${kind ?? "device defined"})${said}`;
  return new IoError(fatal ? "VI_ERROR_CONN_LOST" : "VI_ERROR_IO", detail, { cause: header });
}

/** Whether the error came from a peer's FatalError. */
export function isFatalError(error: IoError): boolean {
  return (error.cause as Header | undefined)?.type === TYPE.FatalError;
}

export function typeName(type: number): string {
  return Object.entries(TYPE).find(([, value]) => value === type)?.[0] ?? `message type ${type}`;
}

export function ascii(text: string): Uint8Array {
  return Uint8Array.from(text.slice(0, 256).replace(/[^ -~]/g, "?"), (character) => character.charCodeAt(0));
}

function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 24 | bytes[at + 1] << 16 | bytes[at + 2] << 8 | bytes[at + 3]) >>> 0;
}

function lengthAt(bytes: Uint8Array, at: number): number {
  return wordAt(bytes, at) * 2 ** 32 + wordAt(bytes, at + 4);
}

function putWord(bytes: Uint8Array, at: number, value: number): void {
  for (let index = 0; index < 4; index++) bytes[at + index] = value >>> 24 - 8 * index;
}

function putLength(bytes: Uint8Array, at: number, value: number): void {
  putWord(bytes, at, Math.floor(value / 2 ** 32));
  putWord(bytes, at + 4, value);
}
