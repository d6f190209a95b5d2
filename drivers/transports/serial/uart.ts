import type { Call } from "../../platform/seams/call.ts";
import type { ModemLines, OutputLine, PortSettings } from "../../platform/seams/port.ts";

/** "overrun" is the hardware losing a byte, and "overflow" is a full buffer losing it. */
export type LineError = "parity" | "framing" | "break" | "overrun" | "overflow";

/** Bytes, or the error that lies between them. */
export type Input = Uint8Array | LineError;

/**
 * What differs between a port on POSIX, on Windows and in the simulator. Buffering, waiting and time-outs are written
 * once, in UartPort. The methods without a call never wait. All throw VI_ERROR_CONN_LOST once the device is gone.
 */
export interface Uart {
  /** Set by the port, and called after `watch`. Needless calls do no harm. */
  onReady: () => void;
  /** Asks for one notice when there is input, or room for output. It replaces the request before it. */
  watch(interest: { readonly readable: boolean; readonly writable: boolean }): void;

  /** Takes waiting input, of about `limit` bytes at most. The arrays are good until the next call. */
  receive(limit: number): Input[];
  flushInput(): void;

  /** The system sends whatever the state of DSR, so the port has to watch that line for `outputDsr`. */
  readonly ignoresDsr?: boolean;
  /** Takes as much of `data` as there is room for, and says how much. */
  transmit(data: Uint8Array): number;
  /** How many of the bytes taken have not gone out yet. */
  unsent(): number;
  /** Drops them if it can, and says how many it dropped. */
  cancelOutput(): Promise<number>;
  /** Acts as if XON had come. */
  resumeOutput(call: Call): Promise<void>;

  configure(settings: PortSettings, call: Call): Promise<void>;
  setLine(line: OutputLine, asserted: boolean, call: Call): Promise<void>;
  getLines(call: Call): Promise<ModemLines>;
  /** Called once, with nothing else under way unless that is stuck. It settles within a bounded time. */
  close(): Promise<void>;
}
