// Each way of getting benchwire, followed as docs/install.md gives it. All start at once, since they mostly wait.
import { copyFileSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { denoPath, repoPath } from "../../support/paths.ts";
import { CLONE, folderWith, makeClone, succeed, VERSION } from "./workshop.ts";

const page = readFileSync(repoPath("docs/install.md"), "utf8");

/** The first example in a language under a heading of the page. */
export function example(heading, language) {
  const section = page.split(/^#+ /m).find((text) => text.startsWith(`${heading}\n`));
  const [, code] = new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\`$`, "m").exec(section);
  return code.replaceAll("/path/to/benchwire", CLONE).replaceAll("VERSION", VERSION);
}

export const shell = (lines, cwd) => succeed(["bash", "-ec", lines], { cwd });

/** A user's program, in both APIs. It prints the identity of the resource that it is given, twice. */
const program = (effect, benchwire) => `
  import process from "node:process";
  import { Effect } from "${effect}";
  import { promises, Visa } from "${benchwire}";
  const session = await promises.open(process.argv[2], { timeout: 30000 });
  console.log(await session.query("*IDN?"));
  await session.close();
  const identify = Effect.flatMap(Visa.open(process.argv[2], { timeout: 30000 }), (opened) => opened.query("*IDN?"));
  console.log(await Effect.runPromise(Effect.scoped(identify)));`;

const denoProgram = program(/npm:effect@[\d.]+/.exec(page)[0], join(CLONE, "mod.ts"));

const cloned = makeClone();
const task = (name) => cloned.then(() => succeed([denoPath, "task", name], { cwd: CLONE }));

/** The project is moved after the install, as it is on its way to an offline computer. */
async function installed(heading) {
  const first = folderWith({ "package.json": '{ "type": "module" }', "program.js": program("effect", "benchwire") });
  await shell(example(heading, "sh"), first);
  const cwd = folderWith();
  renameSync(first, cwd);
  return { cwd, command: [join(cwd, "node_modules/.bin/benchwire")], program: ["node", "program.js"] };
}

async function executable() {
  await task("compile");
  const cwd = folderWith();
  copyFileSync(join(CLONE, "dist/benchwire"), join(cwd, "benchwire"));
  return { cwd, command: [join(cwd, "benchwire")], env: { PATH: "", TMPDIR: folderWith(), HOME: folderWith() } };
}

async function denoImport() {
  await cloned;
  const cwd = folderWith({ "program.ts": denoProgram });
  const deno = [denoPath, "run", "--quiet", "-A"];
  return { cwd, command: [...deno, join(CLONE, "cli/main.ts")], program: [...deno, "program.ts"] };
}

/** With an empty cache that it may not fill, Deno has the bundles and nothing else. */
async function denoBundles() {
  await cloned;
  const [sources, cwd] = [folderWith({ "program.ts": denoProgram }), folderWith()];
  await succeed([denoPath, "bundle", "--output", join(cwd, "program.js"), "program.ts"], { cwd: sources });
  await succeed([denoPath, "bundle", "--output", join(cwd, "command.js"), "cli/main.ts"], { cwd: CLONE });
  const deno = [denoPath, "run", "--cached-only", "-A"];
  return { cwd, command: [...deno, "command.js"], program: [...deno, "program.js"], env: { DENO_DIR: folderWith() } };
}

/** Each gives `command`, perhaps `program`, and the `cwd` and `env` to run them with. */
export const WAYS = {
  "Deno import": denoImport(),
  "Deno bundle": denoBundles(),
  "executable": executable(),
  "tarball": task("npm").then(() => installed("npm")),
  "git install": cloned.then(() => installed("From git")),
};

/** A way that fails does so in the tests that wait for it. */
export const allSettled = Promise.allSettled(Object.values(WAYS));
