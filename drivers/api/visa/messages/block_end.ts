import { parseBlockHeader } from "../../../../wasm/blocks.ts";
import { isIoError } from "../../../platform/errors/io_error.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { hasControls, isBinary } from "./binary.ts";
import type { Layout } from "./block_types.ts";
import { isPadding } from "./padding.ts";
import { CR, LF, type Reader } from "./reader.ts";
import { decode } from "./text.ts";

/** What is known of a block whose data has been read. */
export interface BlockEnd {
  readonly layout: Layout;
  /** The bytes that would be left if the header's length counted elements; 0 if that is ruled out. */
  readonly uncounted: number;
  /** The caller reads on to the end of the reply, so anything may be the start of the next block. */
  readonly readsOn: boolean;
  /** How many milliseconds to wait for a termination that may never come. */
  readonly wait: number;
}

/** What a session has found out by waiting, so that it waits only once. */
interface Findings {
  endsInSilence: boolean;
  countsBytes: boolean;
}

const findings: WeakMap<Reader, Findings> = new WeakMap();

const TAB = 0x09;
const SPACE = 0x20;
/** How much of what follows a block is looked at. No padding is as long. */
const SAMPLE = 4096;
/** The share of the wait in which data may follow a byte that looked like the termination. */
const LISTENING_SHARE = 1 / 8;

