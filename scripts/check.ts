// Format and lint for everything; types and the direction of imports for the source.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { layerFaults } from "./layers.ts";
import { ROOT, runTool } from "./tools.ts";

function sourcesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
      .filter((path) => path.endsWith(".ts"))
      .map((path) => `${folder}/${path.replaceAll("\\", "/")}`)
  );
}

const library = ["mod.ts", ...sourcesIn("cli", "drivers", "wasm")];
await runTool(Deno.execPath(), ["fmt", "--check"]);
await runTool(Deno.execPath(), ["lint"]);
await runTool(Deno.execPath(), ["check", ...library, ...sourcesIn("scripts", "examples"), "npm/prepare.ts"]);
const faults = library.flatMap((path) => layerFaults(path, readFileSync(join(ROOT, path), "utf8")));
if (faults.length > 0) throw new Error(`Imports must point one way:\n${faults.join("\n")}`);
console.log(`Format, lint, types and layers are in order (${library.length} source files).`);
