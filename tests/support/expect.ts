import { Buffer } from "node:buffer";
import * as assert from "uvu/assert";

export const bytes = (text) => new Uint8Array(Buffer.from(text, "latin1"));
export const text = (data) => Buffer.from(data).toString("latin1");
export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Awaits a promise that must fail with an IoError of that symbol, and gives the error. */
export async function failure(pending, symbol, message) {
  const outcome = await pending.then((value) => ({ value }), (error) => ({ error }));
  if (!("error" in outcome)) assert.unreachable(`expected ${symbol}, but got ${JSON.stringify(outcome.value)}`);
  assert.is(outcome.error.symbol, symbol, `expected ${symbol}, but got ${outcome.error.symbol}: ${outcome.error}`);
  if (message) assert.match(outcome.error.message, message);
  return outcome.error;
}

/** Waits until `condition` holds. */
export async function eventually(condition, limit = 10_000) {
  const deadline = performance.now() + limit;
  while (!await condition()) {
    if (performance.now() > deadline) assert.unreachable(`never came true: ${condition}`);
    await sleep(5);
  }
}
