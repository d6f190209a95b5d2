import { readFileSync } from "node:fs";
import { join } from "node:path";
import { commandBreaks, listCommands } from "./commands.ts";
import { typeBreaks } from "./compare_types.ts";
import { listTypes } from "./list_types.ts";
import { loadProgram } from "./program.ts";

/** The public API. A folder holds it as types.txt and commands.txt. */
export interface Listing {
  readonly types: string;
  readonly commands: string;
}

export const PARTS = ["types", "commands"] as const;

/** Lists the checkout at `root`, and names its public functions that have no doc comment. */
export async function listApi(root: string): Promise<Listing & { readonly undocumented: readonly string[] }> {
  const { imports } = JSON.parse(readFileSync(join(root, "deno.json"), "utf8"));
  const { text, undocumented } = listTypes(await loadProgram(join(root, "mod.ts"), imports.effect.replace("npm:", "")));
  return {
    types: text,
    commands: await listCommands(root),
    undocumented: undocumented.map((place) => place.slice(join(root, "/").length)),
  };
}

export function readListing(folder: string): Listing {
  const [types, commands] = PARTS.map((part) => readFileSync(join(folder, `${part}.txt`), "utf8"));
  return { types, commands };
}

/** Holds the API as it is `now` to the listings in `folder`: current/, released/ and accepted_breaks.txt. */
export function apiFaults(now: Listing, folder: string): string[] {
  const [current, released] = ["current", "released"].map((name) => readListing(join(folder, name)));
  const breaks = [...typeBreaks(released.types, now.types), ...commandBreaks(released.commands, now.commands)];
  const accepted = readFileSync(join(folder, "accepted_breaks.txt"), "utf8").split("\n")
    .filter((line) => line !== "" && !line.startsWith("#"));
  return [
    ...breaks.filter((line) => !accepted.includes(line)).map((line) => `Breaks the released API: ${line}`),
    ...accepted.filter((line) => !breaks.includes(line)).map((line) => `Accepted, but no break: ${line}`),
    ...PARTS.filter((part) => now[part] !== current[part])
      .map((part) => `api/current/${part}.txt is out of date; run \`deno task api\``),
  ];
}
