// Compiles core/*.c into wasm/generated/. With --check it writes nothing, and fails if the files there differ.
import { Buffer } from "node:buffer";
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import process from "node:process";
import { C_FLAGS, filesIn, inTemporaryFolder, run } from "./c_build.ts";
import { ROOT } from "./tools.ts";

const EMCC_FLAGS = [
  "-O3",
  "-msimd128",
  "-mbulk-memory",
  "-mnontrapping-fptoint",
  "-msign-ext",
  "--no-entry",
  "-sSTANDALONE_WASM",
  "-sINITIAL_MEMORY=262144",
  "-sTOTAL_STACK=16384",
  "-Wl,--export=__heap_base",
];
const NOTICE = "// Generated from core/ by `deno task wasm`. Do not edit.\n";

function compile(sources: string[]): Uint8Array<ArrayBuffer> {
  return inTemporaryFolder((folder) => {
    run("emcc", [...C_FLAGS, ...EMCC_FLAGS, ...sources, "-o", join(folder, "core.wasm")]);
    return new Uint8Array(readFileSync(join(folder, "core.wasm")));
  });
}

/** A TypeScript signature for each CORE_EXPORT, so that a wrapper that falls behind its C fails to type-check. */
function signatures(source: string): string[] {
  const definitions = readFileSync(join(ROOT, source), "utf8").matchAll(/^CORE_EXPORT ([^(]*?)(\w+)\(([^)]*)\)/gm);
  return [...definitions].map(([, result, name, list]) => {
    const parameters = list === "void" ? [] : list.split(",").map((text) => `${text.match(/\w+$/)}: number`);
    return `${name}(${parameters.join(", ")}): ${result.trim() === "void" ? "void" : "number"};`;
  });
}

function errorSymbols(binary: Uint8Array<ArrayBuffer>): string[] {
  // Given no imports, this also proves that the core needs none.
  const { exports } = new WebAssembly.Instance(new WebAssembly.Module(binary));
  const memory = Buffer.from((exports.memory as WebAssembly.Memory).buffer);
  const errorAt = exports.error_at as (index: number) => number;
  const symbols: string[] = [];
  for (let entry = errorAt(0); entry !== 0; entry = errorAt(symbols.length)) {
    const start = memory.readUInt32LE(entry + 12);
    symbols.push(memory.toString("latin1", start, memory.indexOf(0, start)));
  }
  return symbols;
}

function formatted(source: string): string {
  const result = spawnSync(Deno.execPath(), ["fmt", "-"], { cwd: ROOT, input: NOTICE + source, encoding: "utf8" });
  if (result.status !== 0) throw new Error(`The generated code does not parse: ${result.stderr}`);
  return result.stdout;
}

function deliver(path: string, content: string): void {
  const file = join(ROOT, path);
  if (existsSync(file) && readFileSync(file, "utf8") === content) return;
  if (process.argv.includes("--check")) {
    console.error(`${path} is out of date. Run \`deno task wasm\` and commit the result.`);
    process.exitCode = 1;
    return;
  }
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.new`, content);
  renameSync(`${file}.new`, file);
}

const sources = filesIn("core", ".c");
const binary = compile(sources);
const base64 = Buffer.from(binary).toString("base64").replace(/.{1,120}/g, "$&\n");
deliver(
  "wasm/generated/binary.ts",
  formatted(`
    /** The functions of the core. Pointers are offsets into its memory, and booleans are 0 or 1. */
    export interface CoreFunctions {\n${sources.flatMap(signatures).join("\n")}\n}

    /** The WebAssembly module, in base64. */
    export const BINARY: string = \`\n${base64}\`;`),
);
deliver(
  "wasm/generated/error_symbol.ts",
  formatted(`
    /** The name of a status code. */
    export type ErrorSymbol = ${errorSymbols(binary).map((symbol) => `"${symbol}"`).join(" | ")};`),
);
if (!process.exitCode) console.log(`wasm/generated is up to date: ${binary.length} bytes of WebAssembly.`);
