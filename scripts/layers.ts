import { posix } from "node:path";

/** From the top down. A file may import from its own folder, from its own row, and from the rows below. */
const LAYERS: readonly (readonly string[])[] = [
  ["cli/"],
  ["mod.ts"],
  ["drivers/promises/"],
  ["drivers/measure/"],
  ["drivers/instruments/"],
  ["drivers/server/", "drivers/trace/"],
  ["drivers/api/"],
  ["drivers/simulator/"],
  ["drivers/transports/"],
  ["drivers/platform/"],
  ["wasm/", "deno.json"],
];

const rowOf = (path: string): number => LAYERS.findIndex((row) => row.some((start) => path.startsWith(start)));

/** What one source file does against the layering. `path` is from the top of the repository. */
export function layerFaults(path: string, source: string): string[] {
  const code = source.replace(/^\s*(\/\/|\/?\*).*$/gm, "");
  const faults = rowOf(path) < 0 ? ["is in no layer"] : [];
  if (/\bDeno\.[a-z]/.test(code) && !path.startsWith("drivers/platform/runtime/")) {
    faults.push("uses Deno outside drivers/platform/runtime");
  }
  for (const [, specifier] of code.matchAll(/(?:^(?:import|export|\})[^"`\n]*|import\()"([^"]+)"(?:\)| with|;)/gm)) {
    if (specifier.startsWith("npm:") && !/\/deps\//.test(path)) {
      faults.push(`imports ${specifier} outside a deps folder`);
    }
    if (!specifier.startsWith(".")) continue;
    const target = posix.join(posix.dirname(path), specifier);
    const allowed = path.startsWith("cli/") ? rowOf(target) === 0 || rowOf(target) === 1 : rowOf(target) >= rowOf(path);
    if (!allowed) faults.push(`imports ${target}`);
  }
  return faults.map((fault) => `${path} ${fault}`);
}
