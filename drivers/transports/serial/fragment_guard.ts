import { Buffer } from "node:buffer";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";

interface Fragment {
  readonly description: string;
  /** What would complete the message, if that is known. */
  readonly rest?: Uint8Array;
}

/**
 * Keeps a command from being joined to one that was cut short. A serial line has no device clear, and ending the
 * fragment would run it: "VOLT 1" for "VOLT 1E-3". So only the user can say what comes next.
 */
export class FragmentGuard {
  readonly #restart: string;
  #fragment: Fragment | undefined;

  /** `restart` names the way to begin afresh, as in "open the port again". */
  constructor(restart: string) {
    this.#restart = restart;
  }

  /** Runs `send`, unless the instrument holds a fragment that `data` does not complete. */
  async write(data: Uint8Array, send: () => Promise<void>): Promise<void> {
    if (this.#fragment !== undefined && !completes(data, this.#fragment)) throw this.#refusal(this.#fragment);
    try {
      await send();
      this.forget();
    } catch (thrown) {
      const { symbol, count } = toIoError(thrown);
      if (symbol === "VI_ERROR_CONN_LOST" || count === data.length) this.forget();
      else if (count !== 0) this.#fragment = fragmentOf(data, count);
      throw thrown;
    }
  }

  forget(): void {
    this.#fragment = undefined;
  }

  #refusal({ description, rest }: Fragment): IoError {
    const finish = rest === undefined ? "" : `write the rest (${quoted(rest, 20)}), or `;
    const detail = `nothing was sent, because the instrument would join it to ${description}; ` +
      `${finish}send a break, as a session's clear() does, or ${this.#restart} and then clear the instrument in its own way`;
    return new IoError("VI_ERROR_RAW_WR_PROT_VIOL", detail, { count: 0 });
  }
}

function fragmentOf(data: Uint8Array, count: number | undefined): Fragment {
  if (count === undefined) return { description: `what it has of ${quoted(data, 20)}` };
  return {
    description: `the unfinished ${quoted(data.subarray(0, count), 20)}`,
    rest: new Uint8Array(data.subarray(count)),
  };
}

function completes(data: Uint8Array, { rest }: Fragment): boolean {
  return rest !== undefined && Buffer.compare(data.subarray(0, rest.length), rest) === 0;
}
