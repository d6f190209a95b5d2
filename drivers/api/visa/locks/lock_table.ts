import { clearInterval, setInterval } from "node:timers";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import type { Claim } from "../../../platform/runtime/lock_files.ts";
import { anyLockFiles, LOCK_FOLDER } from "../../../platform/runtime/lock_folder.ts";
import { Call } from "../../../platform/seams/call.ts";

/** How long a look at other processes' locks holds good. A new lock waits this out before it counts as taken. */
const LEASE_MS = 25;
/** How often a holder looks whether its claim has been deleted, as a cleaner of temporary files may do. */
const UPKEEP_MS = 100;

/** One lock of one session: shared under `key`, or exclusive. */
export interface HeldLock {
  readonly owner: object;
  readonly key: string | undefined;
  claim?: Claim;
  stopUpkeep?: () => void;
  renewing?: Promise<void>;
  /** Why the lock cannot be relied on. Its owner's calls fail with this. */
  doubt?: IoError;
}

const lockFiles = (): Promise<typeof import("../../../platform/runtime/lock_files.ts")> =>
  import("../../../platform/runtime/lock_files.ts");

export function lockedError(by: "session" | "process"): IoError {
  return new IoError(
    "VI_ERROR_RSRC_LOCKED",
    `another ${by} has locked it; wait for it with lock(), or try again later`,
  );
}

/** The locks on one resource, in this process and, if the resource is `shared`, in all others. */
export class LockTable {
  readonly #resource: string;
  readonly #shared: boolean;
  readonly #held: Set<HeldLock> = new Set();
  #freeUntil = -Infinity;

  constructor(resource: string, shared: boolean) {
    this.#resource = resource;
    this.#shared = shared;
  }

