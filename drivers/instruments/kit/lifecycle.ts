import { Effect, Exit, Scope } from "../../deps/effect.ts";
import { badArgument, checkedTime } from "../../errors/arguments.ts";
import { IoError, isIoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import { open, type OpenOptions } from "../../visa/open.ts";
import type { Session } from "../../visa/session_types.ts";
import { Caller, inTurn } from "./caller.ts";
import { checkSwitch } from "./checks.ts";
import { perform, performSteps, within } from "./code.ts";
import { type Connection, sendUrgently, type Turn } from "./conversation.ts";
import type { Model } from "./declaration.ts";
import { reported } from "./error_queue.ts";
import { makeInstrument } from "./instrument.ts";
import type { Instrument } from "./instrument_types.ts";
import type { Io, IoEffect, Steps } from "./io.ts";
import { accepts, type TemplateFunctions } from "./templates.ts";

/** The options of a session, and these. */
export interface AttachOptions extends OpenOptions {
  /** Check the identity first. True unless given; false lets the driver try a similar instrument. */
  readonly idQuery?: boolean;
  /** Ask for the instrument's errors after each command. True unless given. */
  readonly checkErrors?: boolean;
}

/** The options of a driver's `open`. */
export interface InitializeOptions extends AttachOptions {
  /** Reset the instrument. False unless given. */
  readonly reset?: boolean;
  /** Send the driver's safe state on closing. True unless given; false leaves outputs on. */
  readonly safeState?: boolean;
  /** Milliseconds for reaching the safe state; 5000 unless given. */
  readonly closeTimeout?: number;
}

export type Opening<A> = Effect.Effect<A, IoError, Scope.Scope>;

const CLOSE_MS = 5000;
const SWITCHES = ["idQuery", "checkErrors", "reset", "safeState"] as const;
const DRIVER_OPTIONS = [...SWITCHES, "closeTimeout"];

/** The options that were given and are not the driver's own. */
export function sessionOptions(options: InitializeOptions): OpenOptions {
  const given = Object.entries(options).filter(([name, value]) =>
    value !== undefined && !DRIVER_OPTIONS.includes(name)
  );
  return Object.fromEntries(given);
}

function checkSwitches(options: InitializeOptions, isPassive: boolean): void {
  for (const name of SWITCHES) checkSwitch(name, options[name]);
  const ignored = isPassive && (["reset", "safeState"] as const).find((name) => options[name]);
  if (ignored) throw badArgument(ignored, "left out, since attach changes nothing (open does)", true);
}

function openSession(model: Model, resource: string, own: OpenOptions): Opening<Session> {
  return Effect.tap(open(resource, { ...model.session, ...own }), (session) => {
    // Only now is it known what an alias stands for.
    const serial = Object.entries(session.name.startsWith("ASRL") ? model.serial ?? {} : {});
    return session.setAttributes(Object.fromEntries(serial.filter(([name]) => !(name in own))));
  });
}

function checkIdentity(io: Io, model: Model, templates: TemplateFunctions): IoEffect<void> {
  return Effect.flatMap(io.call(templates.identify), (identity) => {
    if (accepts(model, identity)) return Effect.void;
    const detail = `the identity is ${quoted(identity, 120)}, which is not that of the ${model.title}. ` +
      "Check the address, or pass idQuery: false to try the driver anyway";
    return Effect.fail(new IoError("INSTR_ERROR_ID_QUERY", detail));
  });
}

/** Errors that may be older ones leave the safe state in doubt. Only a second try, with the queue empty, can tell. */
function sendSafeState(turn: Turn, steps: Steps): IoEffect<void> {
  return Effect.gen(function* () {
    const first = yield* sendUrgently(turn, steps);
    const { errors } = first.errors.length > 0 && first.mayBeOlder ? yield* sendUrgently(turn, steps) : first;
    if (errors.length > 0) yield* reported("afterwards", errors);
  });
}

/** Sends the safe state. If the session is lost or stuck, a new one gets the other half of the time. */
function makeSafe(caller: Caller, steps: Steps, limit: number, reopen: Opening<Session>): IoEffect<void> {
  const { connection, session } = caller;
  const attempt = (opening: Opening<Session>): IoEffect<void> => {
    const send = (on: Session): IoEffect<void> => inTurn(connection, on, limit, (turn) => sendSafeState(turn, steps));
    return within(limit / 2, Effect.scoped(Effect.flatMap(opening, send)), `timed out after ${limit} ms`);
  };
  const again = Effect.andThen(session.close(), attempt(reopen));
  return attempt(Effect.succeed(session)).pipe(
    Effect.catch((error) => isIoError(error, "INSTR_ERROR_DEVICE") ? Effect.fail(error) : again),
    Effect.mapError((cause) =>
      new IoError("INSTR_ERROR_CLOSE", `the safe state is not confirmed, so check the instrument: ${cause.detail}`, {
        cause,
        source: `${connection.model.prefix}.close`,
        resource: session.name,
      })
    ),
  );
}

/** Opens an instrument. When `isPassive`, it sends nothing but the identity query, now or on closing. */
export function initialize(
  model: Model,
  templates: TemplateFunctions,
  resource: string,
  options: InitializeOptions,
  isPassive: boolean,
): Opening<Instrument> {
  const { idQuery = true, checkErrors = true, reset, safeState = true, closeTimeout = CLOSE_MS } = options;
  const opening = Effect.gen(function* () {
    const limit = yield* perform(() => {
      checkSwitches(options, isPassive);
      return Effect.succeed(checkedTime("closeTimeout", closeTimeout));
    });
    const connection: Connection = { model, checkErrors, states: new Map() };
    const reopen = openSession(model, resource, sessionOptions(options));
    const caller = new Caller(connection, yield* reopen);
    const step = (work: (io: Io) => IoEffect<void>): IoEffect<void> => caller.run({ name: "open" }, work);

    if (!isPassive) yield* step((io) => performSteps({ ...io, write: unchecked(io) }, model.connect));
    // An instrument that is not the driver's gets no safe state either: its commands could mean anything there.
    if (idQuery) yield* step((io) => checkIdentity(io, model, templates));

    const steps = safeState && !isPassive ? model.safeState : undefined;
    const once = yield* Effect.cached(
      Effect.sync(() => caller.stop()).pipe(
        Effect.andThen(steps === undefined ? Effect.void : makeSafe(caller, steps, limit, reopen)),
        Effect.ensuring(caller.session.close()),
        Effect.provideContext(yield* Effect.context<never>()),
      ),
    );
    let isReported = false;
    const close = Effect.uninterruptible(Effect.suspend(() => (isReported = true, once)));
    yield* Effect.addFinalizer(() => isReported ? Effect.ignore(once) : Effect.orDie(close));

    if (!isPassive) yield* step((io) => reset ? io.call(templates.reset) : performSteps(io, model.setup));
    return makeInstrument(caller, close);
  });
  // A failure to open releases the resource at once, though the caller's scope may go on.
  return Effect.flatMap(Effect.flatMap(Effect.scope, (outer) => Scope.fork(outer)), (scope) =>
    Effect.onExit(
      Scope.provide(opening, scope),
      (exit) => Exit.isFailure(exit) ? Scope.close(scope, exit) : Effect.void,
    ));
}

const unchecked = (io: Io): Io["write"] => (...commands) => Effect.forEach(commands, io.send, { discard: true });
