import type { Call } from "./call.ts";

/** One part of `benchwire doctor`. If `run` fails, that is shown under `subject`. */
export interface Check {
  readonly subject: string;
  run(call: Call): Promise<Finding[]>;
}

/** One line of `benchwire doctor`. */
export interface Finding {
  /** What was checked: a library, a port or a permission. */
  readonly subject: string;
  /** Whether it can be used. */
  readonly ok: boolean;
  /** What was found. */
  readonly detail: string;
  /** What to do about it, when it is not ok. */
  readonly advice?: string;
}
