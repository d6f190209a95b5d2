import type { Call } from "./call.ts";

/** In the order of their numbers, on which VISA and Windows agree. */
export const PARITIES = ["none", "odd", "even", "mark", "space"] as const;
/** A serial line's parity. */
export type Parity = typeof PARITIES[number];

/** "input" is this port pausing the other side, and "output" is this port being paused. */
export interface Handshakes {
  readonly inputXonXoff: boolean;
  readonly outputXonXoff: boolean;
  readonly inputRts: boolean;
  readonly outputCts: boolean;
  readonly inputDtr: boolean;
  readonly outputDsr: boolean;
}

export interface PortSettings extends Handshakes {
  readonly baudRate: number;
  readonly dataBits: number;
  readonly stopBits: 1 | 1.5 | 2;
  readonly parity: Parity;
  readonly xonCharacter: number;
  readonly xoffCharacter: number;
  /** The byte that takes the place of one with a parity error; null keeps it as it came. */
  readonly replaceCharacter: number | null;
  /** How many received bytes are kept for `read`. The system may hold some more. */
  readonly bufferSize: number;
}

export const DEFAULT_PORT_SETTINGS: PortSettings = {
  baudRate: 9600,
  dataBits: 8,
  stopBits: 1,
  parity: "none",
  inputXonXoff: false,
  outputXonXoff: false,
  inputRts: false,
  outputCts: false,
  inputDtr: false,
  outputDsr: false,
  xonCharacter: 0x11,
  xoffCharacter: 0x13,
  replaceCharacter: null,
  bufferSize: 1024 * 1024,
};

/** The lines that a port drives. True is asserted. */
export type OutputLine = "dtr" | "rts" | "break";

/** True is asserted. A line whose state the port cannot tell is left out; a pseudo-terminal has none. */
export interface ModemLines {
  readonly dtr?: boolean;
  readonly rts?: boolean;
  readonly cts?: boolean;
  readonly dsr?: boolean;
  readonly dcd?: boolean;
  readonly ri?: boolean;
}

/**
 * One open serial port. All that goes in and comes out is plain data, so that it can be recorded.
 *
 * Its methods may be called at any moment, but reads come one at a time. They fail with an IoError, which is
 * VI_ERROR_CONN_LOST once the port is unplugged or closed. An idle port does not keep the program alive.
 */
export interface Port {
  /** The device's path or name. */
  readonly name: string;

  /**
   * Applies all of `settings`, or none: what the system cannot do fails with VI_ERROR_NSUP_ATTR_STATE, by name. A port
   * begins to receive with the first call. A read or write before that applies {@link DEFAULT_PORT_SETTINGS}.
   */
  configure(settings: PortSettings, call: Call): Promise<void>;

  /** Waits until all of `data` has gone out. If it fails, `count` says how much did, and the rest is never sent. */
  write(data: Uint8Array, call: Call): Promise<void>;

  /**
   * Waits for at least one byte, and gives at most `limit`. A failed read loses nothing. A line error fails one read,
   * at its place in the input, with EPAR, EFRM (a break too), EORN or EOFL; a damaged byte comes after its error.
   */
  read(limit: number, call: Call): Promise<Uint8Array>;

  /** How many bytes can be read without waiting. */
  available(call: Call): Promise<number>;

  /** Drops the unread input and its line errors, and says how many bytes that was. It never fails. */
  discardInput(): number;

  /** Drops the unread input, and forgets an XOFF that is holding the output. */
  reset(call: Call): Promise<void>;

  /** Fails with VI_ERROR_NSUP_OPER where the port has no such line, or a handshake is driving it. */
  setLine(line: OutputLine, asserted: boolean, call: Call): Promise<void>;
  getLines(call: Call): Promise<ModemLines>;

  /** Releases the port, within a bounded time. It never fails, and may be called twice. */
  close(): Promise<void>;
}
