import process from "node:process";
import { runtime } from "./environment.ts";

export interface ExitAction {
  /** It cannot wait for anything. */
  run(): void;
  /** Undoes `run`, because the program has gone on after all. */
  revert(): void;
}

const actions: Set<ExitAction> = new Set();
let installed = false;

const runAll = (): void => actions.forEach((action) => action.run());
const nodeHandlerExists = (): boolean => process.listenerCount("uncaughtException") > 0;

/** Nothing tells whether a later listener will handle the error, except that the program is still there afterwards. */
function onDenoError(event: Event): void {
  if (event.defaultPrevented || nodeHandlerExists()) return;
  runAll();
  queueMicrotask(() => event.defaultPrevented && actions.forEach((action) => action.revert()));
}

function install(): void {
  installed = true;
  process.on("exit", runAll);
  if (runtime !== "deno") return;
  // Deno has no exit event after an uncaught error. For a rejection, the web's listeners have had their turn by now.
  process.on("uncaughtExceptionMonitor", (_, origin) => {
    if (origin === "unhandledRejection" && !nodeHandlerExists()) runAll();
  });
}

/** Runs `action` as the program ends, also by an uncaught error, but not by a signal. Gives the function that cancels. */
export function atExit(action: ExitAction): () => void {
  if (!installed) install();
  if (runtime === "deno") {
    // It goes behind the listeners that the program has by now.
    globalThis.removeEventListener("error", onDenoError);
    globalThis.addEventListener("error", onDenoError);
  }
  actions.add(action);
  return () => void actions.delete(action);
}
