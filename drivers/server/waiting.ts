import { isIoError } from "../platform/errors/io_error.ts";
import { Call } from "../platform/seams/call.ts";
import type { Signal } from "../platform/seams/signal.ts";

/** Waits until `ready` holds, but for `wait` milliseconds at most, and says whether it does. */
export async function within(wait: number, signal: Signal, ready: () => boolean, call: Call): Promise<boolean> {
  if (wait <= 0 || ready()) return ready();
  try {
    await Call.run(wait, (short) => signal.until(ready, short), call);
    return true;
  } catch (error) {
    if (call.reason !== undefined || !isIoError(error, "VI_ERROR_TMO")) throw error;
    return false;
  }
}
