import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The top of the repository. */
export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

/** Runs a program to its end and gives its output. If it fails, the error shows what it printed. */
export async function runTool(command: string, args: string[], options: Deno.CommandOptions = {}): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(command, { args, cwd: ROOT, ...options }).output();
  const [output, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (!success) throw new Error(`${command} ${args.join(" ")} failed:\n${output}${errors}`);
  return output;
}

/** The TypeScript files in these folders, by their paths from the top of the repository. */
export function sourcesIn(...folders: string[]): string[] {
  return folders.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
      .filter((path) => path.endsWith(".ts"))
      .map((path) => `${folder}/${path.replaceAll("\\", "/")}`)
  ).sort();
}

/** The text of every source file that ships, by its path. */
export function librarySources(): Map<string, string> {
  const paths = ["mod.ts", ...sourcesIn("cli", "drivers", "wasm")];
  return new Map(paths.map((path) => [path, readFileSync(join(ROOT, path), "utf8")]));
}
