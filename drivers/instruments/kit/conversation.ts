import { Cause, Effect, Exit } from "../../deps/effect.ts";
import { IoError, toIoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import type { Session } from "../../visa/session_types.ts";
import { checkedArguments, checkedValue, outOfRange } from "./checks.ts";
import { perform, performSteps, timedOut } from "./code.ts";
import type { InstrumentError, Member, Model } from "./declaration.ts";
import { readErrors, reported, setAside, UNREAD } from "./error_queue.ts";
import { withNoStepForgotten } from "./forgotten_steps.ts";
import type { Io, IoEffect, State, Steps } from "./io.ts";
import { readSetting, writeSetting } from "./settings.ts";
import { badReply, numberIn, numbersIn } from "./wire.ts";

/** What the calls on one open instrument share. */
export interface Connection {
  readonly model: Model;
  readonly checkErrors: boolean;
  readonly states: Map<State<unknown>, { value: unknown }>;
}

/** One call's hold on the instrument. */
export interface Turn {
  readonly connection: Connection;
  readonly session: Session;
  /** The session's own time-out. */
  readonly usual: number;
  readonly timeout: number;
  /** The caller chose `timeout`, so no function may lengthen it. */
  readonly isChosen?: boolean;
  /** Commands go out with nothing before or between them that could fail. */
  readonly isUrgent?: boolean;
}

const POLL_MS = 20;

/** Runs `work`, and then what it deferred. */
export function converse<A>(turn: Turn, work: (io: Io) => IoEffect<A>): IoEffect<A> {
  return Effect.uninterruptibleMask((restore) =>
    Effect.gen(function* () {
      const deferred: Steps[] = [];
      const io = makeIo(turn, deferred);
      let outcome: Exit.Exit<A, IoError> = yield* Effect.exit(restore(withNoStepForgotten(io, work)));
      const wasInterrupted = Exit.isFailure(outcome) && !Exit.hasFails(outcome);
      if (wasInterrupted) io.state(UNREAD).value = true;
      for (const steps of deferred.reverse()) {
        const undone = yield* Effect.exit(undo(turn, io, steps, wasInterrupted));
        if (Exit.isFailure(undone)) outcome = withFailureToUndo(outcome, Cause.squash(undone.cause));
      }
      return yield* outcome;
    })
  );
}

function undo(turn: Turn, io: Io, steps: Steps, wasInterrupted: boolean): IoEffect<void> {
  return Effect.flatMap(sendUrgently({ ...turn, timeout: turn.usual }, steps), ({ errors, mayBeOlder }) => {
    if (errors.length === 0) return Effect.void;
    // An interrupted call has no error in which to tell of them.
    if (wasInterrupted) setAside(io, errors);
    return Effect.fail(reported(mayBeOlder ? "for this or an earlier command" : "afterwards", errors));
  });
}

/** The caller must learn that an output may still be on, even if the call had failed already. */
function withFailureToUndo<A>(outcome: Exit.Exit<A, IoError>, thrown: unknown): Exit.Exit<A, IoError> {
  const error = toIoError(thrown);
  const detail = `the steps that end this call are not confirmed: ${error.detail}`;
  return Exit.isSuccess(outcome)
    ? Exit.fail(error.with({ detail }))
    : Exit.mapError(outcome, (first) => first.with({ detail: `${first.detail}; and ${detail}` }));
}

/** What the error queue held after urgent steps. */
export interface Aftermath {
  readonly errors: readonly InstrumentError[];
  /** The queue was not known to be empty before them. */
  readonly mayBeOlder: boolean;
}

/** Sends steps that make the instrument safe, once, and only then asks whether it took them. */
export function sendUrgently(turn: Turn, steps: Steps): IoEffect<Aftermath> {
  const { checkErrors, model } = turn.connection;
  return converse({ ...turn, isUrgent: true }, (io) =>
    Effect.gen(function* () {
      const mayBeOlder = io.state(UNREAD).value;
      yield* performSteps(io, steps);
      return { errors: checkErrors ? yield* readErrors(io, model) : [], mayBeOlder };
    }));
}

function makeIo(turn: Turn, deferred: Steps[]): Io {
  const { connection: { model, checkErrors, states }, session, timeout } = turn;
  const nameOf = (member: Member): string => model.names.get(member) ?? "the value";
  const markUnread = Effect.sync(() => void (io.state(UNREAD).value = true));
  const exchange = (command: string, hasReply: boolean): IoEffect<string> => {
    const plain = hasReply ? session.query(command, { timeout }) : Effect.as(session.write(command, { timeout }), "");
    const spoken = model.converse ? perform(() => model.converse!(io, command, hasReply)) : plain;
    return Effect.onError(spoken, () => markUnread);
  };
  const parsed = <A>(command: string, expected: string, parse: (reply: string) => A | undefined): IoEffect<A> =>
    Effect.flatMap(io.query(command), (reply) => {
      const value = parse(reply);
      return value === undefined ? io.badReply(command, reply, expected) : Effect.succeed(value);
    });

  const io: Io = {
    session,
    timeout,

    write: (...commands) =>
      Effect.forEach(commands, (command) => io.checked(command, exchange(command, false)), { discard: true }),
    send: (command) => Effect.andThen(exchange(command, false), markUnread),
    checked: (what, effect) =>
      !checkErrors || turn.isUrgent ? effect : Effect.gen(function* () {
        if (io.state(UNREAD).value) setAside(io, yield* readErrors(io, model));
        const result = yield* Effect.onError(effect, () => markUnread);
        const errors = yield* readErrors(io, model);
        return errors.length > 0 ? yield* reported(`after ${quoted(what)}`, errors) : result;
      }),
    query: (command) => exchange(command, true),
    queryNumber: (command) => parsed(command, "a number", numberIn),
    queryNumbers: (command, count) =>
      parsed(command, `a list of ${count === undefined ? "" : `${count} `}numbers`, (reply) => {
        const numbers = numbersIn(reply);
        return count === undefined || numbers?.length === count ? numbers : undefined;
      }),

    get: (setting, channel) => readSetting(io, nameOf(setting), setting.spec, channel) as IoEffect<never>,
    set: (setting, value, channel) =>
      value === undefined
        ? Effect.void
        : Effect.asVoid(writeSetting(io, nameOf(setting), setting.spec, value, { channel })),
    check: (setting, value, limits) =>
      perform(() => (checkedValue(nameOf(setting), setting.spec, value, { limits }), Effect.void)),
    call: ({ procedure }, args) =>
      converse(
        { ...turn, timeout: turn.isChosen ? timeout : Math.max(timeout, procedure.timeout ?? 0) },
        (inner) => perform(() => procedure.run(inner, checkedArguments(procedure.args ?? {}, args ?? {}))),
      ) as IoEffect<never>,

    until: (what, condition, interval = POLL_MS) =>
      Effect.gen(function* () {
        const deadline = performance.now() + timeout;
        while (!(yield* perform(condition))) {
          const left = deadline - performance.now();
          if (left <= 0) yield* timedOut(`timed out after ${timeout} ms, waiting for ${what}`);
          yield* Effect.sleep(Math.min(interval, left));
        }
      }),
    sleep: (milliseconds) => Effect.sleep(milliseconds),
    defer: (steps) => void deferred.push(steps),
    state<T>(state: State<T>) {
      if (!states.has(state)) states.set(state, { value: structuredClone(state.initial) });
      return states.get(state) as { value: T };
    },

    fail: (code, detail) => {
      const text = [model.errors?.[code] ?? `error ${code}`, detail].filter(Boolean).join(": ");
      return Effect.fail(new IoError("INSTR_ERROR_DRIVER_DEFINED", text, { code }));
    },
    outOfRange: (what, allowed, value) => Effect.fail(outOfRange(what, allowed, value)),
    badReply: (command, reply, expected) => Effect.fail(badReply(command, reply, expected)),
  };
  return io;
}
