import { Effect, Exit } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { checkedArguments, checkedValue, outOfRange } from "./checks.ts";
import type { CallContext } from "./call_context.ts";
import { perform, timedOut } from "./code.ts";
import type { Member } from "./declaration.ts";
import { readErrors, reported, setAside, UNREAD } from "./error_queue.ts";
import { withNoStepForgotten } from "./unyielded_effects.ts";
import { pastCutOff } from "./interrupt.ts";
import type { Io, IoEffect, State, Steps } from "./types.ts";
import { readSetting, writeSetting } from "./settings.ts";
import { attemptAll, stop } from "./stops.ts";
import { stopTime, undo, withFailures } from "./undo.ts";
import { badReply, numberIn, numbersIn } from "./encoding.ts";

const POLL_MS = 20;

/** Runs `work`, and then what it deferred. */
export function withIo<A>(turn: CallContext, work: (io: Io) => IoEffect<A>): IoEffect<A> {
  return Effect.uninterruptibleMask((restore) =>
    Effect.gen(function* () {
      const deferred: Steps[] = [];
      const io = makeIo(turn, deferred);
      const outcome = yield* Effect.exit(restore(withNoStepForgotten(io, work)));
      const wasInterrupted = Exit.isFailure(outcome) && !Exit.hasFails(outcome);
      if (wasInterrupted) io.state(UNREAD).value = true;
      const failures = deferred.length === 0 ? [] : yield* undo(withIo, turn, deferred);
      if (failures.length === 0) return yield* outcome;
      if (Exit.isSuccess(outcome)) return yield* withFailures(failures[0], failures.slice(1));
      if (!wasInterrupted) return yield* Exit.mapError(outcome, (first) => withFailures(first, failures));
      turn.notUndone?.push(...failures);
      // Whoever interrupted the call may never look at how it ended.
      for (const { code, detail, cause } of failures) {
        setAside(io, Array.isArray(cause) ? cause : [{ code, message: detail }]);
      }
      return yield* outcome;
    })
  );
}

function makeIo(turn: CallContext, deferred: Steps[]): Io {
  const { connection: { model, checkErrors, states }, session, timeout } = turn;
  const nameOf = (member: Member): string => model.names.get(member) ?? "the value";
  const markUnread = Effect.sync(() => {
    io.state(UNREAD).value = true;
  });
  const exchange = (command: string, hasReply: boolean): IoEffect<string> => {
    const plain = hasReply ? session.query(command, { timeout }) : Effect.as(session.write(command, { timeout }), "");
    const spoken = model.converse ? perform(() => model.converse!(io, command, hasReply)) : plain;
    return Effect.onError(turn.isUrgent && !hasReply ? pastCutOff(turn, spoken) : spoken, () => markUnread);
  };
  const parsed = <A>(command: string, expected: string, parse: (reply: string) => A | undefined): IoEffect<A> =>
    Effect.flatMap(io.query(command), (reply) => {
      const value = parse(reply);
      return value === undefined ? io.badReply(command, reply, expected) : Effect.succeed(value);
    });

  const io: Io = {
    session,
    timeout,

    write(...commands) {
      const writes = commands.map((command) => Effect.suspend(() => io.checked(command, exchange(command, false))));
      return turn.isUrgent ? attemptAll(writes) : Effect.all(writes, { discard: true });
    },
    stop: (steps) => stop(withIo, turn.isChosen ? turn : { ...turn, timeout: stopTime(turn) }, steps),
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
      Effect.asVoid(perform(() => Effect.succeed(checkedValue(nameOf(setting), setting.spec, value, { limits })))),
    call: ({ procedure }, args) =>
      withIo(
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
