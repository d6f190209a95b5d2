import { IoError, isIoError } from "../platform/errors/io_error.ts";
import { Call } from "../platform/seams/call.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { Signal } from "../platform/seams/signal.ts";
import type { SessionLocks } from "../api/visa/locks/session_locks.ts";
import { within } from "./waiting.ts";

export type LockType = "exclusive" | "shared";

/** Nothing signals the release of this computer's locks, so they are polled. */
const RETRY_MS = 25;
const UNLOCK_MS = 2000;

const lockedError = (): IoError => new IoError("VI_ERROR_RSRC_LOCKED", "another client has locked the instrument");

/** The clients' locks on one instrument. While there is any, the server holds the `local` lock on their behalf. */
export class Locks {
  readonly changed: Signal = new Signal();
  readonly #local: SessionLocks | undefined;
  readonly #changingLocal: Mutex = new Mutex();
  readonly #sharers: Set<object> = new Set();
  #key: string | undefined;
  #exclusive: object | undefined;
  #holdsLocal = false;

  constructor(local?: SessionLocks) {
    this.#local = local;
  }

  get isExclusive(): boolean {
    return this.#exclusive !== undefined;
  }

  /** How many clients hold a lock. */
  get holders(): number {
    return this.#sharers.size + Number(this.#exclusive !== undefined && !this.#sharers.has(this.#exclusive));
  }

  holds(owner: object, type: LockType): boolean {
    return type === "exclusive" ? this.#exclusive === owner : this.#sharers.has(owner);
  }

  /** Whether the other clients' locks leave `owner` free to use the instrument. */
  admits(owner: object): boolean {
    if (this.#exclusive !== undefined) return this.#exclusive === owner;
    return this.#sharers.size === 0 || this.#sharers.has(owner);
  }

  /** Throws VI_ERROR_RSRC_LOCKED if a client or a program on this computer keeps `owner` out. */
  check(owner: object): Promise<void> | undefined {
    if (!this.admits(owner)) throw lockedError();
    return this.#local?.admit();
  }

  waitForAccess(owner: object, wait: number, call: Call): Promise<void> {
    return this.#retry(wait, () => this.admits(owner), async () => await this.check(owner), call);
  }

  /** Takes the shared lock named `key`, or the exclusive one. Fails with VI_ERROR_RSRC_LOCKED after `wait` ms. */
  acquire(owner: object, key: string | undefined, wait: number, call: Call): Promise<void> {
    const free = (): boolean => key !== undefined && this.#sharers.size > 0 ? this.#key === key : this.admits(owner);
    return this.#retry(wait, free, () =>
      this.#changingLocal.run(call, async () => {
        if (!free()) throw lockedError();
        if (!this.#holdsLocal) await this.#local?.lock({}, false, call);
        this.#holdsLocal = true;
        if (key === undefined) this.#exclusive = owner;
        else {
          this.#sharers.add(owner);
          this.#key = key;
        }
      }), call);
  }

  /** Gives up one lock, the exclusive one first. */
  async release(owner: object): Promise<LockType> {
    const type = this.holds(owner, "exclusive") ? "exclusive" : "shared";
    if (type === "exclusive") this.#exclusive = undefined;
    else if (!this.#sharers.delete(owner)) throw new IoError("VI_ERROR_SESN_NLOCKED", "this client holds no lock");
    this.changed.notify();
    await Call.run(Infinity, (call) => this.#changingLocal.run(call, () => this.#releaseLocal()));
    return type;
  }

  releaseAll(owner: object): void {
    for (const type of ["exclusive", "shared"] as const) if (this.holds(owner, type)) void this.release(owner);
  }

  async #releaseLocal(): Promise<void> {
    if (this.holders > 0 || !this.#holdsLocal) return;
    this.#holdsLocal = false;
    // The local lock is released even if the instrument cannot be told.
    await Call.run(UNLOCK_MS, async (call) => await this.#local?.unlock(call)).catch(() => {});
  }

  async #retry(wait: number, free: () => boolean, attempt: () => Promise<void>, call: Call): Promise<void> {
    const deadline = performance.now() + wait;
    while (true) {
      await within(deadline - performance.now(), this.changed, free, call);
      try {
        return await attempt();
      } catch (error) {
        if (!isIoError(error, "VI_ERROR_RSRC_LOCKED") || performance.now() >= deadline) throw error;
        if (free()) await call.sleep(RETRY_MS);
      }
    }
  }
}
