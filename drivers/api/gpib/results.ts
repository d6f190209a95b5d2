import type { Controller } from "../../transports/bus/controller.ts";
import { type BusAddress, STATUS } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { decode } from "../visa/messages/text.ts";

/** The option that every GPIB call takes. */
export interface TimeoutOptions {
  /** Milliseconds for the whole call, in place of the default. 0 means no limit. */
  readonly timeout?: number;
}

/** What every GPIB call gives. */
export interface Done {
  /** The 16-bit status word. `Gpib.STATUS` has its bits. */
  readonly status: number;
}

/** What a call that moves bytes gives. */
export interface Sent extends Done {
  /** The bytes that went over the bus, with any that the mode added. */
  readonly count: number;
}

/** What a read gives. */
export interface Received extends Sent {
  /** The bytes that were read. */
  readonly data: Uint8Array;
  /** `data` as Latin-1, terminator and all. */
  readonly text: string;
}

/** What a serial poll gives. */
export interface Polled extends Done {
  /** Bit 6 is set if the device was requesting service. */
  readonly statusByte: number;
}

/** Reads, and sets END in the status for EOI or the termination byte. */
export async function receiveFrom(
  controller: Controller,
  talker: BusAddress | undefined,
  limit: number,
  termination: number | undefined,
  call: Call,
): Promise<Received> {
  const { data, end } = await controller.read(talker, { limit, termination }, call);
  const status = end || data.at(-1) === termination ? STATUS.END : 0;
  const get = (): string => decode(data, "latin1");
  return Object.defineProperty({ data, count: data.length, status }, "text", { get }) as Received;
}

/** The names of the bits that are set in a status word, from the highest: 0x0130 is "CMPL CIC ATN". */
export function statusNames(status: number): string {
  return Object.entries(STATUS).filter(([, bit]) => status & bit).map(([name]) => name).reverse().join(" ");
}
