// Runs each tests/core/*_fuzz.c under libFuzzer and the sanitizers, for the given number of seconds each.
import { existsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { buildSanitized, filesIn, inTemporaryFolder, run } from "./c_build.ts";
import { ROOT } from "./tools.ts";

const seconds = process.argv[2] ?? "10";
if (!/^[1-9]\d{0,6}$/.test(seconds)) {
  console.error(`Usage: deno run -A scripts/fuzz_core.ts [SECONDS]\n"${seconds}" is not a positive whole number.`);
  process.exit(2);
}

inTemporaryFolder((folder) => {
  for (const target of buildSanitized("clang", filesIn("tests/core", "_fuzz.c"), folder, ["-fsanitize=fuzzer"])) {
    console.log(`Fuzzing ${target} for ${seconds} s`);
    const dictionary = join(ROOT, "tests/core", `${target}.dict`);
    run(join(folder, target), [
      `-max_total_time=${seconds}`,
      "-max_len=2048",
      "-timeout=10",
      "-verbosity=0",
      "-print_final_stats=1",
      `-artifact_prefix=${join(tmpdir(), `benchwire-${target}-`)}`,
      ...(existsSync(dictionary) ? [`-dict=${dictionary}`] : []),
    ]);
  }
});
