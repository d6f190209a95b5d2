import { type BlockHeader, parseBlockHeader } from "../../../../wasm/blocks.ts";
import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { beginsAsImage, isBinary } from "./binary.ts";
import type { Layout } from "./block_types.ts";
import type { Reader } from "./reader.ts";
import { decode } from "./text.ts";

interface Header {
  /** Where the header and the data begin in the inbox. */
  readonly start: number;
  readonly end: number;
  readonly length: number | undefined;
}

export const NO_HEADER: Header = { start: 0, end: 0, length: undefined };

const HASH = 0x23;
const NINE = 0x39;
const QUOTE = 0x22;
const LONGEST_PREAMBLE = 1024 * 1024;
const BARE_DATA = 'is binary data with no header; pass header: "none", with count or silence';

/** A `#(` with more digits than the parser takes. */
const ENDLESS_LENGTH = /^#\(\d{22}/;
const ENDLESS_LENGTH_SIZE = 24;

/** The header that the inbox begins with, in the forms that no number such as `#B101` can be taken for. */
export function leadingHeader({ input }: Reader): BlockHeader | undefined {
  if (input.length < 2 || input.at(0) !== HASH || input.at(1) > NINE) return undefined;
  const header = parseBlockHeader(input.view(), "ieee");
  return header.kind === "invalid" ? undefined : header;
}

/** Waits until the inbox holds a block's header, which text may stand before. */
export async function findHeader(reader: Reader, layout: Layout, call: Call): Promise<Header> {
  const { input } = reader;
  const termination = reader.termination();
  let inString = false;
  for (let index = 0, scanned = 0;;) {
    const boundary = reader.findBoundary(termination, scanned);
    const limit = boundary?.total ?? input.length;
    for (; index < limit; index++) {
      if (input.at(index) === QUOTE) inString = !inString;
      if (input.at(index) !== HASH || inString) continue;
      const header = parseBlockHeader(input.view(index), layout.header === "hp" ? "hp" : "ieee", "big");
      if (header.kind === "incomplete") break;
      if (header.kind === "invalid") {
        const start = decode(input.view(index, Math.min(input.length, index + ENDLESS_LENGTH_SIZE)), "latin1");
        if (ENDLESS_LENGTH.test(start)) throw refusal(reader, input.length, false, "has a length of over 21 digits");
        continue;
      }
      // Bare data holds something like a header sooner or later.
      if (index > 0 && isBinaryUpTo(reader, index)) throw refusal(reader, input.length, false, BARE_DATA);
      const length = header.kind === "definite" ? header.length : undefined;
      return { start: index, end: index + header.headerLength, length };
    }
    const cutOff = index < limit && reader.honoursEnd && input.ended;
    if (cutOff || (index === limit && (boundary !== undefined || index > LONGEST_PREAMBLE))) {
      if (isBinaryUpTo(reader, boundary?.content ?? limit)) throw refusal(reader, input.length, false, BARE_DATA);
      throw refusal(reader, limit, boundary !== undefined, 'has no whole header; for bare data, pass header: "none"');
    }
    scanned = index;
    try {
      // No termination byte goes down to the transport, which would stop at each one within the data.
      await reader.more(call, {});
    } catch (thrown) {
      const isBare = isIoError(thrown, "VI_ERROR_TMO") && isBinaryUpTo(reader, index);
      throw isBare ? refusal(reader, input.length, false, BARE_DATA) : thrown;
    }
  }
}

function isBinaryUpTo({ input }: Reader, end: number): boolean {
  const text = decode(input.view(0, Math.min(end, LONGEST_PREAMBLE)), "latin1");
  return isBinary(text.replace(/^[\0\r\n]+/, "")) || beginsAsImage(text);
}

function refusal(reader: Reader, length: number, isWhole: boolean, problem: string): IoError {
  const partial = reader.input.view(0, length).slice();
  reader.finished = isWhole || (reader.honoursEnd && reader.input.ended);
  reader.input.consumeMessage(length);
  const detail = `expected a block, but the reply ${quoted(partial)} ${problem}`;
  return new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial });
}
