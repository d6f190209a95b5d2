import type { Effect } from "../../platform/deps/effect.ts";
import { checkedTime } from "../../platform/errors/arguments.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import { type CallOptions, operation } from "../../platform/seams/operation.ts";

const DIAGNOSE_TIMEOUT_MS = 15_000;

/** Which libraries, ports and permissions this computer has, and what to do about each that it lacks. */
export function diagnose(options: CallOptions = {}): Effect.Effect<Finding[], IoError> {
  return operation(
    "diagnose",
    undefined,
    () => checkedTime("timeout", options.timeout ?? DIAGNOSE_TIMEOUT_MS),
    async (call) => (await import("./checks.ts")).runChecks(call),
  );
}
