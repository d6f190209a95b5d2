import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { openLibrary, readCString } from "../../../drivers/host/ffi.ts";
import { SIGNATURES } from "../../../drivers/transports/vendor_visa/library.ts";
import { compileLibrary } from "../compile_c.ts";
import { repoPath } from "../paths.ts";

export const compileVisa = (flags = []) => compileLibrary(repoPath("tests/support/stand_ins/visa/visa.c"), flags);

/** A folder for this process's settings, locks and libraries. */
export const folder = mkdtempSync(join(tmpdir(), "benchwire-visa-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

/** Makes benchwire.toml name that library. */
export function useLibrary(path) {
  process.env.BENCHWIRE_LOCKS = join(folder, "locks");
  process.env.BENCHWIRE_CONFIG = join(folder, "benchwire.toml");
  writeFileSync(process.env.BENCHWIRE_CONFIG, `[libraries]\nvisa = ${JSON.stringify(path)}\n`);
}

const action = (name, ...parameters) => ({ name: `stand_in_${name}`, parameters, result: "void" });
const gauge = (name, result = "i32") => ({ name: `stand_in_${name}`, parameters: [], result });

/** Puts a fresh stand-in in the settings. Gives its controls, and its VISA functions as another program has them. */
export async function useStandIn(flags = []) {
  const path = compileVisa(flags);
  useLibrary(path);
  const { functions } = await openLibrary("the stand-in", [path], {
    ...SIGNATURES,
    reset: action("reset"),
    cutReply: action("cut_reply"),
    failNext: action("set_next_failure", "i32"),
    postponeFailure: action("set_calls_before_failure", "i32"),
    setDeaf: action("set_is_deaf", "i32"),
    delayOpening: action("set_open_delay", "i32"),
    tokens: gauge("tokens", "pointer"),
    remoteMode: gauge("remote_mode"),
    waits: gauge("waits"),
    readers: gauge("readers"),
    handles: gauge("handles"),
  });
  functions.reset();
  return { ...functions, path, received: () => readCString(functions.tokens()).split(" ").slice(0, -1) };
}
