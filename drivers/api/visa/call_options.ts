import { badArgument } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import type { TriggerRequest } from "../../platform/seams/link.ts";
import type { CallOptions } from "../../platform/seams/operation.ts";
import type { LockOptions } from "./locks/session_locks.ts";
import type { BlockOptions } from "./messages/read_block.ts";
import type { NumberOptions } from "./messages/read_numbers.ts";
import type { WriteBlockOptions } from "./messages/write_data.ts";
import type { MapOptions } from "./registers/types.ts";

/** The options of the event calls. */
export interface EventOptions extends CallOptions {
  /** VISA's event mechanism. Only the queue, 1, exists. */
  readonly mechanism?: number;
}

/** A trigger protocol by name, or by VISA's number. */
export type TriggerProtocol = TriggerRequest["protocol"] | 0 | 1 | 2 | 5;

/** The options of `assertTrigger`. */
export interface TriggerOptions extends CallOptions {
  /** "on", "off" and "sync" drive the VXI line that the attribute triggerId names. */
  readonly protocol?: TriggerProtocol;
}

/** The options of `waitForCompletion`. */
export interface CompletionOptions extends CallOptions {
  /** Milliseconds between polls, where there is no service request; 50 if left out. */
  readonly interval?: number;
}

type KeysOf<Each> = Each extends unknown ? keyof Each : never;
type OptionName = KeysOf<
  | BlockOptions
  | NumberOptions
  | WriteBlockOptions
  | EventOptions
  | CompletionOptions
  | TriggerOptions
  | LockOptions
  | MapOptions
>;

const KNOWN: Readonly<Record<OptionName, true>> = {
  timeout: true,
  silence: true,
  onProgress: true,
  type: true,
  byteOrder: true,
  header: true,
  count: true,
  lengthIn: true,
  terminated: true,
  lengthDigits: true,
  separator: true,
  raw: true,
  integers: true,
  unit: true,
  mechanism: true,
  interval: true,
  protocol: true,
  key: true,
  access: true,
};

/** Plain JavaScript has no types to catch `byteorder`, which would silently give wrong numbers. */
export function checkOptionNames(options: object): void {
  if (typeof options !== "object") throw badArgument("the options", "an object", options);
  for (const name in options) {
    if (Object.hasOwn(KNOWN, name)) continue;
    const detail = `a session's calls have no option ${quoted(name)}; they have ${Object.keys(KNOWN).join(", ")}`;
    throw new IoError("VI_ERROR_INV_PARAMETER", detail);
  }
}
