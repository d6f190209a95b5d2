// Takes the place of drivers/platform/deps/koffi.ts in the standalone executable. The system loads an addon only from a file.
import { existsSync, mkdtempSync, openSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import type { Koffi, loadKoffi as loadInstalled } from "../../drivers/platform/deps/koffi.ts";

type Loaded = Awaited<ReturnType<typeof loadInstalled>>;

const PREFIX = "benchwire-addon-";

export function loadKoffi(): Promise<Loaded> {
  const failures: string[] = [];
  // A locked-down computer may forbid programs in its temporary folder.
  for (const parent of [tmpdir, homedir]) {
    try {
      return Promise.resolve(loadIn(parent()));
    } catch (error) {
      failures.push((error as Error).message);
    }
  }
  const advice = `set ${
    process.platform === "win32" ? "TEMP" : "TMPDIR"
  } to a folder where programs may be written and run`;
  return Promise.reject(new Error(`${failures.join("; ")}; ${advice}`));
}

function loadIn(parent: string): Loaded {
  const folder = mkdtempSync(join(parent, `${PREFIX}${process.pid}-`));
  try {
    let addonPath = join(folder, "koffi.node");
    // Deno, which bundles this, refuses an import of the module.
    const { getAsset } = process.getBuiltinModule("node:sea");
    writeFileSync(addonPath, new Uint8Array(getAsset("koffi.node")), { flag: "wx", mode: 0o700 });
    // Threads load the addon later. On Linux an open descriptor serves them, so that even a kill leaves nothing behind.
    if (process.platform === "linux" && existsSync("/proc/self/fd")) {
      addonPath = `/proc/self/fd/${openSync(addonPath, "r")}`;
      remove(folder);
    } else {
      process.on("exit", () => remove(folder));
      removeLeftovers(parent, folder);
    }
    const addon = { exports: {} };
    process.dlopen(addon, addonPath);
    return { koffi: addon.exports as Koffi, addonPath };
  } catch (error) {
    remove(folder);
    throw error;
  }
}

/** Windows cannot delete a library that is loaded, so there each run clears up after those that have ended. */
function removeLeftovers(parent: string, own: string): void {
  for (const name of readdirSync(parent)) {
    const [, id] = new RegExp(`^${PREFIX}(\\d+)-\\w{6}$`).exec(name) ?? [];
    if (id !== undefined && join(parent, name) !== own && hasEnded(Number(id))) remove(join(parent, name));
  }
}

function hasEnded(id: number): boolean {
  try {
    // An earlier run may have had this one's number.
    return id === process.pid || !process.kill(id, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "ESRCH";
  }
}

function remove(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // It is in use, or another user's.
  }
}
