import { Effect } from "../../platform/deps/effect.ts";

/** A flag that can be waited for. */
export class Latch {
  readonly #waiting: Set<() => void> = new Set();
  #isSet = false;

  readonly whenSet: Effect.Effect<void> = Effect.callback<void>((resume) => {
    const wake = (): void => resume(Effect.void);
    if (this.#isSet) return wake();
    this.#waiting.add(wake);
    return Effect.sync(() => this.#waiting.delete(wake));
  });

  set(isSet: boolean): void {
    this.#isSet = isSet;
    if (!isSet) return;
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const wake of waiting) wake();
  }
}
