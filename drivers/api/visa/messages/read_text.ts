import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { beginsAsImage, BINARY_ADVICE, hasControls, isBinary } from "./binary.ts";
import { leadingHeader } from "./block_header.ts";
import { finishPadded, unpaddedLength } from "./padding.ts";
import type { Boundary, Reader, ReadOptions } from "./reader.ts";
import { decode } from "./text.ts";

/** The options for reading text. */
export interface TextOptions extends ReadOptions {
  /** Keep padding and control characters, and never refuse a reply as binary. */
  readonly raw?: boolean;
}

/** How much of an unfinished reply is looked at, to say whether it is binary. */
const SAMPLE = 4096;
const IMAGE_SIGNATURE = 10;
const ZERO = 0x30;

/** Waits until the inbox holds a whole message, and says where it ends. */
async function awaitMessage(reader: Reader, call: Call, options: ReadOptions): Promise<Boundary> {
  const termination = reader.termination();
  const stopAt = termination?.[termination.length - 1];
  for (let scanned = 0;;) {
    const boundary = reader.findBoundary(termination, scanned);
    reader.checkSize(boundary?.content ?? reader.input.length - (termination?.length ?? 2));
    if (boundary !== undefined) return boundary;
    scanned = reader.owedTermination === "no" ? reader.input.length : 0;
    if (!await reader.more(call, options, stopAt)) return reader.wholeInbox();
  }
}

export async function readText(reader: Reader, call: Call, options: TextOptions): Promise<string> {
  const { input, settings: { encoding } } = reader;
  let boundary = input.length <= SAMPLE ? reader.findBoundary(reader.termination(), 0) : undefined;
  try {
    if (boundary === undefined) boundary = await awaitMessage(reader, call, options);
    else reader.checkSize(boundary.content);
  } catch (thrown) {
    throw options.raw ? thrown : explainedIfBinary(thrown, reader);
  }
  if (options.raw) {
    const data = input.view(0, boundary.content);
    reader.finishMessage(boundary.total);
    return decode(data, encoding);
  }
  const end = unpaddedLength(reader, boundary.content);
  const data = input.view(textStart(reader, end), end);
  const latin1 = decode(data, "latin1");
  if (isBinary(latin1) || isDataThatLooksLikeText(reader, latin1, end, boundary)) throw refusal(reader, boundary);
  finishPadded(reader, boundary.total);
  return encoding === "latin1" ? latin1 : decode(data, encoding);
}

/** Without END, the padding of one reply can stand at the start of the next. */
function textStart({ input, honoursEnd }: Reader, end: number): number {
  let start = 0;
  while (start < end && input.at(start) === 0 && !honoursEnd) start++;
  return start;
}

/** Binary data can begin with a line of harmless bytes, or end in zeros that pass for padding. */
function isDataThatLooksLikeText(reader: Reader, text: string, end: number, { content, total }: Boundary): boolean {
  const { input } = reader;
  if (end < content && input.at(end) === 0 && reader.settings.encoding === "latin1" && /[\x80-\x9f]/.test(text)) {
    return true;
  }
  if (text.startsWith("BM") || text.startsWith("\x89")) {
    return beginsAsImage(decode(input.view(0, Math.min(input.length, IMAGE_SIGNATURE)), "latin1"));
  }
  const header = leadingHeader(reader);
  if (header?.kind !== "definite") return header?.kind === "indefinite" && hasControls(text);
  if (hasControls(text)) return true;
  // Text such as the colour #336699 also reads as the start of a block, so being too short is not enough.
  const blockEnd = header.headerLength + header.length;
  if (blockEnd > total) return input.length > total || input.at(2) === ZERO || /[^ -~]/.test(text);
  return input.view(end, blockEnd).includes(0);
}

function refusal(reader: Reader, { total }: Boundary): IoError {
  const { input } = reader;
  const partial = input.view(0, total).slice();
  const isWhole = reader.honoursEnd && input.ended;
  input.consumeMessage(isWhole ? input.length : total);
  reader.finished = isWhole;
  const detail = `expected text, but the reply ${quoted(partial, 24)} is binary data or part of a block; ` +
    `${BINARY_ADVICE}, or pass raw: true if it is text`;
  return new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial });
}

/** Binary data with no termination in it ends in a time-out, which a longer one would not cure. */
function explainedIfBinary(thrown: unknown, reader: Reader): unknown {
  if (!isIoError(thrown, "VI_ERROR_TMO")) return thrown;
  const end = unpaddedLength(reader, Math.min(reader.input.length, SAMPLE));
  if (!isBinary(decode(reader.input.view(textStart(reader, end), end), "latin1"))) return thrown;
  return thrown.with({ detail: `${thrown.detail} on binary data where text was expected (${BINARY_ADVICE})` });
}
