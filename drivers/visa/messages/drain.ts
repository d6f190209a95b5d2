import { findTerminator } from "../../../wasm/scan.ts";
import { isIoError } from "../../errors/io_error.ts";
import type { Call } from "../../seams/call.ts";
import { LF, type Reader } from "./reader.ts";

/** What the instrument may still hold from an exchange that went wrong. Sessions that share its output share this. */
export interface Leftovers {
  /** What was left unfinished. */
  state: "none" | "reply" | "command" | "clearing";
  /** Queries that were written and whose replies have not been read. Kept only where the link has no END. */
  owed: number;
  /** Replies that a drain did not see. A serial line cannot cancel them, so they may still come. */
  late: number;
  /** When the line was last known to be in use. The gap between commands counts from here, and so does a drain. */
  heardAt: number;
}

const SPACE = 0x20;

export const noLeftovers = (): Leftovers => ({ state: "none", owed: 0, late: 0, heardAt: -Infinity });

export const isClean = ({ state, owed, late }: Leftovers): boolean => state === "none" && owed + late === 0;

/** Once the awaited replies have come, this share of the quiet time covers a prompt or a further line. */
export const SETTLING_SHARE = 1 / 8;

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

/** Whether more than white space followed the last reply on a link without END, so that yet more may be on its way. */
export function holdsSurplus({ link, inbox, owedTermination }: Reader): boolean {
  return !link.hasEnd && owedTermination === "no" && inbox.view().some((byte) => byte > SPACE);
}

/** Reads input away until none has come for `quiet` milliseconds. */
export async function dropUntilQuiet(reader: Reader, quiet: number, call: Call): Promise<void> {
  do {
    reader.reset();
    call.check();
  } while (await reader.fillWithin(quiet, call));
}

/** Whether anything but a block's termination follows the last reply within `wait` milliseconds. */
export async function hearsMore(reader: Reader, wait: number, call: Call): Promise<boolean> {
  while (reader.inbox.length === 0 || (reader.owedTermination !== "no" && !reader.settleOwedTermination())) {
    if (!await reader.fillWithin(wait, call)) return false;
  }
  return reader.inbox.length > 0 || await reader.fillWithin(wait, call);
}
