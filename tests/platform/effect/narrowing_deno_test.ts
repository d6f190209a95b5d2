import { test } from "uvu";
import * as assert from "uvu/assert";
import { denoPath, repoPath } from "../../support/paths.ts";
import { run } from "../../support/run.ts";

test("the compiler narrows reasons, and refuses wrong ones", async () => {
  const { code, stderr } = await run(denoPath, ["check", repoPath("tests/platform/effect/narrowing.ts")], {
    cwd: repoPath(),
    timeout: 200_000,
  });
  assert.is(code, 0, stderr);
});

test.run();
