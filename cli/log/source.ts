import { isIoError, type PromiseSession } from "../../mod.ts";
import { describeFailure } from "../output.ts";

/** One query's part of a row: its reply, or why there is none. */
export type Sample = { readonly reply: string } | { readonly gap: string };

/** One instrument and its queries. After an outage it opens the instrument again. */
export class Source {
  readonly queries: string[] = [];
  /** It is still working on an earlier row. */
  busy = false;
  readonly #open: () => Promise<PromiseSession>;
  #session: PromiseSession | undefined;
  #timedOut = false;

  constructor(open: () => Promise<PromiseSession>) {
    this.#open = open;
  }

  async connect(): Promise<PromiseSession> {
    return this.#session ??= await this.#open();
  }

  /** Asks each query once, and never again for the same row. */
  async sample(signal: AbortSignal): Promise<Sample[]> {
    const samples: Sample[] = [];
    this.busy = true;
    try {
      const session = await this.connect();
      for (const query of this.queries) samples.push({ reply: await session.query(query, { signal }) });
      this.#timedOut = false;
    } catch (error) {
      while (samples.length < this.queries.length) samples.push({ gap: describeFailure(error) });
      // The session recovers from one time-out by itself. A second may mean a connection that died in silence.
      const timedOut = isIoError(error, "VI_ERROR_TMO");
      if (!timedOut || this.#timedOut) await this.close();
      this.#timedOut = timedOut;
    }
    this.busy = false;
    return samples;
  }

  async close(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await session?.close();
  }
}