  /** Throws if `owner` may not use the resource. It is on the path of every call, and seldom needs to wait. */
  admit(owner: object): Promise<void> | undefined {
    if (this.#held.size > 0 && this.#blocked(owner, this.#keysOf(owner))) throw lockedError("session");
    if (!this.#shared) return;
    if (this.#held.size > 0) return this.#admitBesideLocks(owner);
    const now = performance.now();
    if (now < this.#freeUntil) return;
    if (!anyLockFiles()) {
      this.#freeUntil = now + LEASE_MS;
      return undefined;
    }
    return this.#rivalled([]).then((rivalled) => {
      if (rivalled) throw lockedError("process");
      if (this.#held.size === 0) this.#freeUntil = now + LEASE_MS;
    });
  }

  /** As VISA numbers it: 0 unlocked, 1 exclusive, 2 shared. */
  async state(): Promise<number> {
    if ([...this.#held].some((lock) => lock.key === undefined)) return 1;
    const elsewhere = this.#shared && anyLockFiles() ? await (await lockFiles()).isClaimed(this.#resource) : "no";
    return elsewhere === "exclusive" ? 1 : (elsewhere === "shared" || this.#held.size > 0 ? 2 : 0);
  }

  /** Waits until the lock can be had. A call that may not wait fails with VI_ERROR_RSRC_LOCKED. */
  async acquire(owner: object, key: string | undefined, mayWait: boolean, call: Call): Promise<HeldLock> {
    const lock: HeldLock = { owner, key };
    for (let rival: "session" | "process" | undefined; (rival = await this.#attempt(lock)) !== undefined;) {
      if (!mayWait) throw lockedError(rival);
      // Two processes that claim at once both step back; the random pause parts them.
      await call.sleep(5 + Math.random() * 20).catch((error: IoError) => {
        throw error.with({ detail: `${error.detail} while another ${rival} held the lock` });
      });
    }
    if (!this.#shared) return lock;
    const upkeep = setInterval(() => this.#keepUp(lock), UPKEEP_MS).unref();
    lock.stopUpkeep = () => clearInterval(upkeep);
    await Call.run(Infinity, (settling) => settling.sleep(LEASE_MS + 2));
    return lock;
  }

  release(lock: HeldLock): void {
    this.#held.delete(lock);
    lock.stopUpkeep?.();
    lock.claim?.withdraw();
    lock.claim = undefined;
  }

  async #admitBesideLocks(owner: object): Promise<void> {
    for (const lock of this.#held) {
      if (lock.owner !== owner) continue;
      await this.#keepUp(lock);
      if (lock.doubt !== undefined) throw lock.doubt;
    }
    if (!this.#holdsExclusive(owner) && await this.#rivalled(this.#keysOf(owner))) throw lockedError("process");
  }

  #keepUp(lock: HeldLock): Promise<void> | undefined {
    if (lock.stopUpkeep === undefined || lock.doubt !== undefined) return;
    if (lock.renewing !== undefined || lock.claim?.isIntact()) return lock.renewing;
    return lock.renewing = this.#renew(lock).catch((thrown) => {
      const error = toIoError(thrown);
      const lost = `this session's lock was deleted from ${LOCK_FOLDER}`;
      lock.doubt = error.with({ detail: `${lost}, and ${error.detail}. Unlock, and lock again` });
    }).finally(() => lock.renewing = undefined);
  }

  async #renew(lock: HeldLock): Promise<void> {
    const claim = await (await lockFiles()).announceClaim(this.#resource, lock.key);
    if (!this.#held.has(lock)) return claim.withdraw();
    lock.claim?.withdraw();
    lock.claim = claim;
    // A sharer meets its rivals at each call.
    if (lock.key !== undefined) return;
    // A process that is only trying for the lock steps back.
    const keys = this.#keysOf(lock.owner);
    if (!await this.#rivalled(keys)) return;
    await Call.run(Infinity, (settling) => settling.sleep(LEASE_MS));
    if (await this.#rivalled(keys)) throw new IoError("VI_ERROR_RSRC_LOCKED", "another process has locked it since");
  }

  async #attempt(lock: HeldLock): Promise<"session" | "process" | undefined> {
    // As in VISA, one of several sharers may take the exclusive lock as well.
    const keys = lock.key === undefined ? this.#keysOf(lock.owner) : [lock.key];
    const joins = lock.key !== undefined && await this.#isSharedUnder(lock.key);
    if (joins ? this.#sharedOtherwise(lock.key) : this.#blocked(lock.owner, keys)) return "session";
    // A sharer's exclusive lock keeps others from the instrument, but not from joining (VPP-4.3, table 3.6.1).
    const excused = joins ? [...keys, undefined] : keys;
    this.#held.add(lock);
    if (!this.#shared) return;
    try {
      // Looking first keeps a waiter's claim from disturbing the holder.
      if (!await this.#rivalled(excused)) {
        lock.claim = await (await lockFiles()).announceClaim(this.#resource, lock.key);
        if (!await this.#rivalled(excused)) return;
      }
    } catch (error) {
      this.release(lock);
      throw error;
    }
    this.release(lock);
    return "process";
  }

  async #isSharedUnder(key: string): Promise<boolean> {
    if ([...this.#held].some((lock) => lock.key === key)) return true;
    return this.#shared && anyLockFiles() && await (await lockFiles()).isSharedUnder(this.#resource, key);
  }

  #sharedOtherwise(key: string | undefined): boolean {
    return [...this.#held].some((lock) => lock.key !== undefined && lock.key !== key);
  }

  #keysOf(owner: object): string[] {
    return [...this.#held].flatMap((lock) => lock.owner === owner && lock.key !== undefined ? [lock.key] : []);
  }

  #holdsExclusive(owner: object): boolean {
    return [...this.#held].some((lock) => lock.owner === owner && lock.key === undefined);
  }

  #blocked(owner: object, keys: readonly string[]): boolean {
    return [...this.#held].some(({ owner: other, key }) =>
      other !== owner && (key === undefined || !keys.includes(key))
    );
  }

  async #rivalled(keys: readonly (string | undefined)[]): Promise<boolean> {
    if (!anyLockFiles()) return false;
    const own = new Set([...this.#held].flatMap((lock) => lock.claim?.id ?? []));
    return (await lockFiles()).hasRival(this.#resource, own, keys);
  }
}
