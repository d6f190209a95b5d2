import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { runTool } from "../tools.ts";

/** An npm package in Deno's cache. */
export interface Package {
  readonly name: string;
  readonly version: string;
  readonly folder: string;
}

/** A pinned specifier in source text. Its groups are the name, the version and the path inside the package. */
export const NPM_SPECIFIER: RegExp = /"npm:((?:@[\w.-]+\/)?[\w.-]+)@([^"/]+)([^"]*)"/g;

/** Finds a package such as `name@1.2.3`, and fetches it if need be. Those that it depends on follow it. */
export async function fetchPackage(pinned: string): Promise<[Package, ...Package[]]> {
  const info = await runTool(Deno.execPath(), ["info", "--json", "--no-config", "--no-lock", `npm:${pinned}`]);
  const entries = Object.values<Package & { localPath: string }>(JSON.parse(info).npmPackages);
  const all = entries.map(({ name, version, localPath }) => ({ name, version, folder: localPath }));
  const wanted = all.find(({ name, version }) => `${name}@${version}` === pinned);
  if (wanted?.folder === undefined) throw new Error(`Deno does not say where it keeps ${pinned}`);
  return [wanted, ...all.filter((other) => other !== wanted)];
}

/** The licences that must travel with a bundle of these packages. */
export function licenceText(packages: readonly Package[]): string {
  return packages.map(({ name, version, folder }) => {
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|third_party_notices)/i.test(file)).sort();
    if (files.length === 0) throw new Error(`${name} has no licence file`);
    return [`==== ${name} ${version} ====`, ...files.map((file) => readFileSync(join(folder, file), "utf8"))].join(
      "\n\n",
    );
  }).join("\n");
}
