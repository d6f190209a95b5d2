// Writes dist/benchwire-VERSION.tgz.
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { packageContents } from "./ship/contents.ts";
import { asJson, packageManifest, syncDependencies } from "./ship/manifest.ts";
import { LIBRARY_ENTRY, sourcesOf, staged } from "./ship/sources.ts";
import { ROOT, runTool } from "./tools.ts";

const library = await sourcesOf(LIBRARY_ENTRY);
if (syncDependencies(library) === "changed") console.log("The dependencies in package.json have changed; commit it.");

const files = new Map([
  ...await packageContents(library),
  ...["README.md", "LICENSE"].map((name) => [name, readFileSync(join(ROOT, name), "utf8")] as const),
  ["package.json", asJson(packageManifest(library, ""))],
]);
mkdirSync(join(ROOT, "dist"), { recursive: true });
// `deno pack` cannot put a command in its manifest, so npm closes the archive.
const report = await staged(
  files,
  (cwd) => runTool("npm", ["pack", "--json", "--pack-destination", join(ROOT, "dist")], { cwd }),
);
const [{ filename, size, entryCount }] = Object.values<Record<string, number>>(JSON.parse(report));
console.log(`Wrote dist/${filename} (${entryCount} files, ${Math.round(size / 1000)} kB).`);
