import { finishOffLoop } from "../../platform/runtime/ffi.ts";
import { Call } from "../../platform/seams/call.ts";
import { TEXT_SIZE, VI_EXCLUSIVE_LOCK, VI_SHARED_LOCK } from "./constants.ts";
import { need } from "./library.ts";
import type { NativeSession } from "./native_session.ts";
import { isStatus } from "./status.ts";

const RETRY_MS = 50;
const UNLOCKING_MS = 2000;

/** The library's own locks, which other programs that use it respect. */
export class NativeLocks {
  readonly #session: NativeSession;
  /** The key of each lock that is held, or undefined for the exclusive one. */
  readonly #held: Set<string | undefined> = new Set();

  constructor(session: NativeSession) {
    this.#session = session;
  }

  /** It asks again and again without waiting, since a waiting viLock could not be cancelled alone. */
  async lock(key: string | undefined, call: Call): Promise<void> {
    const session = this.#session;
    const { visa, id } = session;
    const [lock, unlock] = [need(visa, "viLock"), need(visa, "viUnlock")];
    const step = key === undefined
      ? lock.step(id, VI_EXCLUSIVE_LOCK, 0, null, null)
      : lock.step(id, VI_SHARED_LOCK, 0, key, new Uint8Array(TEXT_SIZE));
    while (true) {
      const status = await session.aside(step, call, (outcome) => {
        if (outcome >= 0 && call.reason !== undefined && session.id === id) void finishOffLoop([unlock.step(id)]);
      });
      if (status >= 0) return void this.#held.add(key);
      if (!isStatus(status, "VI_ERROR_TMO", "VI_ERROR_RSRC_LOCKED")) return session.check("viLock", status, call);
      await call.sleep(RETRY_MS);
    }
  }

  /** The lock is given up even if the caller stops waiting. */
  async unlock(key: string | undefined, call: Call): Promise<void> {
    const session = this.#session;
    const step = need(session.visa, "viUnlock").step(session.id);
    this.#held.delete(key);
    await session.check("viUnlock", await call.race(Call.run(UNLOCKING_MS, (own) => session.aside(step, own))), call);
  }

  /** Takes the locks again on a new connection. */
  async restore(call: Call): Promise<void> {
    for (const key of [...this.#held]) await this.lock(key, call);
  }
}
