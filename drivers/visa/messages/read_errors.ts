import type { IoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import { LF, type Reader } from "./reader.ts";

/** A read's error with the bytes that did arrive and, after a time-out, what to try. */
export function withPartial(error: IoError, reader: Reader): IoError {
  const partial = error.partial ?? (reader.finished ? undefined : reader.inbox.lend());
  if (error.symbol === "VI_ERROR_CONN_LOST" && partial?.length) {
    return error.with({ partial, detail: `${error.detail} (so far ${quoted(partial)} came)` });
  }
  if (error.symbol !== "VI_ERROR_TMO" || partial === undefined) return error.with({ partial });
  return error.with({ partial, detail: error.detail + timeoutAdvice(partial, reader) });
}

function timeoutAdvice(partial: Uint8Array, reader: Reader): string {
  if (partial.length === 0) {
    return " with no reply. Check that the command has one, and the write termination, or allow a longer timeout";
  }
  const lacksEnd = reader.termination() === undefined && partial.at(-1) === LF;
  const advice = lacksEnd
    ? 'If the instrument sends no END, set readTermination to "\\n"'
    : "Check the read termination, or allow a longer timeout";
  return `; so far ${quoted(partial)} came. ${advice}`;
}
