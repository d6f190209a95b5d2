import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import process from "node:process";
import * as assert from "uvu/assert";
import { denoPath, repoPath } from "../../support/paths.ts";
import { run } from "../../support/run.ts";

export const VERSION = JSON.parse(readFileSync(repoPath("deno.json"), "utf8")).version;

const root = mkdtempSync(join(tmpdir(), "benchwire-shipping-"));
export const removeWorkshop = () => rmSync(root, { recursive: true, force: true });

/** A new folder outside the repository, with these files in it. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(root, "folder-"));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

const tools = folderWith();
symlinkSync(denoPath, join(tools, "deno"));
const ENVIRONMENT = { PATH: `${tools}${delimiter}${process.env.PATH}`, npm_config_prefer_offline: "true" };

/** Runs a program that must succeed, and gives its output. */
export async function succeed([program, ...args], { env, ...options } = {}) {
  const { code, stdout, stderr } = await run(program, args, {
    timeout: 280_000,
    env: { ...ENVIRONMENT, ...env },
    ...options,
  });
  assert.is(code, 0, `${[program, ...args].join(" ")} ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** A clean repository that holds the working tree as it is now: nothing ignored, so no node_modules. */
export const CLONE = join(root, "benchwire");

export async function makeClone() {
  const listed = await succeed(["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    cwd: repoPath(),
  });
  for (const path of listed.split("\0").filter((path) => path && existsSync(repoPath(path)))) {
    mkdirSync(dirname(join(CLONE, path)), { recursive: true });
    cpSync(repoPath(path), join(CLONE, path));
  }
  const author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=false"];
  for (const step of [["init"], ["add", "--all"], [...author, "commit", "--no-verify", "--message", "Working tree"]]) {
    await succeed(["git", ...step], { cwd: CLONE });
  }
}
