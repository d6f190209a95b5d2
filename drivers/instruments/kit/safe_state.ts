import { Effect } from "../../platform/deps/effect.ts";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import type { Session } from "../../api/visa/session_types.ts";
import { type Caller, inTurn } from "./caller.ts";
import { perform, within } from "./code.ts";
import { mayBeBusy } from "./interrupt.ts";
import { withIo } from "./make_io.ts";
import type { IoEffect, Opening, Steps } from "./types.ts";
import { sendUntilSure } from "./stops.ts";

const RETRY_MS = 100;

/** Closes without waiting long for writes that are known to be unconfirmed. */
function abandon(session: Session): Effect.Effect<void> {
  return Effect.andThen(
    Effect.ignore(session.setAttributes({ recover: false })),
    Effect.ignore(perform(() => session.close())),
  );
}

/** Sends the safe state and closes. If the session is lost or stuck, a new one gets the other half of the time. */
export function closeSafely(caller: Caller, steps: Steps, reopen: Opening<Session>): IoEffect<void> {
  const { connection, session } = caller;
  const limit = connection.closeTimeout;
  const inTime = (attempt: IoEffect<void>): IoEffect<void> => within(limit / 2, attempt, `timed out after ${limit} ms`);
  const send = (on: Session): IoEffect<void> =>
    inTurn(connection, on, limit, (turn) => sendUntilSure(withIo, { ...turn, timeout: limit / 2 }, steps));
  const anew = perform(() =>
    Effect.scoped(Effect.flatMap(reopen, (on) => Effect.onError(send(on), () => abandon(on))))
  );
  // An instrument that takes one client refuses a new one until it has seen the old one go.
  const untilAdmitted = (wasBusy: boolean): IoEffect<void> =>
    Effect.catch(
      anew,
      (error) =>
        error.symbol === "VI_ERROR_CONN_LOST" || (wasBusy && error.symbol === "VI_ERROR_RSRC_NFOUND")
          ? Effect.andThen(Effect.sleep(RETRY_MS), untilAdmitted(wasBusy))
          : Effect.fail(error),
    );
  const again = Effect.gen(function* () {
    const wasBusy = yield* Effect.orElseSucceed(mayBeBusy(session), () => false);
    yield* abandon(session);
    yield* inTime(untilAdmitted(wasBusy));
  });
  return inTime(send(session)).pipe(
    Effect.catch((error) => isIoError(error, "INSTR_ERROR_DEVICE") ? Effect.fail(error) : again),
    Effect.ensuring(abandon(session)),
    Effect.mapError((cause) =>
      new IoError("INSTR_ERROR_CLOSE", `the safe state is not confirmed, so check the instrument: ${cause.detail}`, {
        cause,
        source: `${connection.model.prefix}.close`,
        resource: session.name,
      })
    ),
  );
}
