import type { TimeoutOptions } from "../results.ts";

/** The options of `write`. */
export interface WriteOptions extends TimeoutOptions {
  /**
   * 0, the default, adds nothing; 1, 2 and 3 add CR, LF and CR LF. These end with EOI. Without EOI, 4, 5 and 6 add CR,
   * LF and CR LF, and 7 adds nothing.
   */
  readonly mode?: number;
}

/** The options of `read`. */
export interface ReadOptions extends TimeoutOptions {
  /** A byte that ends the read as EOI does: 0, the default, for none; 1 for CR; 2 for LF; or the byte's own code. */
  readonly mode?: number;
}

/** The options of `initialization`. */
export interface InitializationOptions extends TimeoutOptions {
  /**
   * False has a waiting read address its talker just once, and leaves out the addressing of a transfer that goes where
   * the last one did. It holds for the board's sessions too. True unless given.
   */
  readonly requireReaddressing?: boolean;
  /** Whether a system controller asserts REN after its interface clear. True unless given. */
  readonly assertRenWithIfc?: boolean;
  /** Whether the board may drive IFC and REN. True unless given. */
  readonly systemController?: boolean;
  /** The board's `ist` bit, which a parallel poll by another controller reports. */
  readonly istBitSense?: boolean;
  /** True turns the board's DMA off. */
  readonly disallowDma?: boolean;
}

/** The options of `waitForRqs`. */
export interface RequestOptions extends TimeoutOptions {
  /** Fail with ESRQ, as vendor libraries do, if a device that nobody waits for holds SRQ. */
  readonly strict?: boolean;
}

export const OPTION_NAMES = [
  "timeout",
  "mode",
  "strict",
  "requireReaddressing",
  "assertRenWithIfc",
  "systemController",
  "istBitSense",
  "disallowDma",
] as const satisfies readonly (keyof (ReadOptions & InitializationOptions & RequestOptions))[];
