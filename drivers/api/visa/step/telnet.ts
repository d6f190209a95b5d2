import { findTerminator } from "../../../../wasm/scan.ts";
import { concat } from "../../../platform/seams/bytes.ts";

// RFC 854.
export const IAC = 0xff;
const [SE, SB, WILL, WONT, DO, DONT] = [0xf0, 0xfa, 0xfb, 0xfc, 0xfd, 0xfe];

/** Input without its telnet commands. */
export interface Filtered {
  readonly text: Uint8Array;
  /** What declines the options that were offered or asked for. */
  readonly refusals: Uint8Array;
  /** Where a command begins in `text` that has not come whole. */
  readonly unfinished: number | undefined;
}

/** A block or control bytes, which a text read will refuse. Nothing in them is a command. */
export function beginsAsBinary(input: Uint8Array): boolean {
  return (input[0] === 0x23 && input[1] <= 0x39 && input[1] >= 0x30) || input.some((byte) => byte > 0 && byte < 7);
}

/** One connection's telnet negotiation, in which every option is declined. */
export class Telnet {
  /** The other side has negotiated. Until then, 0xFF is a character unless an offer or a request follows it. */
  isSpoken = false;
  readonly #declined: Set<number> = new Set();

  /** Filters `input` up to its first `termination`. What follows that may be binary, and stays as it is. */
  filter(input: Uint8Array, termination: Uint8Array | undefined): Filtered {
    const pieces: Uint8Array[] = [];
    const refusals: number[] = [];
    let rest = input;
    let isUnfinished = false;
    for (let at: number; !isUnfinished && (at = rest.indexOf(IAC)) >= 0;) {
      if (termination !== undefined && findTerminator(rest.subarray(0, at), termination) >= 0) break;
      if (rest === input && beginsAsBinary(input.subarray(0, at))) break;
      const length = this.#commandLength(rest.subarray(at));
      isUnfinished = length === undefined;
      const isCharacter = length === 1 || rest[at + 1] === IAC;
      pieces.push(rest.subarray(0, isCharacter ? at + 1 : at));
      if (length === 3) refusals.push(...this.#refusal(rest[at + 1], rest[at + 2]));
      rest = rest.subarray(at + (length ?? 0));
    }
    const text = concat([...pieces, rest]);
    return {
      text,
      refusals: Uint8Array.from(refusals),
      unfinished: isUnfinished ? text.length - rest.length : undefined,
    };
  }

  /** Undefined if it has not come whole; 1 if this 0xFF begins no command. */
  #commandLength(input: Uint8Array): number | undefined {
    if (input.length < 2) return undefined;
    const code = input[1];
    if (code >= WILL && code <= DONT) return input.length < 3 ? undefined : 3;
    if (!this.isSpoken || code < SE) return 1;
    if (code !== SB) return 2;
    const end = findTerminator(input, Uint8Array.of(IAC, SE));
    return end < 0 ? undefined : end + 2;
  }

  /** A refusal is never answered, and an option is declined once, so that the two sides cannot loop. */
  #refusal(verb: number, option: number): number[] {
    this.isSpoken = true;
    if (verb === WONT || verb === DONT || this.#declined.has(verb << 8 | option)) return [];
    this.#declined.add(verb << 8 | option);
    return [IAC, verb === DO ? WONT : DONT, option];
  }
}
