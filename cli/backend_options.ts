import { type Promises, promises, Sim, Trace } from "../mod.ts";
import type { Arguments } from "./arguments.ts";
import { type Option, UsageError } from "./command.ts";
import { report } from "./output.ts";
import { printable } from "./printable.ts";

/** The options that choose where instruments are found, and who watches. */
export const BACKEND_OPTIONS: Readonly<Record<string, Option>> = {
  sim: { help: "Use the simulated bench in place of real instruments" },
  trace: { help: "Show every operation and bus command on standard error" },
  record: { value: "FILE", help: "Record every operation in a new file" },
  replay: { value: "FILE", help: "Use a recording in place of the instruments" },
  rename: { value: "NOW=RECORDED", repeats: true, help: "For --replay: a resource or port whose name has changed" },
};

type Layer = Parameters<Promises["withLayer"]>[0];

function renamed(pair: string): [string, string] {
  const [, now, recorded] = /^([^=]+)=(.+)$/.exec(pair) ?? [];
  if (now === undefined) throw new UsageError(`--rename must be NOW=RECORDED, not ${JSON.stringify(pair)}`);
  return [now, recorded];
}

/** From the instruments upwards. */
function layersFor({ flag, text, texts }: Arguments, stop: AbortSignal): Layer[] {
  const [record, replay] = [text("record"), text("replay")];
  const rename = Object.fromEntries(texts("rename").map(renamed));
  if (flag("rename") && replay === undefined) throw new UsageError("--rename needs --replay");
  const onWarning = (warning: string): void => report(printable(warning));
  const replayOptions = {
    rename,
    onWarning,
    // A command that was stopped cannot have used up its recording.
    get allowLeftovers(): boolean {
      return stop.aborted;
    },
  };
  return [
    ...flag("sim") ? [Sim.layer] : [],
    ...replay === undefined ? [] : [Trace.replay(replay, replayOptions)],
    ...record === undefined ? [] : [Trace.record(record, { onWarning })],
    ...flag("trace") ? [Trace.layer()] : [],
  ];
}

/** Runs `use` with the API that {@link BACKEND_OPTIONS} ask for. */
export async function withBackend<A>(
  given: Arguments,
  stop: AbortSignal,
  use: (api: Promises) => Promise<A>,
): Promise<A> {
  async function within(below: Promises, [layer, ...above]: readonly Layer[]): Promise<A> {
    if (layer === undefined) return await use(below);
    const api = below.withLayer(layer);
    try {
      // A layer is built for its first call. A file that cannot be used must stop the command before it begins.
      await api.from(Trace.isReplaying)();
      const result = await within(api, above);
      await api.close();
      return result;
    } catch (error) {
      // What is left of a recording says nothing once the command has failed.
      await api.close().catch(() => {});
      throw error;
    }
  }
  return await within(promises, layersFor(given, stop));
}
