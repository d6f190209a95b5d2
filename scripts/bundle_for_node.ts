import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT, runTool } from "./tools.ts";

/** koffi's pinned specifier, such as npm:koffi@1.2.3. It holds a binary, and so stays outside a bundle. */
export const KOFFI: string =
  /npm:koffi@[\d.]+/.exec(readFileSync(join(ROOT, "drivers/platform/deps/koffi.ts"), "utf8"))![0];

/** Bundles a program into one ES module that Node 20 runs, given a node_modules with koffi above it. */
export async function bundleForNode(entry: string, output: string): Promise<void> {
  await bundle(["--output", output, entry], [output]);
}

/** The same for many programs in one run, which is far quicker. Their paths are from the top of the repository. */
export async function bundleAllForNode(entries: readonly string[], folder: string): Promise<Map<string, string>> {
  const outputs = new Map(entries.map((entry) => [entry, join(folder, entry.replace(/\.ts$/, ".js"))]));
  // The outputs are laid out from the entries' common folder, which mod.ts makes the top.
  await bundle(["--outdir", folder, "mod.ts", ...entries], [...outputs.values()]);
  writeFileSync(join(folder, "package.json"), JSON.stringify({ type: "module" }));
  return outputs;
}

async function bundle(args: readonly string[], outputs: readonly string[]): Promise<void> {
  await runTool(Deno.execPath(), ["bundle", "--quiet", "--external", KOFFI, ...args]);
  for (const output of outputs) writeFileSync(output, readFileSync(output, "utf8").replaceAll(KOFFI, "koffi"));
}

/** Gives `folder` a node_modules with koffi, which is installed once for each computer. */
export async function provideKoffi(folder: string): Promise<void> {
  const spec = KOFFI.slice("npm:".length);
  const cache = join(tmpdir(), `benchwire-${spec}`);
  if (!existsSync(cache)) {
    const fresh = `${cache}-${Deno.pid}`;
    mkdirSync(fresh);
    await runTool("npm", ["install", "--prefix", fresh, "--ignore-scripts", spec], { cwd: fresh });
    if (!existsSync(cache)) renameSync(fresh, cache);
    rmSync(fresh, { recursive: true, force: true });
  }
  symlinkSync(join(cache, "node_modules"), join(folder, "node_modules"));
}

if (import.meta.main) await bundleForNode(Deno.args[0], Deno.args[1]);
