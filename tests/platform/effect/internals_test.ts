import { Effect, Scope } from "effect";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  dropSavedContext,
  mayHoldResources,
  runsWithoutSavedContext,
} from "../../../drivers/platform/deps/effect_internals.ts";

const unreachable = () => assert.unreachable("a context that is still in use was destroyed");

test("a saved context of the known shape is destroyed once and dropped", () => {
  let destroyed = 0;
  const fiber = { _asyncContext: { emitDestroy: () => destroyed++ } };
  dropSavedContext(fiber);
  dropSavedContext(fiber);
  assert.equal([destroyed, fiber._asyncContext], [1, undefined]);
});

test("a fiber whose field is absent, different or read-only is left as it is", () => {
  const different = [null, 7, "text", {}, { emitDestroy: true }, () => {}].map((_asyncContext) => ({ _asyncContext }));
  for (const fiber of [{}, ...different, Object.freeze({ _asyncContext: { emitDestroy: unreachable } })]) {
    const before = { ...fiber };
    dropSavedContext(fiber);
    assert.equal(fiber, before);
  }
});

test("a fiber that has a context while it runs is taken to need it", async () => {
  assert.not(runsWithoutSavedContext({ _asyncContext: { emitDestroy: unreachable } }));
  assert.ok(await Effect.runPromise(Effect.withFiber((fiber) => Effect.succeed(runsWithoutSavedContext(fiber)))));
});

test("a scope is taken to hold something unless it is known to be empty", () => {
  const scope = Scope.makeUnsafe();
  assert.not(mayHoldResources(scope));
  Effect.runSync(Scope.addFinalizer(scope, Effect.void));
  for (const each of [scope, {}, { state: null }, { state: 0 }, { state: {} }]) assert.ok(mayHoldResources(each));
});

test.run();
