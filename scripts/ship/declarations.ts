import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import process from "node:process";
import { runTool } from "../tools.ts";
import { asJson } from "./manifest.ts";
import { fetchPackage } from "./packages.ts";
import { dependenciesOf, edited, type Files, LIBRARY_ENTRY, readFiles, staged, withBareSpecifiers } from "./sources.ts";

const TYPESCRIPT = `@typescript/typescript-${process.platform}-${process.arch}@7.1.2`;
export const NODE_TYPES = { name: "@types/node", version: "20.19.43" } as const;

const COMPILER_OPTIONS = {
  strict: true,
  target: "esnext",
  module: "nodenext",
  types: ["node"],
  allowImportingTsExtensions: true,
  preserveSymlinks: true,
  declaration: true,
  emitDeclarationOnly: true,
  // `deno task check` checks the source. Types are still inferred.
  noCheck: true,
  rootDir: ".",
  outDir: "types",
};

const RELATIVE_IMPORT = /((?:from |import\(|import )"\.[^"]*)\.[jt]s"/g;

/** The pinned TypeScript compiler's executable. */
export async function typeScriptCompiler(): Promise<string> {
  const [{ folder }] = await fetchPackage(TYPESCRIPT);
  return join(folder, "lib", process.platform === "win32" ? "tsc.exe" : "tsc");
}

/** The declarations of the public API, with the types that only a full compiler can infer. */
export function declare(library: Files): Promise<Files> {
  const files = new Map([
    ...edited(library, withBareSpecifiers),
    ["package.json", asJson({ type: "module" })],
    ["tsconfig.json", asJson({ compilerOptions: COMPILER_OPTIONS, files: [LIBRARY_ENTRY] })],
  ]);
  return staged(files, async (cwd) => {
    const pins = [...dependenciesOf(library), Object.values(NODE_TYPES)].map((pin) => pin.join("@"));
    for (const { name, folder } of (await Promise.all(pins.map(fetchPackage))).flat()) {
      const link = join(cwd, "node_modules", name);
      if (folder === undefined || !existsSync(folder) || existsSync(link)) continue;
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(folder, link, "junction");
    }
    await runTool(await typeScriptCompiler(), ["--project", "."], { cwd });
    return publicPart(
      edited(readFiles(join(cwd, "types"), ".d.ts"), (text) => text.replace(RELATIVE_IMPORT, '$1.js"')),
    );
  });
}

function publicPart(all: Files): Files {
  const entry = LIBRARY_ENTRY.replace(/ts$/, "d.ts");
  // Sessions are AsyncDisposable, whatever target the user compiles for.
  const reached = new Map([[entry, `/// <reference lib="esnext.disposable" />\n${all.get(entry)}`]]);
  for (const [path, text] of reached) {
    for (const [, start] of text.matchAll(RELATIVE_IMPORT)) {
      const imported = posix.join(posix.dirname(path), `${start.split('"')[1]}.d.ts`);
      // An example in a comment may import a file that is not ours.
      if (all.has(imported) && !reached.has(imported)) reached.set(imported, all.get(imported)!);
    }
  }
  return reached;
}
