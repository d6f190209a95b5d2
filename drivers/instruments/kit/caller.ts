import { Effect } from "../../deps/effect.ts";
import { checkedTime } from "../../errors/arguments.ts";
import { IoError, isIoError } from "../../errors/io_error.ts";
import type { Session } from "../../visa/session_types.ts";
import { perform, within } from "./code.ts";
import { type Connection, converse, type Turn } from "./conversation.ts";
import { readErrors, reported } from "./error_queue.ts";
import type { Io, IoEffect } from "./io.ts";

/** Lets a message's own time-out, which says more, come before that of the whole call. */
const SLACK_MS = 25;
const DIAGNOSIS_MS = 500;

export interface Request {
  readonly name: string;
  /** The caller's limit for the whole call. */
  readonly timeout?: unknown;
  /** If no reply comes, look in the error queue for the reason. */
  readonly explainsSilence?: boolean;
}

/** Reserves the session for `work`. */
export function inTurn<A>(
  connection: Connection,
  session: Session,
  chosen: number | undefined,
  work: (turn: Turn) => IoEffect<A>,
): IoEffect<A> {
  return Effect.scoped(Effect.gen(function* () {
    const reserved = yield* session.reserve({ timeout: chosen });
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
function explained(turn: Turn, silence: IoError): IoEffect<never> {
  const brief = { ...turn, timeout: Math.min(turn.timeout, DIAGNOSIS_MS) };
  const errors = Effect.orElseSucceed(converse(brief, (io) => readErrors(io, turn.connection.model)), () => []);
  return Effect.flatMap(
    errors,
    (found) => Effect.fail(found.length > 0 ? reported("no reply came, and", found) : silence),
  );
}

/** Makes the calls on one open instrument: each in its turn, within its time, and none after closing has begun. */
export class Caller {
  readonly connection: Connection;
  readonly session: Session;
  readonly #running: Set<() => void> = new Set();
  #stopped = false;

  constructor(connection: Connection, session: Session) {
    this.connection = connection;
    this.session = session;
  }

  run<A>(request: Request, work: (io: Io) => IoEffect<A>): IoEffect<A> {
    const { connection, session } = this;
    const call = perform(() => {
      const chosen = request.timeout === undefined ? undefined : checkedTime("timeout", request.timeout);
      const explains = request.explainsSilence && connection.checkErrors && chosen === undefined;
      const done = inTurn(connection, session, chosen, (turn) =>
        Effect.catch(
          converse(turn, (io) => perform(() => work(io))),
          (error) => explains && isIoError(error, "VI_ERROR_TMO") ? explained(turn, error) : Effect.fail(error),
        ));
      return within((chosen ?? Infinity) + SLACK_MS, done, `timed out after ${chosen} ms`);
    });
    const source = `${connection.model.prefix}.${request.name}`;
    return Effect.mapError(
      Effect.raceFirst(this.#untilStopped(), call),
      (error) => error.with({ source, resource: session.name }),
    );
  }

  /** Interrupts the calls under way, so that nothing follows the safe state. */
  stop(): void {
    this.#stopped = true;
    // Last first: a call that is waiting must not inherit the turn of one that has just been ended.
    for (const end of [...this.#running].reverse()) end();
  }

  #untilStopped(): IoEffect<never> {
    return Effect.callback<never, IoError>((resume) => {
      const end = (): void => {
        this.#running.delete(end);
        resume(Effect.fail(new IoError("INSTR_ERROR_HANDLE", "the instrument is closed; open it again")));
      };
      if (this.#stopped) return end();
      this.#running.add(end);
      return Effect.sync(() => this.#running.delete(end));
    });
  }
}
