import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { VERSION } from "../../drivers/platform/version.ts";
import { ROOT, runTool } from "../tools.ts";
import { NPM_SPECIFIER } from "./packages.ts";

export const LIBRARY_ENTRY = "mod.ts";
export const COMMAND_ENTRY = "cli/main.ts";

/** The text of files, by their paths from the top of the repository or the package. */
export type Files = ReadonlyMap<string, string>;

/** An entry point and all that it imports, at once or later. */
export async function sourcesOf(entry: string): Promise<Files> {
  const graph = JSON.parse(await runTool(Deno.execPath(), ["info", "--json", entry]));
  const sources = new Map<string, string>();
  for (const { specifier, error } of graph.modules as { specifier: string; error?: string }[]) {
    if (error !== undefined) throw new Error(`${entry} cannot be loaded: ${error}`);
    if (!specifier.startsWith("file:")) continue;
    const path = fileURLToPath(specifier);
    sources.set(relative(ROOT, path).replaceAll("\\", "/"), readFileSync(path, "utf8"));
  }
  // Node 20 refuses an import of JSON, or warns about it.
  sources.delete("deno.json");
  return edited(
    sources,
    (text, path) =>
      path === "drivers/platform/version.ts"
        ? text.replace(/^import .*\n+/, "").replace("manifest.version", JSON.stringify(VERSION))
        : text,
  );
}

export function edited(files: Files, edit: (text: string, path: string) => string): Files {
  return new Map([...files].map(([path, text]) => [path, edit(text, path)]));
}

/** The version of each package that the sources import, by name. */
export function dependenciesOf(sources: Files): Map<string, string> {
  const versions = new Map<string, string>();
  for (const [path, text] of sources) {
    if (!path.includes("/deps/")) continue;
    for (const [, name, version] of text.matchAll(NPM_SPECIFIER)) {
      if (!/^\d+\.\d+\.\d+/.test(version)) throw new Error(`${path} must pin ${name} to one version`);
      if ((versions.get(name) ?? version) !== version) throw new Error(`${path} pins a second version of ${name}`);
      versions.set(name, version);
    }
  }
  return new Map([...versions].sort());
}

/** Names packages as Node does: "npm:name@1.2.3/path" becomes "name/path". */
export function withBareSpecifiers(text: string): string {
  return text.replace(NPM_SPECIFIER, '"$1$3"');
}

export function writeFiles(folder: string, files: Files): void {
  for (const [path, text] of files) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  }
}

/** Runs `use` on a temporary folder that holds these files and nothing else. */
export async function staged<A>(files: Files, use: (folder: string) => Promise<A>): Promise<A> {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-build-"));
  try {
    writeFiles(folder, files);
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The files under a folder whose names end this way. */
export function readFiles(folder: string, ending: string): Files {
  const paths = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((path) => path.endsWith(ending));
  return new Map(paths.map((path) => [path.replaceAll("\\", "/"), readFileSync(join(folder, path), "utf8")]));
}
