import { findTerminator } from "../../../wasm/scan.ts";
import { isIoError } from "../../errors/io_error.ts";
import type { Call } from "../../seams/call.ts";
import { LF, type Reader } from "./reader.ts";

/** What the instrument may still hold from an exchange that went wrong. Sessions that share its output share this. */
export interface Leftovers {
  state: "none" | "reply" | "command";
  /** When the line was last known to be in use. The gap between commands counts from here, and so does a drain. */
  heardAt: number;
}

/** Once the awaited replies have come, this share of the quiet time covers a prompt or a further line. */
const SETTLING_SHARE = 1 / 8;

/**
 * Reads a serial line away until it is quiet. A short time-out never shortens the wait: the call fails instead. Gives
 * whether the `awaited` replies were seen to end.
 */
export async function drain(reader: Reader, leftovers: Leftovers, awaited: number, call: Call): Promise<boolean> {
  const { inbox, settings } = reader;
  const termination = reader.termination() ?? Uint8Array.of(LF);
  for (let ends = 0;;) {
    for (let index: number; (index = findTerminator(inbox.view(), termination)) >= 0; ends++) {
      inbox.consume(index + termination.length);
    }
    const atEnd = inbox.length === 0 && ends >= awaited;
    inbox.consume(Math.max(0, inbox.length - termination.length));
    const wait = leftovers.heardAt + settings.quietTime * (atEnd ? SETTLING_SHARE : 1) - performance.now();
    try {
      if (!await reader.fillWithin(Math.max(wait, 0), call)) return atEnd;
    } catch (error) {
      if (call.reason !== undefined || isIoError(error, "VI_ERROR_CONN_LOST")) throw error;
      // A damaged byte is traffic like any other.
    }
    leftovers.heardAt = performance.now();
    call.check();
  }
}
