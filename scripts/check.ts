// Format and lint for everything; types, layers and the public API for the source.
import { join } from "node:path";
import { apiFaults, listApi } from "./api/listing.ts";
import { sourceFaults } from "./layers.ts";
import { librarySources, ROOT, runTool, sourcesIn } from "./tools.ts";

const library = librarySources();
const typed = [...library.keys(), ...sourcesIn("scripts", "examples"), "npm/prepare.ts"];
// The tools run beside the checks of this process.
const tools = Promise.allSettled(
  [["fmt", "--check"], ["lint"], ["check", ...typed]].map((args) => runTool(Deno.execPath(), args)),
);
const api = await listApi(ROOT);
const faults = [
  ...sourceFaults(library),
  ...apiFaults(api, join(ROOT, "api")),
  ...api.undocumented.map((place) => `${place} is public, and has no doc comment`),
  ...(await tools).flatMap((result) => result.status === "rejected" ? [result.reason.message] : []),
];
for (const fault of faults) console.error(fault);
if (faults.length > 0) Deno.exit(1);
console.log(`Format, lint, types, layers and the public API are in order (${library.size} source files).`);
