import { IoError } from "../platform/errors/io_error.ts";
import { Signal } from "../platform/seams/signal.ts";

/** Which messages a fault strikes, and how often. */
export interface FaultOptions {
  /** How many times the fault strikes: 1 unless given, and Infinity for every time. */
  readonly count?: number;
  /** Strikes only messages that contain this text (in any case) or match this expression. */
  readonly match?: string | RegExp;
}

/** Makes one simulated instrument misbehave. The instrument still carries out the command that a fault strikes. */
export interface Faults {
  /** The reply comes late, and the instrument is busy until then. */
  delay(milliseconds: number, options?: FaultOptions): void;
  /** The reply never comes. */
  silence(options?: FaultOptions): void;
  /** Random bytes and a terminator come in place of the reply; or exactly `reply`, if given. */
  garbage(options?: FaultOptions & { readonly reply?: string | Uint8Array }): void;
  /** The reply stops after this many bytes, with no END. */
  truncate(bytes: number, options?: FaultOptions): void;
  /** The cable comes out after the next message, before any reply. */
  disconnect(options?: FaultOptions): void;
  /** The cable comes out now. */
  unplug(): void;
  /** Puts the cable back. The instrument has kept its settings; sessions must be opened again. */
  replug(): void;
  /** Forgets the faults that have not struck yet. */
  clear(): void;
}

export type Fault =
  | { readonly kind: "delay"; readonly milliseconds: number }
  | { readonly kind: "garbage"; readonly reply: string | Uint8Array | undefined }
  | { readonly kind: "truncate"; readonly bytes: number }
  | { readonly kind: "silence" | "disconnect" };

export const LONGEST_TIMER: number = 2 ** 31 - 1;

function check(valid: boolean, expected: string, value: unknown): void {
  if (!valid) throw new IoError("VI_ERROR_INV_PARAMETER", `a fault needs ${expected}, not ${String(value)}`);
}

function matches(message: string, match: FaultOptions["match"]): boolean {
  if (typeof match === "string") return message.toUpperCase().includes(match.toUpperCase());
  return match === undefined || message.search(match) >= 0;
}

/** The faults in store for one instrument. It can be made and filled before the simulator has loaded. */
export class FaultPlan implements Faults {
  connected = true;
  /** Notifies when the cable comes out or goes back. */
  readonly plugged: Signal = new Signal();
  #planned: { readonly fault: Fault; readonly match: FaultOptions["match"]; left: number }[] = [];

  delay(milliseconds: number, options?: FaultOptions): void {
    check(milliseconds >= 0 && milliseconds <= LONGEST_TIMER, `a delay of 0 to ${LONGEST_TIMER} ms`, milliseconds);
    this.#add({ kind: "delay", milliseconds }, options);
  }

  silence(options?: FaultOptions): void {
    this.#add({ kind: "silence" }, options);
  }

  garbage(options?: FaultOptions & { readonly reply?: string | Uint8Array }): void {
    this.#add({ kind: "garbage", reply: options?.reply }, options);
  }

  truncate(bytes: number, options?: FaultOptions): void {
    check(Number.isInteger(bytes) && bytes >= 0, "a whole number of bytes", bytes);
    this.#add({ kind: "truncate", bytes }, options);
  }

  disconnect(options?: FaultOptions): void {
    this.#add({ kind: "disconnect" }, options);
  }

  unplug(): void {
    this.#plug(false);
  }

  replug(): void {
    this.#plug(true);
  }

  clear(): void {
    this.#planned = [];
  }

  /** Uses up the oldest fault that applies to this message. */
  take(message: string, hasReply: boolean): Fault | undefined {
    const index = this.#planned.findIndex(({ fault, match }) =>
      (hasReply || fault.kind === "disconnect") && matches(message, match)
    );
    if (index < 0) return undefined;
    const planned = this.#planned[index];
    if (--planned.left === 0) this.#planned.splice(index, 1);
    return planned.fault;
  }

  #add(fault: Fault, { count = 1, match }: FaultOptions = {}): void {
    check(count >= 1 && Math.floor(count) === count, "a count of 1 or more", count);
    check(match === undefined || typeof match === "string" || match instanceof RegExp, "text or a RegExp", match);
    this.#planned.push({ fault, match, left: count });
  }

  #plug(connected: boolean): void {
    if (this.connected === connected) return;
    this.connected = connected;
    this.plugged.notify();
  }
}
