import { Cause, Effect, Exit, Latch } from "../../platform/deps/effect.ts";
import { checkedTime } from "../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { withCallSpan } from "../../platform/seams/spans.ts";
import type { Session } from "../../api/visa/session_types.ts";
import { perform, within } from "./code.ts";
import { readErrors, reported } from "./error_queue.ts";
import type { CallContext, DriverState } from "./call_context.ts";
import { withIo } from "./make_io.ts";
import type { Io, IoEffect } from "./types.ts";
import { stopTime, withFailures } from "./undo.ts";

/** Lets a message's own time-out, which says more, come before that of the whole call. */
const SLACK_MS = 25;
const DIAGNOSIS_MS = 500;
/** Before a stop, quick calls may finish in the order in which they were made. */
const GRACE_MS = 100;

export interface Request {
  readonly name: string;
  /** The caller's limit for the whole call. */
  readonly timeout?: unknown;
  /** If no reply comes, look in the error queue for the reason. */
  readonly explainsSilence?: boolean;
  /** It ends the calls that were made before it. */
  readonly stops?: boolean;
}

/** Reserves the session for `work`. */
export function inTurn<A>(
  connection: DriverState,
  session: Session,
  chosen: number | undefined,
  work: (turn: CallContext) => IoEffect<A>,
  wait: number | undefined = chosen,
): IoEffect<A> {
  return Effect.scoped(Effect.gen(function* () {
    const reserved = yield* session.reserve({ timeout: wait });
    const usual = yield* reserved.getAttribute("timeout");
    return yield* work({
      connection,
      session: reserved,
      usual,
      timeout: chosen ?? usual,
      isChosen: chosen !== undefined,
    });
  }));
}

/** An instrument that refuses a query says nothing, and keeps the reason in its error queue. */
function explained(turn: CallContext, silence: IoError): IoEffect<never> {
  const brief = { ...turn, timeout: Math.min(turn.timeout, DIAGNOSIS_MS) };
  const errors = Effect.orElseSucceed(withIo(brief, (io) => readErrors(io, turn.connection.model)), () => []);
  return Effect.flatMap(
    errors,
    (found) => Effect.fail(found.length > 0 ? reported("no reply came, and", found) : silence),
  );
}

interface Running {
  readonly request: Request;
  end(error: IoError): void;
}

const closed = (): IoError => new IoError("INSTR_ERROR_HANDLE", "the instrument is closed; open it again");

/** Makes the calls on one open instrument: each in its turn, within its time, and none after closing has begun. */
export class Caller {
  readonly connection: DriverState;
  readonly session: Session;
  readonly #running: Set<Running> = new Set();
  readonly #idle: Latch.Latch = Latch.makeUnsafe(true);
  #unfinished = 0;
  #isClosed = false;

  constructor(connection: DriverState, session: Session) {
    this.connection = connection;
    this.session = session;
  }

  /** Waits until every call has ended, with its undo. */
  get idle(): Effect.Effect<void> {
    return this.#idle.await;
  }

  run<A>(request: Request, work: (io: Io) => IoEffect<A>): IoEffect<A> {
    const place = { source: `${this.connection.model.prefix}.${request.name}`, resource: this.session.name };
    const tracked = Effect.uninterruptibleMask((restore) =>
      Effect.suspend(() => {
        const notUndone: IoError[] = [];
        this.#unfinished++;
        this.#idle.closeUnsafe();
        const call = Effect.raceFirst(this.#untilEnded(request), this.#call(request, work, notUndone));
        return Effect.flatMap(Effect.exit(restore(call)), (exit): IoEffect<A> => {
          if (--this.#unfinished === 0) this.#idle.openUnsafe();
          if (Exit.isSuccess(exit)) return exit;
          const told = (error: IoError): IoError => withFailures(error, notUndone).with(place);
          if (Exit.hasFails(exit) || notUndone.length === 0) return Exit.mapError(exit, told);
          const aborted = told(new IoError("VI_ERROR_ABORT", "the call was aborted"));
          return Effect.failCause(Cause.combine(exit.cause, Cause.fail(aborted)));
        });
      })
    );
    return withCallSpan(place.source, place.resource, tracked);
  }

  /** Interrupts the calls under way, so that nothing follows the safe state. */
  close(hasSafeState: boolean): void {
    this.#isClosed = true;
    if (hasSafeState) this.connection.stopWaits.openUnsafe();
    this.#end([...this.#running], closed);
  }

  #call<A>(request: Request, work: (io: Io) => IoEffect<A>, notUndone: IoError[]): IoEffect<A> {
    const { connection, session } = this;
    return perform(() => {
      const chosen = request.timeout === undefined ? undefined : checkedTime("timeout", request.timeout);
      const explains = request.explainsSilence && !request.stops && connection.checkErrors && chosen === undefined;
      const talk = (turn: CallContext): IoEffect<A> =>
        Effect.catch(
          withIo({ ...turn, notUndone }, (io) => perform(() => work(io))),
          (error) => explains && isIoError(error, "VI_ERROR_TMO") ? explained(turn, error) : Effect.fail(error),
        );
      const done = request.stops ? this.#ahead(request, chosen, talk) : inTurn(connection, session, chosen, talk);
      return within((chosen ?? Infinity) + SLACK_MS, done, `timed out after ${chosen} ms`);
    });
  }

  /** Takes the turn for a stop, from the earlier calls if they do not soon give it up. */
  #ahead<A>(request: Request, chosen: number | undefined, talk: (turn: CallContext) => IoEffect<A>): IoEffect<A> {
    const { connection, session } = this;
    const earlier = [...this.#running].filter((each) => !each.request.stops);
    const endEarlier = Effect.sync(() => {
      const left = earlier.filter((each) => this.#running.has(each));
      this.#end(left, () => new IoError("VI_ERROR_ABORT", `the call was ended by ${request.name}`));
      connection.stopWaits.openUnsafe();
    });
    const hasTurn = Effect.suspend(() => this.#isClosed ? Effect.void : connection.stopWaits.close);
    const grace = Math.min(GRACE_MS, (chosen ?? Infinity) / 4);
    const ending = Effect.andThen(Effect.sleep(grace), Effect.andThen(endEarlier, Effect.never));
    return Effect.flatMap(session.getAttribute("timeout"), (usual) => {
      const wait = chosen ?? stopTime({ connection, usual });
      const done = inTurn(connection, session, chosen, (turn) => Effect.andThen(hasTurn, talk(turn)), wait);
      return Effect.ensuring(Effect.raceFirst(done, ending), hasTurn);
    });
  }

  #end(calls: Running[], why: () => IoError): void {
    // Last first: a call that is waiting must not inherit the turn of one that has just been ended.
    for (const call of calls.reverse()) call.end(why());
  }

  #untilEnded(request: Request): IoEffect<never> {
    return Effect.callback<never, IoError>((resume) => {
      const end = (error: IoError): void => {
        this.#running.delete(running);
        resume(Effect.fail(error));
      };
      const running = { request, end };
      if (this.#isClosed) return end(closed());
      this.#running.add(running);
      return Effect.sync(() => this.#running.delete(running));
    });
  }
}
