import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import process from "node:process";
import { denoPath, repoPath } from "./paths.ts";

/** Starts a program. `finished` gives its exit code and output; `printed` waits for a match in either stream. */
export function start(command, args, { env = {}, input, timeout = 60_000, cwd } = {}) {
  // Deno grants every permission to a Deno that it sees in a command line, and after `kill` it hides the exit code.
  const [program, ...rest] = command === denoPath
    ? ["/bin/sh", "-c", 'exec "$TEST_DENO" "$@"', "sh", ...args]
    : [command, ...args];
  const child = spawn(program, rest, { cwd, env: { ...process.env, NO_COLOR: "1", TEST_DENO: denoPath, ...env } });
  child.kill = (signal = "SIGTERM") =>
    child.exitCode === null && child.signalCode === null && process.kill(child.pid, signal);
  const chunks = { stdout: [], stderr: [] };
  const text = (name) => Buffer.concat(chunks[name]).toString();
  for (const name of ["stdout", "stderr"]) child[name].on("data", (chunk) => chunks[name].push(chunk));
  child.stdin.on("error", () => {});
  if (input !== null) child.stdin.end(input);
  const limit = setTimeout(() => child.kill("SIGKILL"), timeout);
  const finished = new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code, signal) => {
      resolve({ code, signal, stdout: text("stdout"), stderr: text("stderr"), bytes: Buffer.concat(chunks.stdout) });
    });
  }).finally(() => clearTimeout(limit));
  const printed = (pattern) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const match = pattern.exec(text("stdout")) ?? pattern.exec(text("stderr"));
        if (match) resolve(match);
      };
      child.stdout.on("data", look);
      child.stderr.on("data", look);
      finished.then(({ stderr }) => reject(new Error(`ended without printing ${pattern}:\n${stderr}`)), reject);
      look();
    });
  return { child, finished, printed };
}

export const run = (command, args, options) => start(command, args, options).finished;

export const startDeno = (args, options) =>
  start(denoPath, ["run", "--quiet", "--config", repoPath("deno.json"), ...args], options);

/** Starts the `benchwire` command. Pass `input: null` to keep its standard input open. */
export const startCli = (args, options) => startDeno(["-A", repoPath("cli/main.ts"), ...args], options);

export const cli = (args, options) => startCli(args, options).finished;
