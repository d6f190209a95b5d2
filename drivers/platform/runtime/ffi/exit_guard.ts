import { writeSync } from "node:fs";
import process from "node:process";
import { inspect } from "node:util";
import { platform, runtime } from "../environment.ts";
import { engine } from "./engine.ts";
import { SYSTEM_LIBRARY } from "./types.ts";

/** A thread that may be inside a native call when the program ends. */
export interface Guarded {
  /** Shared with the thread: 1 during a job, otherwise 0. */
  readonly busy: Int32Array;
  interrupt(): void;
}

const GRACE_MS = 200;
const guarded: Set<Guarded> = new Set();
let installed = false;
let uncaught: { readonly error: unknown } | undefined;

/**
 * Node joins its workers as it exits, so one that is stuck in a native call would hang it. The guard then ends the
 * process itself. Deno does not wait for workers. Returns the function that stops guarding.
 */
export function guardExit(thread: Guarded): () => void {
  if (runtime === "node" && !installed) {
    installed = true;
    process.on("exit", onExit).on("uncaughtExceptionMonitor", (error) => {
      uncaught = process.listenerCount("uncaughtException") === 0 ? { error } : undefined;
    });
  }
  guarded.add(thread);
  return () => void guarded.delete(thread);
}

function onExit(code: number): void {
  for (const thread of guarded) thread.interrupt();
  if ([...guarded].every(({ busy }) => Atomics.wait(busy, 0, 1, GRACE_MS) !== "timed-out")) return;
  try {
    // What Node would still have done: the listeners after this one, and the report of a crash.
    const listeners = process.listeners("exit");
    for (const listener of listeners.slice(listeners.indexOf(onExit) + 1)) listener.call(process, code);
    if (uncaught !== undefined) writeSync(2, `${inspect(uncaught.error)}\n`);
  } finally {
    exitNow(Number(process.exitCode ?? code));
  }
}

function exitNow(code: number): void {
  for (const library of SYSTEM_LIBRARY) {
    try {
      const address = engine().open(library)(platform === "win32" ? "ExitProcess" : "_exit")!;
      engine().bind({ library, address, parameters: ["i32"], result: "void" })([code]);
    } catch {
      // The next name is tried.
    }
  }
}
