import type { Call } from "./call.ts";

/** Gives callers their turns in the order in which they asked. A caller whose call aborts leaves the line. */
export class Mutex {
  #held = false;
  readonly #waiting: Set<() => void> = new Set();

  /** Takes the turn if it is free. */
  tryAcquire(): boolean {
    if (this.#held) return false;
    return this.#held = true;
  }

  acquire(call: Call): Promise<void> {
    if (call.reason !== undefined) return Promise.reject(call.reason);
    if (this.tryAcquire()) return Promise.resolve();
    return new Promise((resolve, reject) => {
      const grant = (): void => {
        detach();
        resolve();
      };
      this.#waiting.add(grant);
      const detach = call.onAbort((reason) => {
        this.#waiting.delete(grant);
        reject(reason.with({ detail: `${reason.detail} while waiting for an earlier call; nothing was sent` }));
      });
    });
  }

  release(): void {
    for (const grant of this.#waiting) {
      this.#waiting.delete(grant);
      return grant();
    }
    this.#held = false;
  }

  async run<A>(call: Call, work: () => Promise<A>): Promise<A> {
    if (!this.tryAcquire()) await this.acquire(call);
    try {
      call.check();
      return await work();
    } finally {
      this.release();
    }
  }
}
