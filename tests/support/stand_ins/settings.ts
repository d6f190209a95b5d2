import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";

/** A folder for this process's settings, locks and libraries. */
export const scratch = mkdtempSync(join(tmpdir(), "benchwire-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export const ABSENT = join(scratch, "absent.so");

/**
 * Makes benchwire.toml name these libraries: `visa`, `gpib` and `libusb`. One that is left out is named as a file that
 * does not exist, so that no test reaches this computer's own. Null leaves one to the usual search.
 */
export function useLibraries(libraries = {}) {
  const lines = Object.entries({ visa: ABSENT, gpib: ABSENT, libusb: ABSENT, ...libraries })
    .filter(([, path]) => path !== null).map(([name, path]) => `${name} = ${JSON.stringify(path)}`);
  process.env.BENCHWIRE_LOCKS = join(scratch, "locks");
  process.env.BENCHWIRE_CONFIG = join(scratch, "benchwire.toml");
  writeFileSync(process.env.BENCHWIRE_CONFIG, ["[libraries]", ...lines].join("\n"));
}
