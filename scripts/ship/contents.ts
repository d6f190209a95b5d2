import { bundleCommand, bundledPackages } from "./command.ts";
import { declare } from "./declarations.ts";
import { commandPath } from "./manifest.ts";
import { packModules } from "./modules.ts";
import { licenceText } from "./packages.ts";
import { COMMAND_ENTRY, type Files, sourcesOf } from "./sources.ts";

/** What is built for the npm package, by tarball or from git: modules, declarations and the command. */
export async function packageContents(library: Files): Promise<Files> {
  const [modules, declarations, command] = await Promise.all([packModules(library), declare(library), commandFiles()]);
  return new Map([...modules, ...declarations, ...command]);
}

/** The command, and the licences of the packages that are bundled in it. */
export async function commandFiles(): Promise<Files> {
  const sources = await sourcesOf(COMMAND_ENTRY);
  const path = commandPath();
  return new Map([
    [path, `#!/usr/bin/env node\n${await bundleCommand(sources)}`],
    [path.replace(/\.\w+$/, ".LICENSES.txt"), licenceText(await bundledPackages(sources))],
  ]);
}
