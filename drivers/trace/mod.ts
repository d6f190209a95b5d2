import process from "node:process";
import { CurrentBackend } from "../api/backend/current.ts";
import { Context, Effect, Exit, Layer, type Scope } from "../platform/deps/effect.ts";
import { badArgument, checkedInteger } from "../platform/errors/arguments.ts";
import type { IoError } from "../platform/errors/io_error.ts";
import type { Backend } from "../platform/seams/backend.ts";
import { located } from "../platform/seams/operation.ts";
import type { Entry } from "./entries.ts";
import type { Sink } from "./recorder.ts";

export type { Entry };

/** The options of `layer`. */
export interface Options {
  /** Gets each entry, in place of standard error. What it throws is ignored. */
  readonly onEntry?: (entry: Entry) => void;
  /** How many bytes of a transfer are shown: 80 if left out. */
  readonly maxBytes?: number;
}

/** The options of `record`. */
export interface RecordOptions {
  /** Replace the file if it exists. */
  readonly overwrite?: boolean;
  /** Hears at once that the file cannot be written any more, in place of standard error. */
  readonly onWarning?: (text: string) => void;
}

/** The options of `replay`. */
export interface ReplayOptions {
  /** For names that have changed: each key is a resource or port that the program opens, and its value the recorded one. */
  readonly rename?: Readonly<Record<string, string>>;
  /** Let the program end before the trace does. */
  readonly allowLeftovers?: boolean;
  /** Hears that the trace is cut off, in place of standard error. */
  readonly onWarning?: (text: string) => void;
}

/** What the traces in force do to a back end. */
interface Tracing {
  wrap(backend: Backend): Backend;
  readonly replaying: boolean;
}

interface Started extends Tracing {
  stop?(programFailed: boolean): Promise<void> | void;
}

const CurrentTracing: Context.Reference<Tracing> = Context.Reference<Tracing>("benchwire/Tracing", {
  defaultValue: () => ({ wrap: (backend) => backend, replaying: false }),
});

const toStandardError = (text: string): void => void process.stderr.write(`${text}\n`);

function checkedPath(path: string): string {
  if (typeof path === "string" && path !== "") return path;
  throw badArgument("the trace", "the path of a file", path);
}

function traceLayer(source: string, start: () => Promise<Started>): Layer.Layer<never, IoError> {
  const started: Effect.Effect<Started, IoError, Scope.Scope> = Effect.acquireRelease(
    Effect.tryPromise({ try: start, catch: (thrown) => located(thrown, source, undefined) }),
    ({ stop }, exit) => Effect.promise(async () => await stop?.(Exit.isFailure(exit))),
  );
  return Layer.effectContext(Effect.gen(function* () {
    const [inner, below, own] = [yield* CurrentBackend, yield* CurrentTracing, yield* started];
    return Context.make(CurrentBackend, own.wrap(inner)).pipe(Context.add(CurrentTracing, {
      wrap: (backend) => own.wrap(below.wrap(backend)),
      replaying: own.replaying || below.replaying,
    }));
  }));
}

async function observer(sink: Sink): Promise<Tracing> {
  const [{ observed }, { Journal }] = await Promise.all([import("./observed.ts"), import("./recorder.ts")]);
  const journal = new Journal(sink);
  return { wrap: (backend) => observed(backend, journal), replaying: false };
}

/**
 * Shows every operation on the instruments of the layer below: its time, duration, bytes, result and bus commands.
 *
 * @throws VI_ERROR_INV_PARAMETER for a bad option.
 * @example
 * ```ts
 * import { promises, Trace } from "benchwire";
 *
 * await using traced = promises.withLayer(Trace.layer({ onEntry: (entry) => console.log(entry.text) }));
 * await using meter = await traced.open("GPIB0::22::INSTR");
 * await meter.query("*IDN?");
 * ```
 */
export function layer(options: Options = {}): Layer.Layer<never, IoError> {
  return traceLayer("trace", async () => {
    const { onEntry = (entry: Entry) => toStandardError(entry.text), maxBytes = 80 } = options;
    if (typeof onEntry !== "function") throw badArgument("onEntry", "a function", onEntry);
    checkedInteger("maxBytes", maxBytes, 1, 65_536);
    const { entryOf } = await import("./entries.ts");
    const started = Date.now();
    return observer((line) => {
      try {
        onEntry(entryOf(line, started, maxBytes));
      } catch {
        // A command that has gone out must not look as if it had failed.
      }
    });
  });
}

/**
 * Writes every operation on the instruments of the layer below to a new file. {@link replay} has an example.
 *
 * @throws VI_ERROR_FILE_ACCESS if the file exists or cannot be made; VI_ERROR_INV_PARAMETER for an empty path. If a
 * later write fails, the calls go on and releasing the layer fails.
 */
export function record(path: string, options: RecordOptions = {}): Layer.Layer<never, IoError> {
  return traceLayer("record", async () => {
    const { createTrace } = await import("./writer.ts");
    const file = await createTrace(checkedPath(path), options.overwrite === true, options.onWarning ?? toStandardError);
    return { ...await observer(file.sink), stop: file.close };
  });
}

/**
 * Puts a recording in place of the instruments. A call that differs from it fails with VI_ERROR_INV_SETUP, and so does
 * closing the layer if there was such a call or if part of the recording is left over.
 *
 * @throws VI_ERROR_FILE_ACCESS if the file cannot be read; VI_ERROR_INV_FMT if it is damaged, no trace or too new.
 * @example
 * ```ts
 * import { mkdtempSync } from "node:fs";
 * import { tmpdir } from "node:os";
 * import { join } from "node:path";
 * import { promises, Trace } from "benchwire";
 *
 * const path = join(mkdtempSync(join(tmpdir(), "trace-")), "meter.jsonl");
 * for (const layer of [Trace.record(path), Trace.replay(path)]) {
 *   await using api = promises.withLayer(layer);
 *   await using meter = await api.open("GPIB0::22::INSTR");
 *   console.log(await meter.queryNumber("MEAS:VOLT:DC?")); // the same reading twice
 * }
 * ```
 */
export function replay(path: string, options: ReplayOptions = {}): Layer.Layer<never, IoError> {
  return traceLayer("replay", async () => {
    const { loadPlayer } = await import("./replay/player.ts");
    const player = await loadPlayer(checkedPath(path), options.rename ?? {}, options.onWarning ?? toStandardError);
    return {
      wrap: () => player.backend,
      replaying: true,
      stop: (programFailed) => programFailed ? undefined : player.finish(options.allowLeftovers === true),
    };
  });
}

/** Instruments such as `Sim.layer`, put under the traces that are already in force. By itself such a layer hides them. */
export function beneath<E>(instruments: Layer.Layer<never, E>): Layer.Layer<never, E> {
  const wrapped = Effect.gen(function* () {
    return (yield* CurrentTracing).wrap(yield* CurrentBackend);
  });
  return Layer.provide(Layer.effect(CurrentBackend, wrapped), instruments);
}

/** Whether the instruments are a recording, so that a program can leave out its own settling times. */
export function isReplaying(): Effect.Effect<boolean> {
  return Effect.map(CurrentTracing, ({ replaying }) => replaying);
}
