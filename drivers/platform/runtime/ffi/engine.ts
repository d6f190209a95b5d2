import { IoError } from "../../errors/io_error.ts";
import { runtime } from "../environment.ts";
import { errnoName, messageOf, missingPermission } from "../system_error.ts";
import { denoEngine } from "./deno_engine.ts";
import { nodeEngine } from "./node_engine.ts";
import type { Engine } from "./types.ts";

let loading: Promise<Engine> | undefined;
let loaded: Engine | undefined;

/** Either the package is missing, or the one that has its addon for this system, which koffi reports with no code. */
function lacksKoffi(thrown: unknown): boolean {
  return /MODULE_NOT_FOUND$/.test(errnoName(thrown) ?? "") || /native Koffi module/.test(messageOf(thrown));
}

export async function loadEngine(): Promise<Engine> {
  try {
    return loaded ??= runtime === "deno" ? denoEngine() : await (loading ??= nodeEngine());
  } catch (thrown) {
    const advice = lacksKoffi(thrown) ? "; install the package again, with its optional dependencies" : "";
    const detail = `cannot call native code: ${messageOf(thrown)}${advice}`;
    throw missingPermission(thrown, "call native code", "--allow-ffi") ??
      new IoError("VI_ERROR_LIBRARY_NFOUND", detail, { cause: thrown });
  }
}

/** The engine, which the first `openLibrary` has loaded. */
export function engine(): Engine {
  if (loaded === undefined) throw new Error("no native library has been opened yet");
  return loaded;
}
