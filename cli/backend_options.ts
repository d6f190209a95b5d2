import { type Promises, promises, Sim } from "../mod.ts";
import type { Arguments } from "./arguments.ts";
import type { Option } from "./command.ts";

/** The options that choose where instruments are found. */
export const BACKEND_OPTIONS: Readonly<Record<string, Option>> = {
  sim: { help: "Use the simulated bench in place of real instruments" },
};

/** Runs `use` with the API that {@link BACKEND_OPTIONS} ask for. */
export async function withBackend<A>(given: Arguments, use: (api: Promises) => Promise<A>): Promise<A> {
  if (!given.flag("sim")) return await use(promises);
  const api = promises.withLayer(Sim.layer);
  return use(api).finally(api.close);
}
