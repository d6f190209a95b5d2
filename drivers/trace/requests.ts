import type { BoardChange, BusAddress } from "../platform/seams/bus.ts";
import type { LinkEvent } from "../platform/seams/link.ts";
import type { Access, Move } from "../platform/seams/registers.ts";
import type { Line, Request } from "./format.ts";

// The seams' values in the words of the format, for recording and replay alike.

export const device = (address: BusAddress | undefined): object =>
  address === undefined ? {} : { primary: address.primary, secondary: address.secondary };

export const access = ({ space, offset, width }: Access): object => ({ space, offset, width });

export const move = (given: Move): object => ({ ...access(given), count: given.count, increment: given.increment });

export function boardRequest(change: BoardChange): Request {
  if (change.set === "address") return { op: "board", setting: change.set, ...device(change.value) };
  return { op: "board", setting: change.set, value: change.set === "local" ? undefined : change.value };
}

/** Each event has one number at most. */
const EVENT_VALUES = { serviceRequest: "statusByte", trigger: "triggerId", vxiSignal: "statusId" } as const;

export function eventRequest(event: LinkEvent): Request {
  return { op: "event", event: event.type, value: (event as Record<string, unknown>)[EVENT_VALUES[event.type]] };
}

export function eventOf({ event, value }: Line): LinkEvent {
  const type = event as LinkEvent["type"];
  return (value === undefined ? { type } : { type, [EVENT_VALUES[type]]: value }) as LinkEvent;
}

export const busName = (board: number): string => `GPIB${board}`;
export const portName = (port: number | string): string => typeof port === "number" ? `port ${port}` : port;
