import { run } from "./run.ts";

/** Debian's own Python, which is the one that sees the peers' packages. */
export const PYTHON = "/usr/bin/python3";

/** Runs a Python program without blocking our servers, and gives what it printed. */
export async function python(program, args = [], options = {}) {
  const { code, stdout, stderr } = await run(PYTHON, ["-c", program, ...args.map(String)], options);
  if (code !== 0) throw new Error(`Python ended with ${code}:\n${stderr}`);
  return stdout;
}
