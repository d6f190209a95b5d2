import { Buffer } from "node:buffer";
import process from "node:process";
import { run } from "../../cli/run.ts";

let last = Promise.resolve();

/** Runs a command line as `cli` does, but in this process, which saves a start-up. Such runs take turns. */
export function inProcess(args, { cwd = process.cwd() } = {}) {
  const outcome = last.then(async () => {
    const output = { stdout: "", stderr: "" };
    const home = process.cwd();
    const originals = Object.keys(output).map((name) => {
      const { write, isTTY } = process[name];
      const capture = (data, done) => (output[name] += Buffer.from(data).toString(), done?.(), true);
      Object.assign(process[name], { write: capture, isTTY: false });
      return [process[name], { write, isTTY }];
    });
    process.chdir(cwd);
    try {
      return { code: await run(args), ...output };
    } finally {
      process.chdir(home);
      for (const [stream, members] of originals) Object.assign(stream, members);
    }
  });
  last = outcome.catch(() => {});
  return outcome;
}
