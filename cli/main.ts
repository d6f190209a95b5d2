import process from "node:process";
import { describeFailure, report } from "./output.ts";
import { run } from "./run.ts";

// A reader such as `head` may close the pipe early. The command then stops as on Ctrl-C, and closes what it opened.
const outputLost = new AbortController();
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE" && !outputLost.signal.aborted) {
    report(describeFailure(new Error(`cannot write the output: ${error.message}`)));
    process.exitCode = 1;
  }
  outputLost.abort();
});
// There is nowhere left to report this, and it is no reason to lose a measurement.
process.stderr.on("error", () => {});

run(process.argv.slice(2), outputLost.signal).then((code) => process.exitCode ||= code);
