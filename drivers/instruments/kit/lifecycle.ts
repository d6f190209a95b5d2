import { Effect, Exit, Latch, Scope } from "../../platform/deps/effect.ts";
import { badArgument, checkedTime } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import type { LineOptions } from "../../api/modbus/options.ts";
import type { OpenOptions } from "../../api/visa/open.ts";
import { Caller } from "./caller.ts";
import { checkSwitch } from "./checks.ts";
import { perform, performSteps } from "./code.ts";
import type { Model } from "./declaration.ts";
import { makeInstrument } from "./instrument.ts";
import type { Instrument } from "./instrument_types.ts";
import type { DriverState } from "./call_context.ts";
import type { Io, IoEffect, Opening } from "./types.ts";
import { openSession } from "./open_session.ts";
import { closeSafely } from "./safe_state.ts";
import { accepts, type TemplateFunctions } from "./templates.ts";

/** The options of a session, and these. */
export interface AttachOptions extends OpenOptions {
  /** For a Modbus driver: the unit, the framing and so on, in place of its own. */
  readonly modbus?: LineOptions;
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
  /** Milliseconds for reaching the safe state, and the least that a stop or an undo gets; 5000 unless given. */
  readonly closeTimeout?: number;
}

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

function checkIdentity(io: Io, model: Model, templates: TemplateFunctions): IoEffect<void> {
  return Effect.flatMap(io.call(templates.identify), (identity) => {
    if (accepts(model, identity)) return Effect.void;
    const detail = `the identity is ${quoted(identity, 120)}, which is not that of the ${model.title}. ` +
      "Check the address, or pass idQuery: false to try the driver anyway";
    return Effect.fail(new IoError("INSTR_ERROR_ID_QUERY", detail));
  });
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
    const connection: DriverState = {
      model,
      checkErrors,
      states: new Map(),
      closeTimeout: limit,
      stopWaits: Latch.makeUnsafe(),
      onNotice: options.onNotice ?? model.session?.onNotice,
    };
    const reopen = openSession(model, resource, sessionOptions(options));
    const caller = new Caller(connection, yield* reopen);
    const step = (work: (io: Io) => IoEffect<void>): IoEffect<void> => caller.run({ name: "open" }, work);

    if (!isPassive) yield* step((io) => performSteps({ ...io, write: unchecked(io) }, model.connect));
    // An instrument that is not the driver's gets no safe state either: its commands could mean anything there.
    const hasIdentity = model.modbus === undefined || model.identities.length > 0;
    if (idQuery && hasIdentity) yield* step((io) => checkIdentity(io, model, templates));

    const steps = safeState && !isPassive ? model.safeState : undefined;
    const once = yield* Effect.cached(
      Effect.sync(() => caller.close(steps !== undefined)).pipe(
        Effect.andThen(
          steps === undefined
            ? Effect.andThen(caller.idle, perform(() => caller.session.close()))
            : closeSafely(caller, steps, reopen),
        ),
        Effect.provideContext(yield* Effect.context<never>()),
      ),
    );
    let isReported = false;
    const close = Effect.uninterruptible(Effect.suspend(() => {
      isReported = true;
      return once;
    }));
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
