import { badArgument } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import type { CompletionOptions } from "./events/completion.ts";
import type { LockOptions } from "./locks/session_locks.ts";
import type { BlockOptions } from "./messages/read_block.ts";
import type { NumberOptions } from "./messages/read_numbers.ts";
import type { WriteBlockOptions } from "./messages/write_data.ts";
import type { MapOptions } from "./registers/mod.ts";
import type { EventOptions, TriggerOptions } from "./session_types.ts";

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
