import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { denoPath, repoPath } from "./paths.ts";
import { start } from "./run.ts";

/**
 * Runs example command lines as a shell would, in an empty folder with the simulator on. `serve` and `panel` run until
 * they have printed their address.
 */
export async function runShellLines(script) {
  const cwd = mkdtempSync(join(tmpdir(), "benchwire-example-"));
  const env = { BENCHWIRE_SIM: "1", DENO: denoPath, MAIN: repoPath("cli/main.ts"), CONFIG: repoPath("deno.json") };
  const lines = script.replaceAll("\\\n", " ").split("\n").filter((line) => /^[^#]/.test(line));
  try {
    for (const line of lines) {
      const endless = /^benchwire (serve|panel)\b/.test(line);
      const define = `benchwire() { ${endless ? "exec" : ""} "$DENO" run -A --quiet --config "$CONFIG" "$MAIN" "$@"; }`;
      assert.match(line, /(^|\| )benchwire /, `nothing runs the example line: ${line}`);
      const { child, printed, finished } = start("bash", ["-c", `set -o pipefail; ${define}; ${line}`], { cwd, env });
      if (endless) await printed(/TCPIP|http:/).then(() => child.kill("SIGINT"));
      const { code, stderr } = await finished;
      assert.is(code, 0, `${line}\n${stderr}`);
    }
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
