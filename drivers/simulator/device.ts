import type { Received } from "../platform/seams/link.ts";
import type { Signal } from "../platform/seams/signal.ts";

/** A simulated instrument as its connector sees it. A GPIB bus, a serial line, a VXI module or a link can carry it. */
export interface SimDevice {
  /** Takes bytes from the controller, in any split. */
  receive(data: Uint8Array, end: boolean): void;
  /** Whether `send` has something to give. */
  readonly hasOutput: boolean;
  /** Gives waiting output, stopping at END or after the byte `termination`. With none waiting, the count is 0. */
  send(into: Uint8Array, termination?: number): Received;
  /** Device clear: drops unread input, unsent output and any reply still to come. */
  clear(): void;
  trigger(): void;
  /** The status byte, with RQS in bit 6. Polling withdraws the service request. */
  serialPoll(): number;
  readonly requestsService: boolean;
  /** The `ist` message, which a parallel poll reports. */
  readonly individualStatus: boolean;
  /** False once the instrument has been unplugged. */
  readonly connected: boolean;
  /** Notifies after any change to the properties above. */
  readonly changed: Signal;
}

/** As much of an instrument as a serial line or a socket can reach. */
export interface StreamDevice extends Pick<SimDevice, "receive" | "hasOutput" | "send" | "connected" | "changed"> {
  /** The port was opened, or closed. */
  open?(): void;
  close?(): void;
}
