// What the scripts that compile the core have in common.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { ROOT } from "./tools.ts";

export const C_FLAGS: string[] = ["-std=c11", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", "-Icore"];

const SANITIZER_FLAGS = ["-O1", "-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

/** Paths from the repository's root, sorted, so that a build does not depend on the place or the file system. */
export function filesIn(folder: string, ending: string): string[] {
  return readdirSync(join(ROOT, folder)).filter((name) => name.endsWith(ending)).sort()
    .map((name) => `${folder}/${name}`);
}

/** Runs a program, by default in the repository's root, and throws unless it succeeds. */
export function run(program: string, args: string[], cwd: string = ROOT): void {
  const { error, status, signal } = spawnSync(program, args, { cwd, stdio: "inherit" });
  if (error) throw new Error(`Could not run ${program}. Is it installed? See docs/core.md.`, { cause: error });
  if (status !== 0) throw new Error(`${program} failed with ${signal ?? `status ${status}`}.`);
}

export function inTemporaryFolder<Result>(use: (folder: string) => Result): Result {
  const folder = mkdtempSync(join(tmpdir(), "benchwire-core-"));
  try {
    return use(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** Links each of `mains` with the sanitized core into `folder`, and gives the programs' names. */
export function buildSanitized(compiler: string, mains: string[], folder: string, extra: string[] = []): string[] {
  const flags = [...C_FLAGS, ...SANITIZER_FLAGS, ...extra];
  const sources = filesIn("core", ".c");
  run(compiler, [...flags, "-c", ...sources.map((source) => join(ROOT, source))], folder);
  const objects = sources.map((source) => join(folder, `${basename(source, ".c")}.o`));
  return mains.map((main) => {
    const name = basename(main, ".c");
    run(compiler, [...flags, main, ...objects, "-lm", "-o", join(folder, name)]);
    return name;
  });
}
