import type { Call } from "./call.ts";

/** Wakes whoever waits for some state to change. */
export class Signal {
  readonly #listeners: Set<() => void> = new Set();

  /** Calls every listener. */
  notify(): void {
    for (const listener of [...this.#listeners]) listener();
  }

  /** Returns the function that removes the listener. */
  subscribe(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** Resolves once `ready` holds, testing it now and after each notice. Rejects if `call` aborts first. */
  async until(ready: () => boolean, call: Call): Promise<void> {
    while (!ready()) {
      let unsubscribe: (() => void) | undefined;
      try {
        await call.race(new Promise<void>((resolve) => unsubscribe = this.subscribe(resolve)));
      } finally {
        unsubscribe?.();
      }
    }
  }
}
