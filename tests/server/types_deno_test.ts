import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";

const ROOT = new URL("../../", import.meta.url);

const ACCEPTED = [
  '(await promises.Server.start("X", { socket: 0, hislip: 0 })).names.hislip.length;',
  '(await promises.Server.start("X", { vxi11: 0, signal, open: { timeout: 1 } })).ports.vxi11.toFixed();',
  '(await promises.Server.start("X", plain)).names.hislip.length;',
  '(await promises.Server.start("X", { ...plain, signal })).ports.vxi11.toFixed();',
  '(await promises.Server.start("X", { hislip: maybe })).names.hislip.length;',
  'await (await promises.Server.start("X", { socket: 0, onProblem: (error) => error.detail })).close();',
  '{ const all: Server.Running = await promises.Server.start("X", { socket: 0 }); all.names.socket.length; }',
  '{ const one = await promises.Server.start("X", { socket: 0 }); const all: Server.Running = one; all.ports.socket.toFixed(); }',
  '(await promises.from(Server).start("X", { hislip: 0 })).names.hislip.length;',
  'given(Server.start("X", { hislip: 0 })).names.hislip.length;',
  'given(Server.start("X", plain)).ports.hislip.toFixed();',
];
const REFUSED = [
  '(await promises.Server.start("X", { socket: 0 })).names.hislip.length;',
  '(await promises.Server.start("X", { hislip: 0, signal })).ports.socket.toFixed();',
  'await promises.Server.start("X", { socket: 0, hislipp: 0 });',
  'given(Server.start("X", { socket: 0, vxi11: 0 })).names.hislip.length;',
  'given(Server.start("X", { socket: 0, host: "::1" })).ports.vxi11.toFixed();',
];

test("only the protocols that are served have a name and a port", () => {
  const lines = [
    `import { promises, Server } from "${new URL("mod.ts", ROOT)}";`,
    `import type { Effect } from "${new URL("drivers/platform/deps/effect.ts", ROOT)}";`,
    "declare const plain: Server.Options, maybe: number | undefined, signal: AbortSignal;",
    "declare function given<A, E, R>(effect: Effect.Effect<A, E, R>): A;",
    ...ACCEPTED,
    ...REFUSED,
  ];
  const folder = mkdtempSync(join(tmpdir(), "benchwire-"));
  try {
    const [program, config] = [join(folder, "program.ts"), fileURLToPath(new URL("deno.json", ROOT))];
    writeFileSync(program, lines.join("\n"));
    const { stderr } = spawnSync(process.execPath, ["check", "--config", config, program], {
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
