// Compiles the core natively under ASan and UBSan, and runs each tests/core/*_test.c against it.
import { join } from "node:path";
import process from "node:process";
import { buildSanitized, filesIn, inTemporaryFolder, run } from "./c_build.ts";

inTemporaryFolder((folder) => {
  const tests = filesIn("tests/core", "_test.c");
  for (const program of buildSanitized(process.env.CC ?? "clang", tests, folder)) run(join(folder, program), []);
  console.log(`${tests.length} programs passed under ASan and UBSan.`);
});
