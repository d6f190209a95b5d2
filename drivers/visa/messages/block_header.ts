import { parseBlockHeader } from "../../../wasm/blocks.ts";
import { IoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import type { Call } from "../../seams/call.ts";
import type { Layout } from "./block_types.ts";
import type { Reader } from "./reader.ts";

interface Header {
  /** Where the header and the data begin in the inbox. */
  readonly start: number;
  readonly end: number;
  readonly length: number | undefined;
}

export const NO_HEADER: Header = { start: 0, end: 0, length: undefined };

const HASH = 0x23;
const QUOTE = 0x22;
const LONGEST_PREAMBLE = 1024 * 1024;

/** Waits until the inbox holds a block's header, which text may stand before. */
export async function findHeader(reader: Reader, layout: Layout, call: Call): Promise<Header> {
  const { inbox } = reader;
  const termination = reader.termination();
  let inString = false;
  for (let index = 0, scanned = 0;;) {
    const boundary = reader.findBoundary(termination, scanned);
    const limit = boundary?.total ?? inbox.length;
    for (; index < limit; index++) {
      if (inbox.at(index) === QUOTE) inString = !inString;
      if (inbox.at(index) !== HASH || inString) continue;
      const header = parseBlockHeader(inbox.view(index), layout.header === "hp" ? "hp" : "ieee", "big");
      if (header.kind === "incomplete") break;
      if (header.kind === "invalid") continue;
      const length = header.kind === "definite" ? header.length : undefined;
      return { start: index, end: index + header.headerLength, length };
    }
    const cutOff = index < limit && reader.honoursEnd && inbox.ended;
    if (cutOff || (index === limit && (boundary !== undefined || index > LONGEST_PREAMBLE))) {
      const partial = inbox.view(0, limit).slice();
      if (boundary !== undefined) reader.finishMessage(limit);
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", `expected a block, but the reply is ${quoted(partial)}`, {
        partial,
      });
    }
    scanned = index;
    // No termination byte goes down to the transport, which would stop at each one within the data.
    await reader.more(call, {});
  }
}
