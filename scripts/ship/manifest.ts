// The package.json at the top of the repository is the manifest of every route. Its paths suit an install from git.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { VERSION } from "../../drivers/platform/version.ts";
import { ROOT } from "../tools.ts";
import { dependenciesOf, type Files } from "./sources.ts";

export type Manifest = { readonly name: string } & Readonly<Record<string, unknown>>;

/** Where an install from git keeps what the tarball has at its top. */
export const BUILD_FOLDER = "npm/build/";

const PATH = join(ROOT, "package.json");

/** A peer is one copy with the user's own. An optional one may be missing on a system that it has no binary for. */
const FIELDS: Readonly<Record<string, string>> = { effect: "peerDependencies", koffi: "optionalDependencies" };

/** What a user's project may have in place of the pinned version. A peers test runs the lowest of each. */
const RANGES: Readonly<Record<string, string>> = { effect: "^4.0.0" };

export const asJson = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;

const readManifest = (): Manifest => JSON.parse(readFileSync(PATH, "utf8"));

const without = (manifest: Manifest, keys: RegExp): Manifest =>
  Object.fromEntries(Object.entries(manifest).filter(([key]) => !keys.test(key))) as Manifest;

function withDependencies(manifest: Manifest, library: Files): Manifest {
  const fields: Record<string, Record<string, string>> = {};
  for (const [name, version] of dependenciesOf(library)) {
    (fields[FIELDS[name] ?? "dependencies"] ??= {})[name] = RANGES[name] ?? version;
  }
  return { ...without(manifest, /dependencies$/i), ...fields };
}

/** npm reads a git dependency's package.json before anything is built, so it has to repeat the source's pins. */
export function syncDependencies(library: Files): "changed" | "unchanged" {
  const [old, wanted] = [readManifest(), withDependencies(readManifest(), library)].map(asJson);
  if (old === wanted) return "unchanged";
  writeFileSync(PATH, wanted);
  return "changed";
}

/** The manifest of the built package, whose modules are under `folder`. */
export function packageManifest(library: Files, folder: string): Manifest & { readonly version: string } {
  const { name, ...rest } = without(
    withDependencies(readManifest(), library),
    folder ? /^scripts$/ : /^(scripts|files)$/,
  );
  return JSON.parse(asJson({ name, version: VERSION, ...rest }).replaceAll(BUILD_FOLDER, folder));
}

/** The command's file, from the folder of the modules. */
export function commandPath(): string {
  return Object.values(readManifest().bin as Record<string, string>)[0].replace(BUILD_FOLDER, "");
}
