import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, openSync } from "node:fs";
import { denoPath, repoPath } from "../support/paths.ts";
import { openPty } from "../support/pty.ts";

/** Runs the command with a pseudo-terminal as its input and outputs. `body(pty, exited)` sits at the keyboard. */
export async function atTerminal(args, env, body) {
  const pty = await openPty();
  const device = openSync(pty.path, constants.O_RDWR | constants.O_NOCTTY);
  const command = [denoPath, "run", "-A", "--quiet", repoPath("cli/main.ts"), ...args];
  const child = spawn("sh", ["-c", 'exec "$@" <>"$TERMINAL" >&0 2>&0', "sh", ...command], {
    env: { ...process.env, ...env, TERM: "xterm", TERMINAL: pty.path },
    stdio: "ignore",
  });
  try {
    await body(pty, once(child, "exit").then(([code]) => code));
  } finally {
    child.kill("SIGKILL");
    closeSync(device);
    await pty.hangUp();
  }
}
