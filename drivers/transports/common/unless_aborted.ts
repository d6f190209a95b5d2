import type { Call } from "../../platform/seams/call.ts";

/** Waits for something that cannot be interrupted while it opens. If the call aborts first, it is released later. */
export async function unlessAborted<A>(
  call: Call,
  opening: Promise<A>,
  release: (late: A) => Promise<void>,
): Promise<A> {
  try {
    return await call.race(opening);
  } catch (error) {
    opening.then(release).catch(() => {});
    throw error;
  }
}
