import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";

const TYPES = new URL("../../../drivers/api/visa/session_types.ts", import.meta.url);
const CONFIG = fileURLToPath(new URL("../../../deno.json", import.meta.url));

const CALLS = ["effect.", "promise."].flatMap((session) =>
  ["readBlock§(", 'queryBlock§("A?", ', 'queryBlocks§("A?", '].map((call) => session + call)
);
const calls = (argument, options) => CALLS.map((call) => `${call.replace("§", argument)}${options});`);

const REFUSED = [
  ...calls('<"f32">', ""),
  ...calls('<"f32">', "{}"),
  ...calls('<"f32">', '{ byteOrder: "little" }'),
  ...calls('<"f32">', "{ type: undefined }"),
  ...calls('<"f32">', '{ type: "i16" }'),
  'promise.queryBlock("A?") satisfies Promise<Float32Array>;',
  'promise.queryBlock("A?", maybe) satisfies Promise<Float32Array>;',
];
const ACCEPTED = [
  ...calls("", ""),
  ...calls('<"u8">', ""),
  ...calls('<"f32">', '{ type: "f32" }'),
  ...calls("", "maybe"),
  'promise.queryBlock("A?", { timeout: 1 }) satisfies Promise<Uint8Array>;',
  'promise.readBlock({ type: "f32", signal: AbortSignal.abort() }) satisfies Promise<Float32Array>;',
  'promise.queryBlocks("A?", { type: "i16" }) satisfies Promise<{ data: Int16Array }[]>;',
  'promise.queryNumber("A?", { header: true, unit: "V" });',
];

test("a block's type argument does not compile without the option that makes it true", () => {
  const lines = [
    ...REFUSED,
    ...ACCEPTED,
    `import type { MessageSession } from "${TYPES}";`,
    'declare const effect: MessageSession, promise: MessageSession<"promise">, maybe: { type?: "f32" };',
  ];
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  try {
    writeFileSync(join(folder, "program.ts"), lines.join("\n"));
    const { stderr } = spawnSync(process.execPath, ["check", "--config", CONFIG, join(folder, "program.ts")], {
      encoding: "utf8",
      env: { ...process.env, NO_COLOR: "1" },
    });
    const faulty = new Set([...stderr.matchAll(/program\.ts:(\d+):/g)].map(([, line]) => lines[line - 1]));
    assert.equal([...faulty], REFUSED, stderr);
  } finally {
    rmSync(folder, { recursive: true });
  }
});

test.run();
