// What the scripts that compile the core have in common.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT: string = fileURLToPath(new URL("..", import.meta.url));

export const C_FLAGS: string[] = ["-std=c11", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-Icore"];

export const SANITIZER_FLAGS: string[] = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

/** Paths from the repository's root, sorted, so that a build does not depend on the place or the file system. */
export function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(ROOT, folder)).filter((name) => name.endsWith(ending)).sort()
    .map((name) => `${folder}/${name}`);
}

/** Runs a program in the repository's root, and throws unless it succeeds. */
export function run(program: string, args: string[]): void {
  const { error, status, signal } = spawnSync(program, args, { cwd: ROOT, stdio: "inherit" });
  if (error) throw new Error(`Could not run ${program}. Is it installed? See docs/core.md.`, { cause: error });
  if (status !== 0) throw new Error(`${program} failed with ${signal ?? `status ${status}`}.`);
}
