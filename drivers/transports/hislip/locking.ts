import { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import { backgroundCall } from "../common/background_call.ts";
import { ascii, LOCK, LOCK_RESULT, type Message, TYPE } from "./codec.ts";
import { OVERTAKEN, type Response } from "./control.ts";

/** A lock request cannot be withdrawn, so a long wait is made of short ones. */
const SLICE_MS = 250;
const PAUSE_MS = 5;

export type LockType = "exclusive" | "shared";

/** Sends an AsyncLock. The message is made at the last moment, since a device clear changes the id in it. */
export type AskLock = (
  message: (sentId: number) => Message,
  call: Call,
  onLate?: (outcome: Promise<Response>) => void,
) => Promise<Response>;

/** A client's locks in the server. */
export class Locking {
  readonly held: Set<LockType> = new Set();
  readonly #ask: AskLock;
  /** The undoing of a request whose caller gave up. */
  #undoing: Promise<unknown> = Promise.resolve();

  constructor(ask: AskLock) {
    this.#ask = ask;
  }

  async lock(key: string | undefined, call: Call): Promise<void> {
    await call.race(this.#undoing);
    const type = key === undefined ? "exclusive" : "shared";
    const undo = (outcome: Promise<Response>): void => {
      this.#undoing = outcome.then(({ control }) => {
        if (!isGranted(control)) return;
        this.held.add(type);
        return this.unlock(backgroundCall());
      }).catch(() => {});
    };
    const request = (): Message => ({
      type: TYPE.AsyncLock,
      control: LOCK.request,
      parameter: Math.floor(Math.min(SLICE_MS, call.remaining())),
      payload: ascii(key ?? ""),
    });
    while (true) {
      const result = await resultOf(this.#ask(request, call, undo), LOCK_RESULT.failure);
      if (isGranted(result)) return void this.held.add(type);
      if (result !== LOCK_RESULT.failure) throw new IoError("VI_ERROR_IO", "the server calls the lock request invalid");
      await call.sleep(PAUSE_MS);
    }
  }

  async unlock(call: Call): Promise<void> {
    const release = (parameter: number): Message => {
      if (!this.held.delete("exclusive")) this.held.delete("shared");
      return { type: TYPE.AsyncLock, control: LOCK.release, parameter };
    };
    if (isGranted(await resultOf(this.#ask(release, call), LOCK_RESULT.success))) return;
    throw new IoError("VI_ERROR_SESN_NLOCKED", "the server says that no lock is held");
  }
}

/** A device clear fails a request, and completes a release (IVI-6.1, 6.12 and 6.5.1). */
function resultOf(response: Promise<Response>, ifOvertaken: number): Promise<number> {
  return response.then(({ control }) => control, (error) => error === OVERTAKEN ? ifOvertaken : Promise.reject(error));
}

function isGranted(result: number): boolean {
  return result === LOCK_RESULT.success || result === LOCK_RESULT.releasedShared;
}
