// Builds the npm package with dnt, into dist/dnt. dnt comes from JSR, so this needs the internet.
import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { commandFiles } from "./ship/contents.ts";
import { NODE_TYPES } from "./ship/declarations.ts";
import { asJson, packageManifest } from "./ship/manifest.ts";
import { LIBRARY_ENTRY, sourcesOf, writeFiles } from "./ship/sources.ts";
import { ROOT } from "./tools.ts";

// Held in a variable, so that checking the scripts does not fetch it.
const DNT = "jsr:@deno/dnt@0.43.2";

const outDir = join(ROOT, "dist", "dnt");
// dnt fills in the paths of its own layout.
const { main: _main, types: _types, exports: _exports, ...manifest } = packageManifest(
  await sourcesOf(LIBRARY_ENTRY),
  "",
);

const { build } = await import(DNT);
rmSync(outDir, { recursive: true, force: true });
await build({
  cwd: ROOT,
  entryPoints: [`./${LIBRARY_ENTRY}`],
  outDir,
  shims: {},
  polyfills: false,
  scriptModule: false,
  declaration: "inline",
  // drivers/platform/runtime names the global `Deno` behind a test for it, which dnt's check would refuse without a shim.
  typeCheck: false,
  test: false,
  skipSourceOutput: true,
  compilerOptions: { target: "ES2023", lib: ["ESNext"] },
  package: { ...manifest, devDependencies: { [NODE_TYPES.name]: NODE_TYPES.version } },
});

// dnt cannot import files as text, as the panel does, so the command is the tarball's bundle.
writeFiles(outDir, await commandFiles());

// dnt lists every import as a plain dependency, peers and optional ones included.
const built = JSON.parse(readFileSync(join(outDir, "package.json"), "utf8"));
for (const name of Object.keys({ ...built.peerDependencies, ...built.optionalDependencies })) {
  delete built.dependencies[name];
}
writeFileSync(join(outDir, "package.json"), asJson(built));
for (const name of ["README.md", "LICENSE"]) copyFileSync(join(ROOT, name), join(outDir, name));
console.log("Wrote dist/dnt; `npm pack` there makes a tarball.");
