import { traitsOf } from "../../transports/names.ts";
import { Effect } from "../../platform/deps/effect.ts";
import type { Session } from "../../api/visa/session_types.ts";
import type { Interrupt, Model } from "./declaration.ts";
import type { CallContext } from "./call_context.ts";
import type { IoEffect } from "./types.ts";
import { state } from "./values.ts";

/** A serial line has no device clear, so the instrument keeps the part of a command that it got. */
export const HOLDS_FRAGMENT = state(false);

const BREAK_MS = 10;

const isSerial = (session: Session): boolean => traitsOf(session.name).isSerialLine === true;
export const reconnects = (session: Session): boolean => traitsOf(session.name).reset === "reconnect";

/** Whether the instrument may be working on a question whose reply nobody waits for. */
export function mayBeBusy(session: Session): IoEffect<boolean> {
  return Effect.map(session.getAttribute("repliesOwed"), (owed) => owed > 0);
}

function clear({ session, timeout, connection }: CallContext, why: string): IoEffect<void> {
  const [kind, what] = reconnects(session)
    ? ["reconnect", "made a new connection"] as const
    : ["clear", "sent a device clear"] as const;
  const notice = { kind, message: `${what} because ${why}`, resource: session.name };
  return Effect.andThen(session.clear({ timeout }), Effect.ignore(Effect.try(() => connection.onNotice?.(notice))));
}

function sendBreak({ session, connection }: CallContext): IoEffect<void> {
  return Effect.gen(function* () {
    connection.states.set(HOLDS_FRAGMENT, { value: true });
    const byte = connection.model.interrupt?.byte;
    yield* session.setAttributes({ breakState: 1 });
    yield* Effect.ensuring(Effect.sleep(BREAK_MS), Effect.ignore(session.setAttributes({ breakState: 0 })));
    if (byte === undefined) return;
    yield* session.writeBytes(Uint8Array.of(byte));
    connection.states.delete(HOLDS_FRAGMENT);
  });
}

/** Sends even if an earlier write was cut off, which the session will not clear up by itself at any cost. */
export function pastCutOff<A>(turn: CallContext, send: IoEffect<A>): IoEffect<A> {
  return Effect.catch(send, (error) => {
    if (error.symbol !== "VI_ERROR_RAW_WR_PROT_VIOL" || error.count !== 0) return Effect.fail(error);
    const why = "a write that was cut off was in the way of a stop";
    return Effect.andThen(isSerial(turn.session) ? sendBreak(turn) : clear(turn, why), send);
  });
}

/** IEEE 488.2 has a device clear end any query and change no setting. An older instrument may reset. */
function declaredWay({ interrupt, identify = "*IDN?" }: Model, mayClear: boolean): Interrupt {
  return interrupt === undefined ? { deviceClear: mayClear && identify === "*IDN?" } : interrupt ?? {};
}

/** Ends what the instrument is doing, in the way that its driver declares for this interface, if there is one. */
export function interrupt(turn: CallContext, isAsked: boolean): IoEffect<void> {
  const { session, timeout, connection } = turn;
  return Effect.gen(function* () {
    const recover = yield* session.getAttribute("recover");
    const { deviceClear, byte, command } = declaredWay(connection.model, recover === true || recover === "clear");
    const isStream = !traitsOf(session.name).hasEnd;
    if (deviceClear && !isStream) {
      return yield* isAsked ? session.clear({ timeout }) : clear(turn, "a stop would have waited behind a query");
    }
    if (byte !== undefined && isStream) {
      yield* pastCutOff(turn, session.writeBytes(Uint8Array.of(byte), { timeout }));
    }
    if (command !== undefined && !(byte !== undefined && isSerial(session))) {
      yield* pastCutOff(turn, session.write(command, { timeout }));
    }
  });
}
