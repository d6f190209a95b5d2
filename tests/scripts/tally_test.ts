import { test } from "uvu";
import * as assert from "uvu/assert";
import { tally } from "../../scripts/tally.ts";

const summary = (total, passed, skipped) => `  Total:     ${total}\n  Passed:    ${passed}\n  Skipped:   ${skipped}\n`;

test("only a suite that ran all its tests and exited well has no failure", () => {
  assert.equal(tally(0, summary(3, 3, 0)), { passed: 3, failed: 0 });
  assert.equal(tally(1, summary(3, 1, 0)), { passed: 1, failed: 2 });
  assert.equal(tally(0, "• • "), { passed: 0, failed: 1 });
  assert.equal(tally(null, summary(3, 3, 0)), { passed: 3, failed: 1 });
  assert.equal(tally(0, summary(3, 3, 1)), { passed: 3, failed: 1 });
  assert.equal(tally(0, summary(0, 0, 0)), { passed: 0, failed: 1 });
});

test.run();
