import { setTimeout as sleep } from "node:timers/promises";
import { VI_TMO_INFINITE } from "../../platform/errors/arguments.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { finishOffLoop, runOffLoop, type Step } from "../../platform/runtime/ffi.ts";
import { Call } from "../../platform/seams/call.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { attributeRoom, attributeValue } from "./attribute_value.ts";
import { WIDE_ATTRIBUTES } from "./constants.ts";
import type { Visa } from "./library.ts";
import { errorFor, isStatus } from "./status.ts";
import { borrowThread, type Loan } from "./threads.ts";

/** How long a call that has ended still waits for the library, which may have bytes or a count to hand over. */
const NATIVE_CALL_GRACE_MS = 200;
/** At a deadline the library's own time-out is due too, and is gentler on the instrument than viTerminate. */
const OWN_TIMEOUT_MS = 30;
/** viTerminate does nothing if it comes before the call has really begun, so it is repeated, ever more slowly. */
const TERMINATE_AFTER_MS = [0, 10, 40, 200, 1000];

/** Runs as soon as the library returns, also if the caller has given up by then. */
type Note = (status: number) => void;

function timeoutFor(call: Call): number {
  return Math.min(Math.ceil(call.remaining()), VI_TMO_INFINITE);
}

/** One session of a VISA library, with the thread on which its calls wait. */
export class NativeSession {
  readonly visa: Visa;
  /** VISA's handle; 0 while there is none. */
  id = 0;
  /** Each session has a resource manager of its own, so that closing leaves nothing behind. */
  manager = 0;
  /** The attributes that have been set, so that none is set twice and a new connection can have them too. */
  readonly #applied: Map<number, number> = new Map();
  readonly #loan: Loan;
  #closed = false;
  /** Until an abandoned call has returned, no other may start: viTerminate would hit that one. */
  #abandoned: Promise<void> | undefined;

  constructor(visa: Visa) {
    this.visa = visa;
    this.#loan = borrowThread(() => this.id !== 0 && visa.viTerminate?.(this.id, 0, 0));
  }

  async openManager(call: Call): Promise<void> {
    const handle = new Uint32Array(1);
    const note: Note = (status) => this.manager = status < 0 ? 0 : handle[0];
    await this.must("viOpenDefaultRM", this.visa.viOpenDefaultRM.step(handle), call, note);
  }

  /** Opens the resource in place of whatever was open, with the attributes that have been set so far. */
  async connect(resource: string, call: Call): Promise<void> {
    await this.settled(call);
    if (this.id !== 0) await this.run(this.visa.viClose.step(this.id), call, () => this.id = 0);
    const handle = new Uint32Array(1);
    const open = this.visa.viOpen.step(this.manager, resource, 0, timeoutFor(call), handle);
    await this.must("viOpen", open, call, (status) => this.id = status < 0 ? 0 : handle[0]);
    for (const [id, value] of this.#applied) {
      await this.must("viSetAttribute", this.visa.viSetAttribute.step(this.id, id, value), call);
    }
  }

  /** Asks the library to end the calls that are running on this session. */
  async terminate(): Promise<void> {
    if (this.id !== 0 && this.visa.viTerminate) await finishOffLoop([this.visa.viTerminate.step(this.id, 0, 0)]);
  }

  /** Waits until no abandoned call is running. */
  async settled(call: Call): Promise<void> {
    if (this.#abandoned === undefined) return;
    await call.race(this.#abandoned).catch((reason) => {
      throw reason.with({ detail: `${reason.detail}, since the VISA library has not yet ended an earlier call` });
    });
  }

  /** Runs a function that may wait for the instrument, for the time that `call` has left. Gives its status. */
  async run(step: Step<number>, call: Call, note?: Note, mayWait = true): Promise<number> {
    await this.settled(call);
    if (this.#closed) throw new IoError("VI_ERROR_CONN_LOST", "the link was closed");
    const timeout = mayWait ? timeoutFor(call) : 0;
    const steps = this.id === 0 ? [step] : [this.visa.viSetAttribute.step(this.id, ATTRIBUTE.TMO_VALUE, timeout), step];
    const job = this.#loan.thread.run(steps, { call }).then((results) => {
      note?.(results.at(-1)!);
      return results.at(-1)!;
    });
    const detach = call.onAbort(({ symbol }) => {
      this.#abandoned = this.#interrupt(job, symbol === "VI_ERROR_TMO" ? OWN_TIMEOUT_MS : 0)
        .then(() => this.#abandoned = undefined);
    });
    try {
      return await call.race(job);
    } catch (error) {
      return await Call.run(NATIVE_CALL_GRACE_MS, (grace) => grace.race(job)).catch(() => Promise.reject(error));
    } finally {
      detach();
    }
  }

