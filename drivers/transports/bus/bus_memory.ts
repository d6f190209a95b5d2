import type { Bus } from "../../platform/seams/bus.ts";
import type { Mutex } from "../../platform/seams/mutex.ts";
import { type Addressing, UNADDRESSED } from "./addressing.ts";

/** What all controllers of one bus know together. */
export interface BusMemory {
  /** Status bytes with RQS that were polled on nobody's behalf, by packed address. */
  readonly requests: Map<number, number>;
  /** How many polls may have ended a request for service. */
  requestsServed: number;
  addressing: Addressing;
  /** The addressing that the program had set up, to be sent again before anything that relies on it. */
  displaced?: Addressing;
  /** A read addresses its talker just once, and a transfer not at all if the one before had the same set-up. */
  retainsAddressing?: boolean;
  /** The set-up of the last transfer, while nothing else has been sent since. */
  setup?: string;
  /** A serial poll could not be closed, so a talker would still give its status byte in place of data. */
  pollIsOpen?: boolean;
}

const memories: WeakMap<Mutex, BusMemory> = new WeakMap();

export function memoryOf({ turn }: Bus): BusMemory {
  if (!memories.has(turn)) memories.set(turn, { requests: new Map(), requestsServed: 0, addressing: UNADDRESSED });
  return memories.get(turn)!;
}
