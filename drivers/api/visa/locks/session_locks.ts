import { checkedChoice } from "../../../platform/errors/arguments.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { shown } from "../../../platform/errors/quoted.ts";
import { Call } from "../../../platform/seams/call.ts";
import type { Link } from "../../../platform/seams/link.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import { type HeldLock, lockedError, type LockTable } from "./lock_table.ts";

/** The options of `lock`. */
export interface LockOptions extends CallOptions {
  /** "exclusive" if left out, unless a key is given. */
  readonly type?: "exclusive" | "shared";
  /** Sessions that lock with the same key share the resource. One is made up if left out. */
  readonly key?: string;
}

/** What `lock` gives. */
export interface LockResult {
  /** The key of a shared lock, to pass to the sessions that may share it. */
  readonly key: string | undefined;
  /** How many locks of this type the session now holds. Each needs its own unlock. */
  readonly depth: number;
}

/** With a time-out of 0, the lock itself is not waited for, but the instrument needs a moment to answer. */
const IMMEDIATE_MS = 250;

interface Nesting {
  readonly lock: HeldLock;
  depth: number;
}

/** One session's locks: counted when nested, and taken in the instrument too where it has locks of its own. */
export class SessionLocks {
  readonly #table: LockTable;
  readonly #link: Link;
  readonly #changing: Mutex = new Mutex();
  readonly #nestings: { exclusive?: Nesting; shared?: Nesting } = {};

  constructor(table: LockTable, link: Link) {
    this.#table = table;
    this.#link = link;
  }

  admit(): Promise<void> | undefined {
    return this.#table.admit(this);
  }

  lock(options: LockOptions, mayWait: boolean, call: Call): Promise<LockResult> {
    const given = options.type ?? (options.key === undefined ? "exclusive" : "shared");
    const type = checkedChoice("the lock type", given, ["exclusive", "shared"]);
    return this.#changing.run(call, async () => {
      const key = type === "shared" ? this.#sharedKey(options.key) : undefined;
      const nesting = this.#nestings[type] ??= { lock: await this.#acquire(key, mayWait, call), depth: 0 };
      return { key, depth: ++nesting.depth };
    });
  }

  /** Gives up one lock, an exclusive one first. */
  unlock(call: Call): Promise<void> {
    return this.#changing.run(call, async () => {
      const type = this.#nestings.exclusive === undefined ? "shared" : "exclusive";
      const nesting = this.#nestings[type];
      if (nesting === undefined) throw new IoError("VI_ERROR_SESN_NLOCKED", "this session holds no lock");
      if (--nesting.depth > 0) return;
      delete this.#nestings[type];
      try {
        await this.#link.unlock?.(nesting.lock.key, call);
      } finally {
        this.#table.release(nesting.lock);
      }
    });
  }

  /** For closing: the instrument's own locks go with the link. */
  releaseAll(): void {
    for (const { lock } of Object.values(this.#nestings)) this.#table.release(lock);
  }

  #sharedKey(requested: string | undefined): string {
    const current = this.#nestings.shared?.lock.key;
    if (requested !== undefined && !/^[ -~]{1,255}$/.test(requested)) {
      throw new IoError("VI_ERROR_INV_ACCESS_KEY", `a key is 1 to 255 ASCII characters, not ${shown(requested)}`);
    }
    if (current !== undefined && (requested ?? current) !== current) {
      throw new IoError("VI_ERROR_INV_ACCESS_KEY", "this session already shares the resource under another key");
    }
    if (current === undefined && this.#nestings.exclusive !== undefined) {
      throw new IoError("VI_ERROR_RSRC_LOCKED", "this session holds the exclusive lock, and cannot share it");
    }
    return current ?? requested ?? crypto.randomUUID();
  }

  async #acquire(key: string | undefined, mayWait: boolean, call: Call): Promise<HeldLock> {
    const lock = await this.#table.acquire(this, key, mayWait, call);
    try {
      const inInstrument = async (within: Call): Promise<void> => await this.#link.lock?.(key, within);
      if (isIoError(call.reason, "VI_ERROR_ABORT", "VI_ERROR_INV_OBJECT")) throw call.reason;
      await (mayWait ? inInstrument(call) : Call.run(IMMEDIATE_MS, inInstrument, call));
      return lock;
    } catch (error) {
      this.#table.release(lock);
      throw !mayWait && isIoError(error, "VI_ERROR_TMO") ? lockedError("session") : error;
    }
  }
}