  /** The same, and fails if the function does. */
  async must(name: string, step: Step<number>, call: Call, note?: Note): Promise<void> {
    await this.check(name, await this.run(step, call, note), call);
  }

  /** Runs a quick function on another thread, since this session's may be waiting for a reply. */
  aside(step: Step<number>, call: Call, note?: Note): Promise<number> {
    return call.race(
      runOffLoop([step], call).then(([status]) => {
        note?.(status);
        return status;
      }),
    );
  }

  /** Runs a function after those before it, without waiting for it. */
  post(step: Step<number>): void {
    this.#loan.thread.run([step], { background: true }).catch(() => {});
  }

  async check(name: string, status: number, call: Call): Promise<void> {
    if (status < 0) throw await errorFor(this.visa, this.id || this.manager, name, status, call);
  }

  /** False if the library has no such attribute here. `lane` is "aside" for a caller who does not have the turn. */
  async set(id: number, given: number | boolean, call: Call, lane: "run" | "aside" = "run"): Promise<boolean> {
    const value = Number(given) >>> 0;
    const status = await this[lane](this.visa.viSetAttribute.step(this.id, id, value), call, (outcome) => {
      if (outcome >= 0) this.#applied.set(id, value);
    });
    if (isStatus(status, "VI_ERROR_NSUP_ATTR")) return false;
    await this.check("viSetAttribute", status, call);
    return true;
  }

  /** Sets an attribute on which the next function depends, unless it has that value. `initial` is VISA's default. */
  async ensure(id: number, value: number, initial: number, call: Call, lane: "run" | "aside" = "run"): Promise<void> {
    if (lane === "run") await this.settled(call);
    if (this.#applied.get(id) === value >>> 0 || await this.set(id, value, call, lane)) return;
    // A library that lacks the attribute behaves as its default says.
    if (value === initial) return;
    const detail = `the VISA library lacks attribute 0x${id.toString(16).toUpperCase()}, which this call needs`;
    throw new IoError("VI_ERROR_NSUP_ATTR_STATE", detail);
  }

  /** Undefined if the library has no such attribute here. */
  async get(id: number, call: Call): Promise<number | string | undefined> {
    if (this.visa.viGetAttribute === undefined) return undefined;
    const room = attributeRoom(id);
    const status = await this.aside(this.visa.viGetAttribute.step(this.id, id, room), call);
    if (isStatus(status, "VI_ERROR_NSUP_ATTR")) {
      return WIDE_ATTRIBUTES.has(id) ? this.get(WIDE_ATTRIBUTES.get(id)!, call) : undefined;
    }
    await this.check("viGetAttribute", status, call);
    return attributeValue(id, room);
  }

  async close(): Promise<void> {
    this.#closed = true;
    const isOpening = this.#abandoned !== undefined && this.id === 0;
    if (!isOpening) await Call.run(NATIVE_CALL_GRACE_MS, (call) => this.settled(call)).catch(() => {});
    this.#loan.giveBack();
    // What is still being opened can only be closed afterwards. For any other call, viClose is the last way to end it.
    if (isOpening) void this.#abandoned!.then(() => this.#release());
    else await this.#release();
  }

  async #release(): Promise<void> {
    const handles = [this.id, this.manager].filter((handle) => handle !== 0);
    this.id = this.manager = 0;
    if (handles.length > 0) await finishOffLoop(handles.map((handle) => this.visa.viClose.step(handle)));
  }

  /** Resolves once the job has ended. */
  async #interrupt(job: Promise<unknown>, delay: number): Promise<void> {
    const ended = job.then(() => true, () => true);
    for (const wait of TERMINATE_AFTER_MS) {
      if (await Promise.race([ended, sleep(delay + wait, false, { ref: false })])) return;
      await this.terminate();
    }
    await ended;
  }
}
