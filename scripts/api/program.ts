import { join } from "node:path";
import ts from "typescript";
import { fetchPackage } from "../ship/packages.ts";

const OPTIONS: ts.CompilerOptions = {
  strict: true,
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  lib: ["lib.esnext.d.ts", "lib.webworker.d.ts"],
  types: [],
  allowImportingTsExtensions: true,
  noEmit: true,
};

/** The declaration files of the language and of Effect, which every program shares. */
const declarations = new Map<string, ts.SourceFile>();

/** Loads a module for the compiler. Effect is the only package whose types are part of the API. */
export async function loadProgram(entry: string, effect?: string): Promise<ts.Program> {
  const folder = effect && (await fetchPackage(effect))[0].folder;
  const paths = folder ? { [`npm:${effect}/*`]: [join(folder, "dist", "*.d.ts")] } : {};
  const options = { ...OPTIONS, paths };
  const host = ts.createCompilerHost(options);
  // Most of Effect's declarations are comments, which are slow to parse.
  host.getSourceFile = (path, settings) => {
    if (declarations.has(path)) return declarations.get(path);
    const text = host.readFile(path);
    if (text === undefined) return undefined;
    const jsDocParsingMode = path.endsWith(".d.ts") ? ts.JSDocParsingMode.ParseNone : ts.JSDocParsingMode.ParseAll;
    const file = ts.createSourceFile(path, text, { ...settings as ts.CreateSourceFileOptions, jsDocParsingMode });
    if (file.isDeclarationFile) declarations.set(path, file);
    return file;
  };
  return ts.createProgram([entry], options, host);
}
