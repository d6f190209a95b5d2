import { badArgument, checkedChoice, checkedInteger, checkedTime } from "../platform/errors/arguments.ts";
import type { IoError } from "../platform/errors/io_error.ts";
import type { OpenOptions } from "../api/visa/open.ts";

/** The values of the option `replies`. */
export const REPLY_RULES = ["queries", "status", "always"] as const;
/** When the instrument is read for a client that does not ask for its replies. */
export type ReplyRule = typeof REPLY_RULES[number];

/** How one instrument is opened and read. */
export interface InstrumentOptions {
  /** The resource's own options, as `Visa.open` takes them. */
  readonly open?: OpenOptions;
  /**
   * When the instrument is read for a client that does not ask for its replies. "queries": after a command with a
   * question mark. "status": also when the status byte shows a message; the default. "always": all the time; the
   * default for serial ports and sockets, where "queries" says that only queries are answered.
   */
  readonly replies?: ReplyRule;
  /**
   * The text that ends the last line of the answer to every command, such as ">". Clients see it, unlike `open.prompt`.
   * Implies `replies: "always"`.
   */
  readonly prompt?: string;
  /** Adds a line feed to a reply that ends without one. Otherwise replies pass unchanged. */
  readonly lineFeed?: boolean;
}

/** A resource whose options differ from the server's. */
export interface Instrument extends InstrumentOptions {
  /** A resource name or an alias. */
  readonly resource: string;
}

/** What a server shares. */
export type Resources = string | readonly (string | Instrument)[];

/** How instruments are shared, whatever the protocol. */
export interface SharingOptions extends InstrumentOptions {
  /** The address to listen on: 127.0.0.1 unless given. These protocols have no authentication. */
  readonly host?: string;
  /** Milliseconds for which a reply that makes no progress may keep other clients waiting. 10,000 unless given. */
  readonly replyTimeout?: number;
  /** The most socket connections, HiSLIP sessions and VXI-11 links together. 64 unless given. */
  readonly maxClients?: number;
  /** The most bytes in one message to the instrument. 32 MiB unless given. Replies have no limit. */
  readonly maxMessageSize?: number;
  /**
   * Told why a client was refused or dropped, of commands that may not have run, and of instruments that did not open.
   * `client` is its address, or the resource's name where no one client is concerned.
   */
  readonly onProblem?: (error: IoError, client: string) => void;
}

export interface Limits {
  readonly replyTimeout: number;
  readonly maxClients: number;
  readonly maxMessageSize: number;
}

/** The limits that hold unless options change them. */
export const DEFAULT_LIMITS: Limits = { replyTimeout: 10_000, maxClients: 64, maxMessageSize: 32 * 2 ** 20 };

/** The most that is kept for a client which has not read it. The rest stays in the instrument. */
export const HELD_REPLY_BYTES: number = 2 ** 20;
/** How long an unanswered query holds back the same client's next message. Less than most clients' time-out. */
export const UNANSWERED_HOLD_MS = 1000;
/** How long the reply to a client that has hung up may keep others waiting. It may have closed only its sending side. */
export const LEAVING_MS = 100;
/** How long opening the instrument, or a client's handshake, may take. */
export const OPENING_MS = 10_000;

export function checkInstrumentOptions({ replies, prompt }: InstrumentOptions): void {
  if (replies !== undefined) checkedChoice("replies", replies, REPLY_RULES);
  if (prompt !== undefined && !(typeof prompt === "string" && /^[ -~]{0,63}[!-~] *$/.test(prompt))) {
    throw badArgument("prompt", "1 to 64 printable ASCII characters", prompt);
  }
}

export function checkedLimits(options: SharingOptions): Limits {
  const {
    replyTimeout = DEFAULT_LIMITS.replyTimeout,
    maxClients = DEFAULT_LIMITS.maxClients,
    maxMessageSize = DEFAULT_LIMITS.maxMessageSize,
    host,
  } = options;
  if (host !== undefined && (typeof host !== "string" || host === "")) throw badArgument("host", "an address", host);
  return {
    replyTimeout: checkedTime("replyTimeout", replyTimeout),
    maxClients: checkedInteger("maxClients", maxClients, 1, 10_000),
    maxMessageSize: checkedInteger("maxMessageSize", maxMessageSize, 1, 2 ** 30),
  };
}
