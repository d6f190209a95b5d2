import { IoError } from "../../../platform/errors/io_error.ts";
import { Call } from "../../../platform/seams/call.ts";
import type { Link } from "../../../platform/seams/link.ts";
import { ATTRIBUTE } from "../../../transports/common/attribute_ids.ts";

const RELEASING_MS = 1000;

/** Holds the line in a break for `length` milliseconds, and lets it go whatever becomes of the call. */
export async function sendBreak(link: Link, length: number, call: Call): Promise<void> {
  const id = ATTRIBUTE.ASRL_BREAK_STATE;
  try {
    if (!await link.setAttribute?.(id, 1, call)) throw new IoError("VI_ERROR_NSUP_OPER", "this line has no break");
    await call.sleep(length);
  } finally {
    await Call.run(RELEASING_MS, async (own) => await link.setAttribute?.(id, 0, own));
  }
}