/** What a further field or reply looks like. */
const WORDS = /^[,;\r\n][\s"+:.*-]*\w[ -~\r\n]*$/;

const isBlank = (byte: number): boolean => isPadding(byte) || byte === SPACE || byte === TAB;

/** The padding after a block, up to and with the termination if that has come. */
interface Tail {
  readonly length: number;
  /** "begun" is a termination of several bytes that may be under way. */
  readonly termination: "none" | "begun" | "lineEnd" | "whole";
}

function scanTail(reader: Reader): Tail {
  const { input } = reader;
  const wanted = reader.termination();
  let termination: Tail["termination"] = "none";
  let length = 0;
  for (; length < input.length; length++) {
    let matched = 0;
    while (length + matched < input.length && input.at(length + matched) === wanted?.[matched]) matched++;
    if (matched === wanted?.length) return { length: length + matched, termination: "whole" };
    if (length + matched === input.length && !input.ended) return { length, termination: "begun" };
    if (!isBlank(input.at(length))) break;
    if (input.at(length) === LF) termination = "lineEnd";
  }
  return { length, termination };
}

/** The inbox from `start` up to the next block's header, as text. */
function textBeforeBlock({ input }: Reader, start: number, { header }: Layout): { text: string; block: boolean } {
  const text = decode(input.view(start, Math.min(input.length, start + SAMPLE)), "latin1");
  for (const { index } of text.matchAll(/#/g)) {
    const { kind } = parseBlockHeader(input.view(start + index), header === "hp" ? "hp" : "ieee");
    if (kind === "definite" || kind === "indefinite") return { text: text.slice(0, index), block: true };
  }
  return { text, block: false };
}

const withoutPadding = (text: string): string => text.replace(/\0*(?:[\r\n][\0\r\n]*|$)/g, "\n");

/** Whether enough has come to tell a termination, further parts of the reply and surplus apart. */
function canTell(reader: Reader, tail: Tail, layout: Layout): boolean {
  const { input } = reader;
  if (tail.termination === "whole" || (reader.honoursEnd && input.ended)) return true;
  if (tail.termination === "begun") return false;
  // A line feed will do for CR LF, but a prompt or END is still to come.
  if (tail.length === input.length) return tail.termination === "lineEnd" && !!reader.termination()?.every(isPadding);
  const { text, block } = textBeforeBlock(reader, tail.length, layout);
  if (block || text.length === SAMPLE) return true;
  return reader.termination() !== undefined &&
    (isBinary(text) || reader.findBoundary(reader.termination(), 0) !== undefined);
}

/** Gets more input if any comes in time. The data is whole, so neither the deadline nor a hang-up is a failure. */
async function hears(reader: Reader, wait: number, call: Call): Promise<boolean> {
  try {
    call.check();
    return await reader.fillWithin(Math.min(wait, call.remaining() / 2), call, Infinity, reader.termination()?.at(-1));
  } catch (thrown) {
    if (isIoError(thrown, "VI_ERROR_TMO", "VI_ERROR_CONN_LOST")) return false;
    throw thrown;
  }
}

async function awaitTail(reader: Reader, { layout, uncounted, readsOn, wait }: BlockEnd, call: Call): Promise<Tail> {
  const { input, honoursEnd } = reader;
  if (!findings.has(reader)) findings.set(reader, { endsInSilence: false, countsBytes: false });
  const found = findings.get(reader)!;
  while ((honoursEnd || readsOn) && reader.leadingTermination() === undefined) {
    await input.fill(call, Infinity, reader.termination()?.at(-1));
  }
  let tail = scanTail(reader);
  if (canTell(reader, tail, layout)) found.endsInSilence = false;
  for (; !canTell(reader, tail, layout) && input.length < SAMPLE; tail = scanTail(reader)) {
    const isBare = tail.length === input.length;
    if (isBare && found.endsInSilence) return tail;
    const hasTime = call.remaining() / 2 >= wait;
    if (await hears(reader, wait, call)) continue;
    found.endsInSilence ||= isBare && hasTime;
    return tail;
  }
  // The first byte that was not counted may happen to be a line feed.
  if (uncounted > 0 && !found.countsBytes && !reader.link.hasEnd) {
    while (input.length <= Math.min(uncounted, SAMPLE) && await hears(reader, wait * LISTENING_SHARE, call));
    found.countsBytes = input.length <= uncounted && input.view(tail.length).every(isPadding);
  }
  return scanTail(reader);
}

/** Elements can look like padding or like more of the reply, but those seldom fill exactly the room of the uncounted. */
function holdsUncounted(reader: Reader, { uncounted, layout }: BlockEnd): boolean {
  const { input } = reader;
  const isLineEnd = (index: number): boolean => input.at(index) === CR || input.at(index) === LF;
  if (uncounted === 0 || input.length < uncounted || isLineEnd(uncounted - 1)) return false;
  if (input.length === uncounted ? isLineEnd(0) : !isLineEnd(uncounted)) return false;
  const { text, block } = textBeforeBlock(reader, 0, layout);
  return !block && !WORDS.test(text.slice(0, uncounted));
}

/**
 * Takes the padding and the termination after a block's data. More of the reply stays in the inbox, and a termination
 * that has not come is left owing. Gives false, and takes nothing, if what follows is surplus.
 */
export async function takeBlockEnd(reader: Reader, end: BlockEnd, call: Call): Promise<boolean> {
  const { input } = reader;
  const { layout, readsOn } = end;
  const isBare = layout.header === "none";
  if (isBare && readsOn) return await takeRecordEnd(reader, true, call);
  const tail = await awaitTail(reader, end, call);
  if (holdsUncounted(reader, end) || tail.length >= SAMPLE) return false;
  let { length } = tail;
  if (tail.termination === "whole" && !isBare && (isPadding(input.at(length - 1)) || input.ended)) {
    while (length < input.length && isPadding(input.at(length))) length++;
  }
  if (tail.termination === "whole" && reader.settings.prompt !== "") {
    while (length < input.length && input.at(length) === SPACE) length++;
  }

  if (length === input.length || tail.termination === "begun") {
    const isOwed = tail.termination === "begun" || (tail.termination === "none" && !(reader.honoursEnd && input.ended));
    if (isOwed) reader.owedTermination = "sameMessage";
    reader.finishMessage(length);
    return true;
  }
  const { text, block } = textBeforeBlock(reader, length, layout);
  if (tail.termination !== "none" && reader.termination() !== undefined) {
    if (!isBare && isBinary(withoutPadding(text))) return false;
    reader.finishMessage(length);
    return true;
  }
  if ((reader.settings.encoding === "utf-8" ? isBinary : hasControls)(withoutPadding(text))) return false;
  if (readsOn && !input.ended && !text.includes("\n")) return true;
  return block || (tail.termination === "none" && /^[,;]/.test(text));
}

/** Between records of bare data, only a termination that stands right at the end of one counts. */
export async function takeRecordEnd(reader: Reader, mustCome: boolean, call: Call): Promise<true> {
  const { input } = reader;
  let length: number | undefined;
  while ((length = reader.leadingTermination()) === undefined && mustCome) {
    await input.fill(call, Infinity, reader.termination()?.at(-1));
  }
  if (length === undefined) reader.owedTermination = "sameMessage";
  if (length !== 0 || input.length === 0) reader.finishMessage(length ?? 0);
  return true;
}
