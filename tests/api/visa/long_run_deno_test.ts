import { test } from "uvu";
import * as assert from "uvu/assert";
import { pathToFileURL } from "node:url";
import { repoPath } from "../../support/paths.ts";
import { startDeno } from "../../support/run.ts";

const PROGRAM = `
import { AsyncLocalStorage } from "node:async_hooks";
import { Effect } from "effect";
import { Sim, Visa } from "${pathToFileURL(repoPath("mod.ts"))}";

const storage = new AsyncLocalStorage();
const heap = () => (gc(), Deno.memoryUsage().heapUsed);
const program = Effect.gen(function* () {
  const meter = yield* Visa.open("GPIB0::22::INSTR");
  const heapAfter = function* (calls) {
    while (calls-- > 0) yield* meter.getAttribute("timeout");
    return heap();
  };
  const before = yield* heapAfter(1000);
  return { growth: (yield* heapAfter(20_000)) - before, store: storage.getStore() };
});
const outcome = storage.run("mine", () => Effect.runPromise(Effect.provide(Effect.scoped(program), Sim.layer)));
console.log(JSON.stringify(await outcome));
`;

test("a fiber that makes call after call keeps its async context, and nothing else", async () => {
  const { code, stdout, stderr } = await startDeno(["-A", "--v8-flags=--expose-gc", "-"], { input: PROGRAM }).finished;
  assert.is(code, 0, stderr);
  const { growth, store } = JSON.parse(stdout);
  assert.is(store, "mine");
  assert.ok(growth < 2e6, `the heap grew by ${growth} bytes`);
});

test.run();
