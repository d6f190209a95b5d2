import { openLibrary, readCString } from "../../drivers/platform/runtime/ffi.ts";
import { compileLibrary } from "./compile_c.ts";
import { withSettings } from "./gpib_bench.ts";
import { repoPath } from "./paths.ts";

const SETTER = { parameters: ["i32"], result: "void" };
const COUNTER = { parameters: [], result: "i32" };

/** The stand-in 488.2 library as board 0, and again as board 2. `c` has its functions for tests. */
export async function standInLibrary(flags = []) {
  const path = compileLibrary(repoPath("tests", "support", "stand_ins", "gpib.c"), flags);
  const { functions: c } = await openLibrary("the stand-in", [path], {
    stand_in_reset: { parameters: [], result: "void" },
    stand_in_unplug: SETTER,
    stand_in_unplug_after: SETTER,
    stand_in_fail: SETTER,
    stand_in_hold: SETTER,
    stand_in_option: { parameters: ["i32"], result: "i32" },
    stand_in_pulses: COUNTER,
    stand_in_remote_enables: COUNTER,
    stand_in_open_devices: COUNTER,
    stand_in_poll_time: COUNTER,
    stand_in_overlaps: COUNTER,
    stand_in_log: { parameters: ["i32", "pointer"], result: "void" },
  });
  const log = (tokens) => {
    const into = new Uint8Array(65536);
    c.stand_in_log(tokens, into);
    return readCString(into).trim();
  };
  c.stand_in_reset();
  const settings = withSettings(`[libraries]\ngpib = '${path}'\n[gpib.2]\nadapter = "library"\nboard = 0\n`);
  return { ...settings, c, path, commands: () => log(0), received: () => log(1).split(" ").filter(Boolean) };
}

/** Gives the function that adds a test with a fresh stand-in, compiled with `flags`. */
export function libraryTests(test) {
  return (name, body, flags) =>
    test(name, async () => {
      const bench = await standInLibrary(flags);
      await body({ ...bench, ...bench.api }).finally(bench.close);
    });
}
