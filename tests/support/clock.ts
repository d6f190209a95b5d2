import { Call } from "../../drivers/platform/seams/call.ts";

/** Runs `work` with the clock moved on, so that a long deadline passes without the wait. */
export async function later(milliseconds, work) {
  const now = performance.now.bind(performance);
  performance.now = () => now() + milliseconds;
  try {
    // The shared timer was set by the old clock. A deadline that is earlier than all others sets it again.
    new Call(-milliseconds);
    return await work();
  } finally {
    delete performance.now;
  }
}
