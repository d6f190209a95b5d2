import { clearTimeout, setTimeout } from "node:timers";
import { Call } from "../../seams/call.ts";
import { NativeThread, type Results } from "./thread.ts";
import type { Step } from "./types.ts";

const SHARED_THREAD_WAIT_MS = 500;
const LONGEST_CLEAN_UP_MS = 2000;

let thread: NativeThread | undefined;
let turn: Promise<void> = Promise.resolve();

async function run<const S extends readonly Step<unknown>[]>(steps: S, call: Call | undefined): Promise<Results<S>> {
  const before = turn;
  let passTurn: () => void;
  let timer: ReturnType<typeof setTimeout> | undefined;
  turn = new Promise((resolve) => passTurn = resolve);
  try {
    await (call?.race(before) ?? before);
    const taken = thread ??= new NativeThread();
    // A thread that is only slow to start is not a stuck one.
    if (!taken.ready) await taken.run([], { call, background: true });
    timer = setTimeout(() => {
      thread = undefined;
      taken.close();
      passTurn();
    }, SHARED_THREAD_WAIT_MS);
    timer.unref();
    return await taken.run(steps, { call, background: true });
  } finally {
    clearTimeout(timer);
    void before.then(() => passTurn());
  }
}

/**
 * Runs steps that are quick unless a device misbehaves, such as opening it, on a thread that all callers share. Steps
 * that take long keep that thread, and later ones get a new one. `call` acts as it does in `NativeThread.run`.
 */
export function runOffLoop<const S extends readonly Step<unknown>[]>(steps: S, call: Call): Promise<Results<S>> {
  return run(steps, call);
}

/** The same for steps that undo or release something. They always run, but nobody waits long for them. */
export async function finishOffLoop(steps: readonly Step<unknown>[]): Promise<void> {
  await Call.run(LONGEST_CLEAN_UP_MS, (call) => call.race(run(steps, undefined))).catch(() => {});
}
