import { test } from "uvu";
import * as assert from "uvu/assert";
import { promises, Trace } from "../../mod.ts";
import { repoPath } from "../support/paths.ts";
import { stopsProgram } from "./recorded_program.ts";

const AS_RECORDED = [
  "VI_ERROR_TMO",
  "VI_ERROR_ABORT",
  false,
  "done",
  "bus",
  "done",
  "VI_ERROR_TMO",
  "done",
  "bus",
  "done",
  "done",
  "VI_ERROR_TMO",
  "done",
  "done",
  "INSTR_ERROR_CLOSE",
  "done",
  "VI_ERROR_TMO",
  "done",
  "done",
  "done",
];

test("a version 1 trace of drivers that time out, abort, stop and close replays whole", async () => {
  const api = promises.withLayer(Trace.replay(repoPath("tests/instruments/stops_version_1.jsonl")));
  assert.equal(await stopsProgram(api, () => {}), AS_RECORDED);
  await api.close();
});

test.run();
