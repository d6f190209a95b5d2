import { Cause, Effect, Exit } from "../../platform/deps/effect.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { reported } from "./error_queue.ts";
import { mayBeBusy } from "./interrupt.ts";
import type { CallContext } from "./call_context.ts";
import type { IoEffect, Steps } from "./types.ts";
import { type Converse, sendStop } from "./stops.ts";

/** The share of the time for stopping that a stop allows an undo before it, to be confirmed. */
const SHARE_BEFORE_A_STOP = 1 / 5;

/** Milliseconds for a stop or an undo. A short time-out does not shorten it, and it always ends. */
export function stopTime({ connection, usual }: Pick<CallContext, "connection" | "usual">): number {
  return Math.max(connection.closeTimeout, usual === Infinity ? 0 : usual);
}

/** Sends what a call deferred, last first. Gives the failures. */
export function undo(converse: Converse, turn: CallContext, deferred: readonly Steps[]): Effect.Effect<IoError[]> {
  const { stopWaits, closeTimeout } = turn.connection;
  const givesWay = stopWaits.await.pipe(
    Effect.andThen(Effect.sleep(closeTimeout * SHARE_BEFORE_A_STOP)),
    Effect.andThen(Effect.fail(new IoError("VI_ERROR_ABORT", "a stop could not wait for the instrument's answer"))),
  );
  const send = (all: readonly Steps[]): IoEffect<void> =>
    Effect.flatMap(
      sendStop(converse, { ...turn, timeout: stopTime(turn) }, all, givesWay),
      ({ errors, mayBeOlder, wasJoined }) => {
        if (errors.length > 0) {
          return Effect.fail(
            reported(mayBeOlder ? "for this or an earlier command" : "afterwards", errors),
          );
        }
        const detail = "the first may have been joined to a command that was cut off";
        return wasJoined ? Effect.fail(new IoError("VI_ERROR_RAW_WR_PROT_VIOL", detail)) : Effect.void;
      },
    );
  return Effect.gen(function* () {
    const failures: IoError[] = [];
    for (const left = [...deferred].reverse(); left.length > 0;) {
      // No step may wait for a busy instrument to confirm another.
      const isBusy = yield* Effect.orElseSucceed(mayBeBusy(turn.session), () => false);
      const sent = yield* Effect.exit(send(left.splice(0, isBusy ? left.length : 1)));
      if (Exit.isSuccess(sent)) continue;
      const error = toIoError(Cause.squash(sent.cause));
      failures.push(error.with({ detail: `the steps that end this call are not confirmed: ${error.detail}` }));
    }
    return failures;
  });
}

/** The caller must learn that an output may still be on, even if the call had failed already. */
export function withFailures(first: IoError, failures: readonly IoError[]): IoError {
  return failures.length === 0
    ? first
    : first.with({ detail: [first, ...failures].map(({ detail }) => detail).join("; and ") });
}
