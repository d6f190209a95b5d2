// What the page and the server say to each other. The page posts orders; answers come on one stream of JSON lines, so
// that slow instruments cannot use up the few connections that a browser allows.
import type { Driver, Trace } from "../../mod.ts";

/** The error cluster, with its text. */
export interface Failure {
  readonly code: number;
  readonly symbol: string;
  readonly source: string;
  readonly message: string;
}

export interface Listed {
  readonly name: string;
  readonly description: string;
}

export interface Opened {
  /** The full resource name, by which later orders go. */
  readonly resource: string;
  readonly identity?: string;
  readonly driver?: Driver.Description;
}

/** A function's result. `quantity` is the value of the setting or argument that picked its unit. */
export interface Returned {
  readonly value?: unknown;
  readonly unit?: string;
  readonly quantity?: string;
}

export interface TrafficRow extends Omit<Trace.Entry, "bytes" | "text"> {
  readonly serial: number;
  /** The page asked for it by itself. */
  readonly polled: boolean;
}

export const TALKS = ["send", "read", "statusByte", "clear"] as const;

interface OfSetting {
  readonly resource: string;
  readonly name: string;
  readonly channel?: number;
}

/** Each action, with what it is given and what it gives. */
export interface Actions {
  list: { given: object; gives: Listed[] };
  open: { given: { resource: string; silent?: boolean }; gives: Opened };
  close: { given: { resource: string }; gives: void };
  get: { given: OfSetting; gives: unknown };
  limits: { given: OfSetting; gives: Driver.Limits };
  set: { given: OfSetting & { value: unknown }; gives: void };
  call: { given: { resource: string; name: string; args: Record<string, unknown> }; gives: Returned };
  talk: { given: { resource: string; how: typeof TALKS[number]; text?: string }; gives: string | undefined };
  traffic: { given: { after: number }; gives: TrafficRow[] };
  /** A browser slows the timers of a hidden page, but not its answers. */
  wait: { given: { milliseconds: number }; gives: void };
  /** Ends the call that is holding up an instrument. */
  interrupt: { given: { resource: string }; gives: void };
}

export type Action = keyof Actions;

export interface Order {
  readonly page: string;
  /** Counts up from 1. The server carries out no number twice. */
  readonly id: number;
  /** An {@link Action}, if the page is ours. */
  readonly action: string;
  readonly given: Readonly<Record<string, unknown>>;
  /** A poll waits for the user's commands, and may change nothing. */
  readonly poll?: boolean;
}

/** The first line of the stream. */
export interface Greeting {
  readonly page: string;
  /** Such as "Simulated", if the instruments are not real. */
  readonly notice?: string;
  /** The resources whose panels the page should show. */
  readonly open: readonly string[];
}

export interface Answer {
  readonly id: number;
  readonly value?: unknown;
  readonly failure?: Failure;
}

function fromBase64(text: string): Float64Array {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return new Float64Array(bytes.buffer);
}

/** An answer is JSON in which a Float64Array is `{ $float64: base64 }`, and Infinity or NaN is `{ $number: text }`. */
export function decodeAnswer(line: string): Answer | Greeting {
  return JSON.parse(line, (_key, member) => {
    if (member?.$float64 !== undefined) return fromBase64(member.$float64);
    return member?.$number === undefined ? member : Number(member.$number);
  });
}
