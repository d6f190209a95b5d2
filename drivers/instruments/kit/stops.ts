import { Effect } from "../../platform/deps/effect.ts";
import type { IoError } from "../../platform/errors/io_error.ts";
import { perform, performSteps } from "./code.ts";
import type { InstrumentError } from "./declaration.ts";
import { readErrors, reported, setAside, UNREAD } from "./error_queue.ts";
import { HOLDS_FRAGMENT, interrupt, mayBeBusy, reconnects } from "./interrupt.ts";
import type { CallContext } from "./call_context.ts";
import type { Io, IoEffect, Steps } from "./types.ts";

/** Runs code with an `Io` of its own. */
export type Converse = <A>(turn: CallContext, work: (io: Io) => IoEffect<A>) => IoEffect<A>;

/** What the error queue held after a stop. */
export interface Aftermath {
  readonly errors: readonly InstrumentError[];
  /** The queue was not known to be empty before it. */
  readonly mayBeOlder: boolean;
  /** Its first command may have been joined to one that was cut off. */
  readonly wasJoined: boolean;
}

/** How long a stop waits to hear that the instrument is idle, before it takes it for busy. */
const IDLE_CHECK_MS = 100;
/** SCPI's "Query INTERRUPTED" and "Query UNTERMINATED", which an abandoned query leaves behind. */
const QUERY_ERRORS = [-410, -420];

/** Runs every effect, and then fails as the first did that failed. */
export function attemptAll(effects: readonly IoEffect<unknown>[]): IoEffect<void> {
  return Effect.gen(function* () {
    let first: IoError | undefined;
    for (const effect of effects) yield* Effect.catch(effect, (error) => Effect.sync(() => first ??= error));
    if (first !== undefined) yield* first;
  });
}

/** A clear or a new connection could lose the stop, and the reply after it would then prove nothing. */
function onThisConnection<A>({ session }: CallContext, isBusy: boolean, work: IoEffect<A>): IoEffect<A> {
  return Effect.acquireUseRelease(
    session.getAttribute("recover"),
    (own) => own === false && !isBusy ? work : Effect.andThen(session.setAttributes({ recover: "drain" }), work),
    (own) => Effect.ignore(session.setAttributes({ recover: own })),
  );
}

/** An instrument works in order, so any answer shows that it has taken what came before. */
function confirmByAnswer(io: Io, { connection: { model: { identify = "*IDN?" } } }: CallContext): IoEffect<void> {
  const ask = perform(() => typeof identify === "string" ? io.query(identify) : identify(io));
  return Effect.flatMap(io.session.confirm({ timeout: io.timeout }), (is) => is ? Effect.void : Effect.asVoid(ask));
}

function confirm(io: Io, turn: CallContext, wasBusy: boolean): IoEffect<readonly InstrumentError[]> {
  const { checkErrors, model } = turn.connection;
  if (!checkErrors || model.errorQuery === null) return Effect.as(confirmByAnswer(io, turn), []);
  return Effect.map(readErrors(io, model), (errors) => {
    const isOfQuery = ({ code }: InstrumentError): boolean => wasBusy && QUERY_ERRORS.includes(code);
    setAside(io, errors.filter(isOfQuery));
    return errors.filter((error) => !isOfQuery(error));
  });
}

/**
 * Interrupts an instrument that may be busy, sends all the steps once, and only then asks whether it took them. That
 * question is given up when `givesWay` fails.
 */
export function sendStop(
  converse: Converse,
  turn: CallContext,
  all: readonly Steps[],
  givesWay: IoEffect<never> = Effect.never,
): IoEffect<Aftermath> {
  // An acknowledgement that does not come must leave time for the commands after it.
  const share = Math.ceil(turn.timeout / Math.max(1, all.flat().length));
  const urgent = { ...turn, isUrgent: true };
  return converse(urgent, (io) =>
    Effect.gen(function* () {
      const mayBeOlder = io.state(UNREAD).value;
      const isBusy = yield* mayBeBusy(turn.session);
      const sent = attemptAll(all.map((steps) =>
        converse(
          { ...urgent, timeout: typeof steps === "function" ? turn.timeout : share },
          (io) => performSteps(io, steps),
        )
      ));
      // The steps may get through though the interruption fails. Their confirmation decides.
      if (isBusy) yield* Effect.ignore(interrupt({ ...turn, timeout: Math.ceil(turn.timeout / 2) }, false));
      const confirmed = Effect.raceFirst(Effect.suspend(() => confirm(io, turn, isBusy)), givesWay);
      const errors = yield* onThisConnection(turn, isBusy, Effect.andThen(sent, confirmed));
      const fragment = io.state(HOLDS_FRAGMENT);
      const wasJoined = fragment.value;
      fragment.value = false;
      return { errors, mayBeOlder, wasJoined };
    }));
}

/** Errors that may be older ones leave a stop in doubt. Only a second try, with the queue empty, can tell. */
export function sendUntilSure(converse: Converse, turn: CallContext, steps: Steps): IoEffect<void> {
  return Effect.gen(function* () {
    const first = yield* sendStop(converse, turn, [steps]);
    const isInDoubt = first.wasJoined || (first.errors.length > 0 && first.mayBeOlder);
    if (isInDoubt) yield* converse(turn, (io) => Effect.sync(() => setAside(io, first.errors)));
    const { errors } = isInDoubt ? yield* sendStop(converse, turn, [steps]) : first;
    if (errors.length > 0) yield* reported("afterwards", errors);
  });
}

/** Whether a command can go in the ordinary way, with the error query before it. */
function isIdle(io: Io, { connection: { checkErrors } }: CallContext): IoEffect<boolean> {
  return Effect.gen(function* () {
    if (yield* mayBeBusy(io.session)) return false;
    if (!checkErrors || !io.state(UNREAD).value) return true;
    return yield* Effect.orElseSucceed(io.session.confirm({ timeout: IDLE_CHECK_MS }), () => false);
  });
}

/** A stop that the program asks for. With no steps, it is the instrument's own way to interrupt. */
export function stop(converse: Converse, turn: CallContext, steps: Steps | undefined): IoEffect<void> {
  const { session, connection: { model } } = turn;
  const stopped = converse(turn, (io) =>
    Effect.gen(function* () {
      const ordinary = steps ?? (reconnects(session) ? model.interrupt?.command : undefined);
      const urgently = Effect.suspend(() =>
        steps !== undefined
          ? sendUntilSure(converse, turn, steps)
          : Effect.andThen(interrupt(turn, true), onThisConnection(turn, true, confirmByAnswer(io, turn)))
      );
      if (ordinary === undefined || !(yield* isIdle(io, turn))) {
        if (steps === undefined && reconnects(session)) io.state(UNREAD).value = true;
        return yield* urgently;
      }
      const sent = converse(turn, (io) => Effect.andThen(performSteps(io, ordinary), confirmByAnswer(io, turn)));
      // Whatever went wrong with one command, the others must still go.
      yield* Effect.catch(onThisConnection(turn, false, sent), (error) => {
        if (error.symbol === "VI_ERROR_CONN_LOST") return Effect.fail(error);
        if (error.symbol === "INSTR_ERROR_DEVICE" && Array.isArray(error.cause)) setAside(io, error.cause);
        return urgently;
      });
    }));
  return Effect.mapError(stopped, (error) => error.with({ detail: `the stop is not confirmed: ${error.detail}` }));
}
