import { IoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import type { LinkEvent } from "../../../platform/seams/link.ts";

export type EventName = LinkEvent["type"];

/** An event type by name or by VISA's number. "all" stands for every type that is enabled. */
export type EventType = EventName | "all" | number;

/** An event, with its own data. */
export type VisaEvent = LinkEvent & {
  /** VISA's number for the type. */
  readonly code: number;
  /** How many events were dropped since the last one was taken, because the queue was full. */
  readonly lost: number;
};

export const EVENT_CODES: Readonly<Record<EventName | "all", number>> = {
  serviceRequest: 0x3fff200b,
  trigger: 0xbfff200a,
  vxiSignal: 0x3fff2020,
  all: 0x3fff7fff,
};

const VI_QUEUE = 1;
const VI_ALL_MECH = 0xffff;

export function checkedEventType(type: EventType): EventName | "all" {
  for (const [name, code] of Object.entries(EVENT_CODES)) {
    if (type === name || type === code || type === (code | 0)) return name as EventName | "all";
  }
  const detail = `${shown(type)} is no event type; use one of ${Object.keys(EVENT_CODES).join(", ")}`;
  throw new IoError("VI_ERROR_INV_EVENT", detail);
}

export function checkMechanism(mechanism: number = VI_QUEUE, allowAll: boolean): void {
  if (mechanism === VI_QUEUE || (allowAll && mechanism === VI_ALL_MECH)) return;
  throw new IoError("VI_ERROR_INV_MECH", `the mechanism must be 1, the queue, not ${shown(mechanism)}`);
}

/** What `waitForCompletion` gives. */
export interface Completion {
  /** Every bit that the event status register showed meanwhile, since reading it clears it. Bits 2-5 are errors. */
  readonly eventStatus: number;
  readonly by: "serviceRequest" | "polling";
}
