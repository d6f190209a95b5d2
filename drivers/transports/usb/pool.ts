import { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";

export interface Lease<A> {
  readonly value: A;
  /** It never fails, and may be called twice. */
  release(): Promise<void>;
}

interface Entry<A> {
  readonly changing: Mutex;
  /** Those who hold it or are waiting for it. */
  users: number;
  value?: A;
}

/** Shares things that the system lets a program open only once. The last user closes them. */
export class Pool<A extends { close(): Promise<void> }> {
  readonly #entries: Map<string, Entry<A>> = new Map();

  async lease(key: string, call: Call, open: () => Promise<A>): Promise<Lease<A>> {
    const entry = this.#entries.get(key) ?? { changing: new Mutex(), users: 0 };
    this.#entries.set(key, entry);
    entry.users++;
    let releasing: Promise<void> | undefined;
    const release = (): Promise<void> => releasing ??= this.#leave(key, entry);
    try {
      return { value: await entry.changing.run(call, async () => entry.value ??= await open()), release };
    } catch (error) {
      await release();
      throw error;
    }
  }

  async #leave(key: string, entry: Entry<A>): Promise<void> {
    if (--entry.users > 0) return;
    await Call.run(Infinity, (call) =>
      entry.changing.run(call, async () => {
        if (entry.users > 0) return;
        await entry.value?.close();
        entry.value = undefined;
        if (entry.users === 0 && this.#entries.get(key) === entry) this.#entries.delete(key);
      }));
  }
}
