import { type ErrorSymbol, IoError } from "../../../mod.ts";

/** A command that has waited this long is no longer what the user expects to happen. */
const TURN_WAIT_MS = 10_000;

/** Work that is younger began after the user asked for the interruption, and was not meant. */
const INTERRUPTIBLE_AFTER_MS = 500;

export interface Claim {
  readonly poll: boolean;
  /** Withdraws work that has not begun. What has begun goes on: half a command is worse than a whole one. */
  readonly withdrawn: AbortSignal;
}

/** One piece of work at a time on an instrument, with the user's commands ahead of every waiting poll. */
export class Turns {
  readonly #commands: Set<() => void> = new Set();
  readonly #polls: Set<() => void> = new Set();
  readonly #cancels: Set<() => void> = new Set();
  readonly #longestWait: number;
  #running: { poll: boolean; since: number; stop: AbortController } | undefined;

  constructor(longestWait: number = TURN_WAIT_MS) {
    this.#longestWait = longestWait;
  }

  get isPolling(): boolean {
    return this.#running?.poll ?? false;
  }

  interrupt(): void {
    const running = this.#running;
    if (running && performance.now() - running.since >= INTERRUPTIBLE_AFTER_MS) running.stop.abort();
  }

  /** Commands that were given before a stop must not run after it. */
  cancelCommands(): void {
    for (const cancel of [...this.#cancels]) cancel();
  }

  async run<A>(claim: Claim, work: (interrupted: AbortSignal) => Promise<A>): Promise<A> {
    await this.#take(claim);
    try {
      return await work(this.#running!.stop.signal);
    } finally {
      this.#running = undefined;
      const [next] = this.#commands.size > 0 ? this.#commands : this.#polls;
      next?.();
    }
  }

  #take({ poll, withdrawn }: Claim): Promise<void> {
    const queue = poll ? this.#polls : this.#commands;
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        queue.delete(begin);
        this.#cancels.delete(withdraw);
        clearTimeout(timer);
        withdrawn.removeEventListener("abort", withdraw);
      };
      const begin = (): void => {
        leave();
        this.#running = { poll, since: performance.now(), stop: new AbortController() };
        resolve();
      };
      const refuse = (symbol: ErrorSymbol, why: string): void => {
        leave();
        reject(new IoError(symbol, `${why}; nothing was sent`));
      };
      const withdraw = (): void => refuse("VI_ERROR_ABORT", "cancelled");
      const giveUp = (): void => refuse("VI_ERROR_RSRC_BUSY", "the instrument is still busy with an earlier call");
      const timer = poll ? undefined : setTimeout(giveUp, this.#longestWait);
      if (withdrawn.aborted) return withdraw();
      if (this.#running === undefined) return begin();
      queue.add(begin);
      if (!poll) this.#cancels.add(withdraw);
      withdrawn.addEventListener("abort", withdraw);
    });
  }
}
