import type { BoardOrder } from "./board_order.ts";
import type { Call } from "./call.ts";
import type { Registers } from "./registers.ts";

export interface Received {
  readonly count: number;
  /** The instrument marked the last of these bytes as the end of its message. A termination byte alone is not END. */
  readonly end: boolean;
}

export type LinkEvent =
  | { readonly type: "serviceRequest"; readonly statusByte?: number }
  | { readonly type: "trigger"; readonly triggerId: number }
  | { readonly type: "vxiSignal"; readonly statusId: number };

export interface Subscription {
  readonly type: LinkEvent["type"];
  /** The line to watch for a trigger event: 0-7 for TTL, 8-9 for ECL. */
  readonly triggerId: number;
  emit(event: LinkEvent): void;
  /** No more events can come, because the connection is gone. */
  fail(error: unknown): void;
}

export interface TriggerRequest {
  readonly protocol: "default" | "on" | "off" | "sync";
  /** -1 for the software trigger, 0-7 for a TTL line, 8-9 for an ECL line. */
  readonly triggerId: number;
}

/** In the order of VISA's VI_GPIB_REN_ numbers, which HiSLIP's request codes share. */
export const REMOTE_MODES = [
  "disableRemote",
  "enableRemote",
  "disableRemoteAndGoLocal",
  "goRemote",
  "lockOut",
  "goRemoteAndLockOut",
  "goLocal",
] as const;
export type RemoteMode = typeof REMOTE_MODES[number];

/** The setup packet of a USB control transfer, without its length. */
export interface ControlRequest {
  /** bmRequestType, whose bit 7 is set for a transfer to the computer. */
  readonly requestType: number;
  readonly request: number;
  readonly value: number;
  readonly index: number;
}

export type AttributeValue = number | boolean | string;

/**
 * Moves bytes and signals to and from one instrument. Termination, text, numbers and blocks are the session's work.
 *
 * The session makes one call at a time, except that `close`, `lock`, `unlock`, `subscribe` and `getAttribute` may come
 * at any moment. A method fails with an IoError, settles promptly once its call aborts, and never sends anything twice.
 * A link leaves out the optional methods that its transport cannot do.
 */
export interface Link {
  /** Whether the transport marks the end of a message. Sockets and serial lines do not. */
  readonly hasEnd: boolean;
  /** `recover` makes a new connection. Otherwise it is a device clear on a link with END, and a wait on one without. */
  readonly reconnects?: boolean;
  /** The link follows a script, so no stray input can come and nothing may be sent that the program did not ask for. */
  readonly isScripted?: boolean;
  /** An earlier process closed this line while a reply was owed. */
  readonly owesReply?: boolean;

  /**
   * Sends all of `data`. If it fails, the error's `count` says how much went out, where that is known. With a count of
   * none or all, the instrument holds no fragment.
   */
  write(data: Uint8Array, end: boolean, call: Call): Promise<void>;

  /**
   * Waits for at least one byte or END, and fills `into` with no more than it holds, never reading past END.
   * `termination` is a byte at which a transport that requests its data should ask the instrument to stop.
   *
   * A failed read loses nothing: what arrived comes with the next read. It may still write to `into`, so the caller
   * gives that memory up.
   */
  read(into: Uint8Array, call: Call, termination?: number): Promise<Received>;

  /**
   * Makes sure that nothing from an abandoned exchange can arrive later, nor be run as part of the next command.
   * `quiet` is how many milliseconds of silence count as proof on a line that has no better way.
   */
  recover(call: Call, quiet: number): Promise<void>;

  /**
   * Some of the input that has arrived, in the system too, without waiting for more. For links without END. Unless
   * `hasWaited`, a link that had input just before the call began may say at once that there is none.
   */
  takeInput?(call: Call, hasWaited?: boolean): Promise<Uint8Array> | undefined;

  /** Drops the input that the link holds, where it cannot hand it over by `takeInput`. */
  discardInput?(): void;

  /**
   * Ends our side of the connection after all that was written, and waits until the other side closes. It fails with
   * VI_ERROR_CONN_LOST if that resets the connection instead.
   */
  shutdown?(call: Call): Promise<void>;

  /** Releases everything, within a bounded time. It never fails, and may be called twice. */
  close(owesReply?: boolean): Promise<void>;

  clear?(call: Call): Promise<void>;
  trigger?(request: TriggerRequest, call: Call): Promise<void>;
  readStatusByte?(call: Call): Promise<number>;
  remote?(mode: RemoteMode, call: Call): Promise<void>;

  /** Only a link to a GPIB board has this. */
  board?(order: BoardOrder, call: Call): Promise<void>;
  /** Keeps other resources off the cable that it shares with them, until the returned function is called. */
  hold?(call: Call): Promise<() => void>;
  controlIn?(request: ControlRequest, length: number, call: Call): Promise<Uint8Array>;
  controlOut?(request: ControlRequest, data: Uint8Array, call: Call): Promise<void>;

  /** Starts delivering one type of event, or fails with VI_ERROR_INV_EVENT. Returns the function that stops it. */
  subscribe?(subscription: Subscription, call: Call): Promise<(call: Call) => Promise<void>>;
  /** The program begins to wait for an event. Only a trace needs to know. */
  awaitsEvent?(call: Call): void;

  /** Takes the instrument's own lock, which other computers see: shared under `key`, exclusive without. */
  lock?(key: string | undefined, call: Call): Promise<void>;
  unlock?(key: string | undefined, call: Call): Promise<void>;

  /** An attribute that the transport keeps, by VISA's number. Undefined leaves it to the session. */
  getAttribute?(id: number, call: Call): Promise<AttributeValue | undefined>;
  /** Applies an attribute, by VISA's number. False leaves it to the session. */
  setAttribute?(id: number, value: AttributeValue, call: Call): Promise<boolean>;

  readonly registers?: Registers;
}
