// Installs the package in a project that has the lowest Effect that it accepts.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { typeScriptCompiler } from "../../scripts/ship/declarations.ts";
import { denoPath, repoPath } from "../support/paths.ts";
import { CLONE, folderWith, makeClone, removeWorkshop, succeed, VERSION } from "./shipping/workshop.ts";

const read = (path) => readFileSync(repoPath(path), "utf8");
const LOWEST = /[\d.]+/.exec(JSON.parse(read("package.json")).peerDependencies.effect)[0];

const cwd = folderWith({
  "package.json": JSON.stringify({ type: "module", dependencies: { effect: LOWEST } }),
  "program.js": read("tests/peers/shipping/older_effect.js"),
  "consumer.ts": read("tests/peers/shipping/consumer.ts"),
  "narrowing.ts": read("tests/platform/effect/narrowing.ts").replace("../../../mod.ts", "benchwire"),
});

// uvu hides what a hook throws, so installing is the first test.
test("the package installs beside the lowest Effect", async () => {
  await makeClone();
  await succeed([denoPath, "task", "npm"], { cwd: CLONE });
  await succeed(["npm", "install", "--strict-peer-deps", join(CLONE, `dist/benchwire-${VERSION}.tgz`)], { cwd });
});
test.after(removeWorkshop);

test("the project keeps its older Effect, and has one copy", async () => {
  assert.is.not(JSON.parse(read("deno.json")).imports.effect, `npm:effect@${LOWEST}`);
  const copies = JSON.parse(await succeed(["npm", "query", "#effect"], { cwd }));
  assert.equal(copies.map(({ location, version }) => [location, version]), [["node_modules/effect", LOWEST]]);
});

test("sessions, drivers, reasons, spans and promises work on it", async () => {
  assert.match(await succeed(["node", "program.js"], { cwd }), "34401A");
});

test("the types hold on it, and reasons narrow", async () => {
  const compilerOptions = { strict: true, module: "nodenext", target: "es2022", types: [], noEmit: true };
  const files = ["consumer.ts", "narrowing.ts"];
  writeFileSync(join(cwd, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  assert.is(await succeed([await typeScriptCompiler(), "--project", "."], { cwd }), "");
});

test.run();
