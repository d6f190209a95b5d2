import { existsSync } from "node:fs";
import { readFile, rm, writeFile } from "node:fs/promises";
import { dirname, isAbsolute, join, relative } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { IoError } from "../../mod.ts";
import { type Command, UsageError } from "../command.ts";
import { print } from "../output.ts";
import { MESSAGE_BASED, REGISTER_BASED } from "./new_driver_templates.ts";

const PACKAGE = "benchwire";
const PREFIX = /^[A-Za-z0-9][\w-]{0,63}$/;

export const newDriver: Command = {
  usage: "PREFIX",
  details: "Writes PREFIX.ts and PREFIX_test.ts in the working folder. It never overwrites a file.",
  options: {
    register: { help: "For a register-based VXI module" },
    js: { help: "Write .mjs files, which Node 20 runs" },
  },
  examples: ["benchwire new-driver acme100", "benchwire new-driver acme200 --register"],
  async run({ args: [prefix], flag }) {
    if (!PREFIX.test(prefix)) {
      throw new UsageError(
        `PREFIX must be up to 64 letters, digits, - and _, as in acme100, not ${JSON.stringify(prefix)}`,
      );
    }
    const [driverFile, testFile] = ["", "_test"].map((suffix) => `${prefix}${suffix}.${flag("js") ? "mjs" : "ts"}`);
    const found = await findLibrary(process.cwd());
    const names = { prefix, driverFile, library: found ?? PACKAGE };
    const template = flag("register") ? REGISTER_BASED : MESSAGE_BASED;
    await createAll([[driverFile, template.driver(names)], [testFile, template.test(names)]]);

    const onNode = flag("js") ? `node ${testFile}` : `node ${testFile} (Node 22.18 or later; for Node 20, use --js)`;
    print(`Wrote ${driverFile} and ${testFile}. To run the test:`);
    if (found === undefined) print(`  install the ${PACKAGE} package in this folder, and then`);
    print(`  deno run ${testFile}`);
    if (names.library === PACKAGE) print(`  or: ${onNode}`);
  },
};

/** What a file in `folder` imports benchwire as: the package if that is installed, or else the source that is running. */
async function findLibrary(folder: string): Promise<string | undefined> {
  for (let at = folder;; at = dirname(at)) {
    const settings = await readFile(join(at, "deno.json"), "utf8").catch(() => "");
    if (existsSync(join(at, "node_modules", PACKAGE)) || /"benchwire"\s*:\s*"\S+"/.test(settings)) return PACKAGE;
    if (at === dirname(at)) break;
  }
  // In a bundle or an executable, this file has no place of its own.
  const here: string | undefined = import.meta.url;
  if (!here?.endsWith("/cli/commands/new_driver.ts")) return undefined;
  const source = new URL("../../mod.ts", here);
  if (source.protocol !== "file:") return source.href;
  const path = relative(folder, fileURLToPath(source)).replaceAll("\\", "/");
  return isAbsolute(path) || path.startsWith("../../../") ? source.href : path.replace(/^(?!\.\.\/)/, "./");
}

/** Writes all of the files, or none. */
async function createAll(files: readonly (readonly [path: string, text: string])[]): Promise<void> {
  const made: string[] = [];
  for (const [path, text] of files) {
    try {
      await writeFile(path, text, { flag: "wx" });
      made.push(path);
    } catch (cause) {
      await Promise.all(made.map((each) => rm(each)));
      const { code, message } = cause as NodeJS.ErrnoException;
      const problem = code === "EEXIST" ? "it exists already; choose another prefix" : message;
      throw new IoError("VI_ERROR_FILE_ACCESS", `cannot write ${path}: ${problem}`, { cause });
    }
  }
}
