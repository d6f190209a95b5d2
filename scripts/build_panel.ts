// Bundles the front panel's browser code, cli/panel/page/, into the one script that the command embeds.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, runTool } from "./tools.ts";

export const PAGE_SCRIPT: string = join(ROOT, "cli/panel/generated/page.js");

const HEADER = `// deno-fmt-ignore-file
// deno-lint-ignore-file
// Generated from cli/panel/page/ by \`deno task panel\`. Do not edit.
`;

export async function bundlePage(): Promise<string> {
  const options = ["--quiet", "--platform=browser", "--minify"];
  return HEADER + await runTool(Deno.execPath(), ["bundle", ...options, "cli/panel/page/main.ts"]);
}

if (import.meta.main) {
  const script = await bundlePage();
  mkdirSync(dirname(PAGE_SCRIPT), { recursive: true });
  writeFileSync(PAGE_SCRIPT, script);
  console.log(`Wrote cli/panel/generated/page.js (${Math.round(script.length / 1000)} kB).`);
}
