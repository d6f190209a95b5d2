import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { Call } from "../../../platform/seams/call.ts";
import { Drain } from "./drain.ts";
import type { SessionLink } from "./session_link.ts";
import { hasMarker } from "./marker.ts";
import type { Recovery } from "./recovery.ts";

/** This much fits a usual receive window, so it arrives whether or not the instrument ever closes its side. */
const FEW_BYTES = 32 * 1024;
/** In quiet times: how long an instrument gets to finish where nothing shows whether it has. */
const GRACE = 4;
const SHORTEST_LIMIT_MS = 5000;
const LONGEST_LIMIT_MS = 60_000;

/**
 * Before a connection closes, lets the instrument take what was written. Some drop their unrun input when it goes, and
 * the system drops unsent data if input comes afterwards. `bytes` is how much has been written since the last reply.
 */
export async function deliverWrites(io: SessionLink, recovery: Recovery, bytes: number): Promise<void> {
  const { link, step, settings: { timeout, quietTime } } = io;
  const { unconfirmed } = step;
  if (link.shutdown === undefined || unconfirmed === 0) return;
  const limit = Math.min(Math.max(timeout, SHORTEST_LIMIT_MS), LONGEST_LIMIT_MS);
  try {
    await Call.run(limit, async (call) => {
      if (!link.hasEnd && !step.isCutOff && await waitUntilRun(io, recovery, call)) return;
      if (bytes > FEW_BYTES) return await link.shutdown!(call);
      // Some instruments never close their side, and some reset it.
      await Call.run(Math.min(unconfirmed, GRACE) * quietTime, (grace) => link.shutdown!(grace), call).catch(
        (error) => {
          if (isIoError(error, "VI_ERROR_RSRC_LOCKED")) throw error;
        },
      );
    });
  } catch (thrown) {
    const { symbol, detail } = toIoError(thrown);
    const commands = unconfirmed === 1 ? "the last command" : `the last ${unconfirmed} commands`;
    const advice = symbol === "VI_ERROR_TMO" ? "; end with a query, or allow a longer timeout" : "";
    throw new IoError(symbol, `the instrument may not have taken ${commands} before closing: ${detail}${advice}`);
  }
}

/** Gives whether the writes are confirmed. */
async function waitUntilRun(io: SessionLink, recovery: Recovery, call: Call): Promise<boolean> {
  const { step, settings: { quietTime, recover } } = io;
  step.giveUp();
  try {
    // A single command with nothing before it is already under way.
    if (recover !== false && hasMarker(io) && step.unconfirmed + step.late > 1) return await recovery.confirm(call);
    const until = performance.now() + GRACE * quietTime;
    const drain = new Drain(io);
    await drain.readAway({ isDone: () => step.late === 0, quiet: () => GRACE * quietTime, until }, call);
    await drain.readAway(
      { isDone: () => step.unconfirmed <= 1, quiet: () => step.unconfirmed * quietTime / 2, until },
      call,
    );
    drain.report();
    return step.unconfirmed === 0;
  } catch (error) {
    // An instrument that closes in good order has read its input. A reset, which has a cause, says that it had not.
    if (isIoError(error, "VI_ERROR_CONN_LOST") && error.cause === undefined) return true;
    throw error;
  }
}
