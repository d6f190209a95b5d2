import { readFileSync } from "node:fs";
import { join } from "node:path";
import { KOFFI } from "../bundle_for_node.ts";
import { ROOT, runTool } from "../tools.ts";
import { fetchPackage, type Package } from "./packages.ts";
import { COMMAND_ENTRY, dependenciesOf, edited, type Files, staged } from "./sources.ts";

/**
 * The command as one CommonJS script, which needs no package but koffi. Node starts it several times sooner than it
 * does the modules, and the parts that the source imports late still run only when they are needed.
 */
export function bundleCommand(sources: Files): Promise<string> {
  const lock = readFileSync(join(ROOT, "deno.lock"), "utf8");
  const files = new Map([...withDirectEffectImports(sources), ["deno.json", "{}"], ["deno.lock", lock]]);
  return staged(files, async (cwd) => {
    const options = ["--format=cjs", "--minify", "--external", KOFFI, "--output", "command.cjs"];
    await runTool(Deno.execPath(), ["bundle", "--quiet", ...options, COMMAND_ENTRY], { cwd });
    return `"use strict";\n${readFileSync(join(cwd, "command.cjs"), "utf8").replaceAll(KOFFI, "koffi")}`;
  });
}

/** The packages whose code is inside the bundle. */
export async function bundledPackages(sources: Files): Promise<Package[]> {
  const pins = [...dependenciesOf(sources)].map((pin) => pin.join("@")).filter((pin) => `npm:${pin}` !== KOFFI);
  return (await Promise.all(pins.map(fetchPackage))).flat();
}

/** The bundler keeps the whole of a namespace that is exported again, but only the used parts of an imported one. */
function withDirectEffectImports(sources: Files): Files {
  const exported = sources.get("drivers/platform/deps/effect.ts")!.matchAll(/^export \* as (\w+) from ("[^"]+");$/gm);
  const modules = new Map([...exported].map(([, name, specifier]) => [name, specifier]));
  return edited(
    sources,
    (text) =>
      text.replace(/^import \{([^}]*)\} from "[./\w]*\/deps\/effect\.ts";$/gm, (statement, list: string) => {
        const names = list.split(",").map((name) => name.trim()).filter((name) => name && !name.startsWith("type "));
        if (!names.every((name) => modules.has(name))) return statement;
        return names.map((name) => `import * as ${name} from ${modules.get(name)};`).join(" ");
      }),
  );
}
