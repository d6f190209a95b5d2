import { execFileSync } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import process from "node:process";

const FLAGS = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-O1", "-pthread"];

function compile(source: string, flags: string[], extension: string): string {
  const hash = createHash("sha256").update(JSON.stringify(flags)).update(readFileSync(source));
  const headers = readdirSync(dirname(source)).filter((name) => name.endsWith(".h")).sort();
  for (const header of headers) hash.update(readFileSync(join(dirname(source), header)));

  const folder = join(tmpdir(), `benchwire-c-${process.getuid?.() ?? 0}`);
  const output = join(folder, `${basename(source, ".c")}-${hash.digest("hex").slice(0, 16)}${extension}`);
  if (existsSync(output)) return output;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // The rename is atomic, so suites that compile the same file at once never see half of it.
  const draft = `${output}.${randomUUID()}`;
  execFileSync("cc", [...FLAGS, source, "-o", draft, ...flags], { stdio: ["ignore", "inherit", "inherit"] });
  renameSync(draft, output);
  return output;
}

/** Compiles a C file to a program and gives its path. It is kept until the file, a header beside it or `flags` change. */
export function compileProgram(source: string, flags: string[] = []): string {
  return compile(source, flags, "");
}

/** The same for a shared library. */
export function compileLibrary(source: string, flags: string[] = []): string {
  return compile(source, ["-shared", "-fPIC", ...flags], ".so");
}
