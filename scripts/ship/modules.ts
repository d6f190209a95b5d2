import { join } from "node:path";
import { VERSION } from "../../drivers/platform/version.ts";
import { runTool } from "../tools.ts";
import { asJson } from "./manifest.ts";
import { edited, type Files, LIBRARY_ENTRY, readFiles, staged, withBareSpecifiers } from "./sources.ts";

/** The library as ES modules, from `deno pack`. That packs every file it finds, so it sees the sources alone. */
export function packModules(library: Files): Promise<Files> {
  const config = asJson({ name: "@benchwire/benchwire", version: VERSION, exports: `./${LIBRARY_ENTRY}` });
  return staged(new Map([...library, ["deno.json", config]]), async (cwd) => {
    // Its own declarations would lose every inferred type; --allow-slow-types leaves them out.
    const options = ["--allow-slow-types", "--allow-dirty", "--no-source-maps", "--output", "packed.tgz"];
    await runTool(Deno.execPath(), ["pack", ...options], { cwd });
    await runTool("tar", ["-xzf", "packed.tgz"], { cwd });
    return edited(readFiles(join(cwd, "package"), ".js"), withBareSpecifiers);
  });
}
