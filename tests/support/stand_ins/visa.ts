import { openLibrary, readCString } from "../../../drivers/platform/runtime/ffi.ts";
import { SIGNATURES } from "../../../drivers/transports/vendor_visa/library.ts";
import { compileLibrary } from "../compile_c.ts";
import { repoPath } from "../paths.ts";
import { useLibraries } from "./settings.ts";

export const compileVisa = (flags = []) => compileLibrary(repoPath("tests/support/stand_ins/visa/visa.c"), flags);

const action = (name, ...parameters) => ({ name: `stand_in_${name}`, parameters, result: "void" });
const gauge = (name, result = "i32") => ({ name: `stand_in_${name}`, parameters: [], result });

/**
 * Puts a fresh stand-in in the settings, beside the `others` libraries. Gives its controls, and its VISA functions as
 * another program has them.
 */
export async function useStandIn(flags = [], others = {}) {
  const path = compileVisa(flags);
  useLibraries({ ...others, visa: path });
  const { functions } = await openLibrary("the stand-in", [path], {
    ...SIGNATURES,
    reset: action("reset"),
    cutReply: action("cut_reply"),
    failNext: action("set_next_failure", "i32"),
    postponeFailure: action("set_calls_before_failure", "i32"),
    setDeaf: action("set_is_deaf", "i32"),
    delayOpening: action("set_open_delay", "i32"),
    delayEnabling: action("set_enable_delay", "i32"),
    cutWrite: action("set_cut_write", "i32"),
    tokens: gauge("tokens", "pointer"),
    remoteMode: gauge("remote_mode"),
    waits: gauge("waits"),
    readers: gauge("readers"),
    handles: gauge("handles"),
  });
  functions.reset();
  return { ...functions, path, received: () => readCString(functions.tokens()).split(" ").slice(0, -1) };
}
