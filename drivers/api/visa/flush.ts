import { IoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { SessionState } from "./session_state.ts";

/** "input", "output", or VISA's mask. */
export type FlushMask = "input" | "output" | number;

/** VI_READ_BUF, VI_READ_BUF_DISCARD, VI_IO_IN_BUF and VI_IO_IN_BUF_DISCARD. The other four bits are for output. */
const INPUT = 0x55;
/** A buffer's bit for discarding stands two places above its bit for flushing. */
const FLUSHING = 0x33;
const BY_NAME = { input: 0x40, output: 0x20 } as const;

/** A write is handed over before it returns, so only input is ever left to flush. */
export async function flush({ exchange }: SessionState, given: FlushMask, call: Call): Promise<void> {
  const mask = typeof given === "string" ? BY_NAME[given] : given;
  if (!Number.isInteger(mask) || mask < 1 || mask > 0xff || (mask & mask >> 2 & FLUSHING) !== 0) {
    const detail = `flush takes "input", "output" or a VISA mask that names no buffer twice, not ${shown(given)}`;
    throw new IoError("VI_ERROR_INV_MASK", detail);
  }
  if ((mask & INPUT) !== 0) await exchange.dropInput(call);
}
