// Runs the uvu suites, each in its own process: test.ts [--node | --peers] [PATH-PREFIX...]
import { spawn } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { bundleAllForNode, provideKoffi } from "./bundle_for_node.ts";
import { type Tally, tally } from "./tally.ts";
import { ROOT } from "./tools.ts";

/** A long fault run takes as long as it takes. */
const SUITE_LIMIT_MS = Deno.env.has("FAULT_OPERATIONS") ? 3_600_000 : 300_000;

const onNode = Deno.args.includes("--node");
const peers = Deno.args.includes("--peers");
const prefixes = Deno.args.filter((argument) => !argument.startsWith("--")).map((path) => path.replace(/^\.\//, ""));

function findSuites(): string[] {
  return readdirSync(join(ROOT, "tests"), { recursive: true, encoding: "utf8" })
    .map((path) => `tests/${path.replaceAll("\\", "/")}`)
    .filter((path) => path.endsWith("_test.ts") && path.startsWith("tests/peers/") === peers)
    .filter((path) => !onNode || !path.endsWith("_deno_test.ts"))
    .filter((path) => prefixes.length === 0 || prefixes.some((prefix) => path.startsWith(prefix)))
    .sort();
}

function execute([command, ...args]: string[]): Promise<{ code: number | null; output: string }> {
  // A user's own settings must not send a test to real instruments.
  const inherited = Object.entries(Deno.env.toObject()).filter(([name]) => !name.startsWith("BENCHWIRE_"));
  const env = {
    ...Object.fromEntries(inherited),
    NO_COLOR: "1",
    BENCHWIRE_REPOSITORY: ROOT,
    BENCHWIRE_DENO: Deno.execPath(),
  };
  const child = spawn(command, args, { cwd: ROOT, env, stdio: ["ignore", "pipe", "pipe"] });
  let output = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => output += text);
  const limit = setTimeout(() => {
    output += `\nStopped after ${SUITE_LIMIT_MS / 1000} s.`;
    child.kill("SIGKILL");
  }, SUITE_LIMIT_MS);
  return new Promise((resolve) => {
    // A child of the suite may outlive it and keep its pipes open.
    child.on("exit", () => setTimeout(() => [child.stdout, child.stderr].forEach((stream) => stream.destroy()), 500));
    child.on("error", (error) => resolve({ code: null, output: error.message }));
    child.on("close", (code) => resolve({ code, output }));
  }).finally(() => clearTimeout(limit)) as ReturnType<typeof execute>;
}

async function runSuite(suite: string, bundle: string | undefined): Promise<Tally> {
  const started = performance.now();
  const { code, output } = await execute(bundle ? ["node", bundle] : [Deno.execPath(), "run", "--quiet", "-A", suite]);
  const result = tally(code, output);
  const seconds = ((performance.now() - started) / 1000).toFixed(1);
  console.log(`${result.failed === 0 ? "ok  " : "FAIL"} ${suite} (${result.passed}, ${seconds} s)`);
  if (result.failed > 0 || Deno.env.has("FAULT_OPERATIONS")) console.log(output);
  return result;
}

const waiting = findSuites();
const total = { passed: 0, failed: waiting.length === 0 ? 1 : 0 };
if (waiting.length === 0) console.log("No suite matches.");
const folder = mkdtempSync(join(tmpdir(), "benchwire-suites-"));
try {
  if (onNode) await provideKoffi(folder);
  const bundles = onNode ? await bundleAllForNode(waiting, folder) : undefined;
  // Suites spend much of their time waiting, so one more than the cores keeps those busy.
  await Promise.all(Array.from({ length: Math.min(availableParallelism() + 1, 8) }, async () => {
    for (let suite: string | undefined; (suite = waiting.shift()) !== undefined;) {
      const { passed, failed } = await runSuite(suite, bundles?.get(suite));
      total.passed += passed;
      total.failed += failed;
    }
  }));
} finally {
  rmSync(folder, { recursive: true });
}
console.log(`${total.passed} passed, ${total.failed} failed`);
Deno.exit(total.failed === 0 ? 0 : 1);
