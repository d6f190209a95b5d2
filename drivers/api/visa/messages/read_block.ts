import { checkedChoice, checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { takeBlockEnd, takeRecordEnd } from "./block_end.ts";
import { findHeader, NO_HEADER } from "./block_header.ts";
import {
  type BlockArrays,
  type BlockFormat,
  type BlockType,
  checkedLayout,
  type Layout,
  reorder,
  viewAs,
} from "./block_types.ts";
import { isPadding } from "./padding.ts";
import { CR, LF, type Reader, type ReadOptions } from "./reader.ts";
import { decode } from "./text.ts";

/** The options for reading a block. */
export interface BlockOptions<Type extends BlockType = BlockType> extends ReadOptions, BlockFormat<Type> {
  /** How many elements come. Bare data and `#0` are read by it, and any other header must agree with it. */
  readonly count?: number;
  /** What the header's length counts; "bytes" if left out. */
  readonly lengthIn?: "bytes" | "elements";
  /** False ends the read with the data: no termination or END is awaited, and what follows is left for the next. */
  readonly terminated?: boolean;
}

/** A block, with the text that stood before it in the reply. */
export interface Block<Type extends BlockType = BlockType> {
  readonly preamble: string;
  readonly data: BlockArrays[Type];
}

/** Checked {@link BlockOptions}. */
export interface BlockRequest {
  readonly options: BlockOptions;
  readonly layout: Layout;
  readonly length: number | undefined;
  /** The program is reading bare data piece by piece, so more may follow. */
  readonly isPiece?: boolean;
}

/** A block as it came: the preamble and the header, and then the data. */
interface RawBlock {
  readonly head: Uint8Array;
  readonly preambleLength: number;
  readonly data: Uint8Array;
}

/** A block whose length in bytes is known, from the number `announced` in its header or from the caller. */
interface Definite {
  readonly head: Uint8Array;
  readonly length: number;
  readonly announced: number | undefined;
  readonly readsOn: boolean;
}

const NOTHING = new Uint8Array(0);
const ENDED_EARLY =
  "the reply ended too early (check count and type; if END comes within the data, set suppressEndEnable)";
/** USB pads a message to a multiple of four bytes. */
const MOST_ALIGNMENT = 3;

export function checkedRequest(options: BlockOptions): BlockRequest {
  const layout = checkedLayout(options);
  checkedChoice("lengthIn", options.lengthIn ?? "bytes", ["bytes", "elements"]);
  const count = options.count === undefined ? undefined : checkedInteger("count", options.count, 0, 2 ** 40);
  return { options, layout, length: count === undefined ? undefined : count * layout.width };
}

/** Reads one block by its length. What follows it in the same reply stays for the next read. */
export async function readBlock(reader: Reader, request: BlockRequest, call: Call): Promise<Block> {
  const block = await readRaw(reader, request, false, call);
  // What the caller has chosen to leave is the rest of this reply, not a second one.
  if (request.options.terminated === false && !reader.input.view().every(isPadding)) reader.finished = false;
  return converted(block, request.layout);
}

/** Reads every block of a reply, up to its termination. If that fails, the next read starts at the first block again. */
export async function readBlocks(reader: Reader, request: BlockRequest, call: Call): Promise<Block[]> {
  const { input } = reader;
  const blocks: RawBlock[] = [];
  let size = 0;
  try {
    do {
      reader.finished = false;
      const block = await readRaw(reader, request, true, call);
      blocks.push(block);
      reader.checkSize(size += block.preambleLength + block.data.length + 1);
    } while (!reader.finished);
  } catch (thrown) {
    if (blocks.length === 0) throw thrown;
    const error = toIoError(thrown);
    const rest = reader.finished ? error.partial ?? NOTHING : input.view();
    const partial = concat([...blocks.flatMap(({ head, data }) => [head, data]), rest]);
    if (!reader.finished) input.restore(partial);
    throw error.with({ partial });
  }
  return blocks.map((block) => converted(block, request.layout))
    .map(({ preamble, data }) => ({ preamble: preamble.replace(/^[,;]/, ""), data }));
}

function converted({ head, preambleLength, data }: RawBlock, layout: Layout): Block {
  if (data.length % layout.width !== 0) {
    const detail = `the block has ${data.length} bytes, which is no whole number of ${layout.type} elements; ` +
      "check the option type";
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial: data });
  }
  reorder(data, layout);
  return { preamble: decode(head.subarray(0, preambleLength), "latin1"), data: viewAs(layout.type, data) };
}

async function readRaw(reader: Reader, request: BlockRequest, readsOn: boolean, call: Call): Promise<RawBlock> {
  const { layout } = request;
  const header = layout.header === "none" ? NO_HEADER : await findHeader(reader, layout, call);
  const length = header.length === undefined ? request.length : dataLength(reader, header.length, request);
  if (length !== undefined) reader.checkSize(length, `the block announces ${length} bytes,`);
  if (length && reader.owedTermination !== "no") await settleBeforeBareData(reader, length, call);
  const head = reader.input.view(0, header.end).slice();
  const data = length === undefined
    ? await readIndefinite(reader, header.end, request, call)
    : await readDefinite(reader, { head, length, announced: header.length, readsOn }, request, call);
  return { head, preambleLength: header.start, data };
}

/** The bytes of data that a header announces. A length that equals the caller's `count` counts elements. */
function dataLength(reader: Reader, announced: number, { options, layout, length }: BlockRequest): number {
  const { count, lengthIn = announced === count ? "elements" : "bytes" } = options;
  const size = lengthIn === "elements" ? announced * layout.width : announced;
  if (length === undefined || length === size) return size;
  const detail = `the block announces ${size} bytes, but count asks for ${count} ${layout.type} elements, which is ` +
    `${length}; correct count or type, or leave count out`;
  throw refusal(reader, detail, []);
}

/** Gives up a reply, of which `taken` has left the inbox. More of it may follow, unless END has come. */
function refusal(reader: Reader, detail: string, taken: readonly Uint8Array[]): IoError {
  const { input } = reader;
  const partial = concat([...taken, input.view()]);
  reader.finished = reader.honoursEnd && input.ended;
  reader.owedTermination = "no";
  input.consumeMessage(input.length);
  return new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial });
}

function surplusAdvice({ announced }: Definite, { options, layout }: BlockRequest): string {
  const readOn = "pass terminated: false to leave the rest for the next read";
  if (announced === undefined || options.count !== undefined) return `correct count or type, or ${readOn}`;
  if (options.lengthIn === "elements") return `check type and lengthIn, or ${readOn}`;
  const type = layout.width === 1 ? " with their type" : "";
  return `if its length counts points, pass count or lengthIn: "elements"${type}; otherwise ${readOn}`;
}

/** Bare data may itself begin like the late termination of the block before. It is one if more than `length` comes. */
async function settleBeforeBareData(reader: Reader, length: number, call: Call): Promise<void> {
  const { input } = reader;
  while (input.length < length && reader.leadingTermination() !== 0) await input.fill(call, Infinity, undefined);
  const isDoubtful = input.length === length && reader.leadingTermination() !== 0;
  if (!isDoubtful || await reader.fillWithin(reader.settings.quietTime, call)) reader.settleOwedTermination();
  reader.owedTermination = "no";
}

async function readDefinite(
  reader: Reader,
  block: Definite,
  request: BlockRequest,
  call: Call,
): Promise<Uint8Array> {
  const { input, link } = reader;
  const { head, length, announced = length, readsOn } = block;
  const { options, layout } = request;
  const data = allocate(length);
  const offset = head.length;
  let received = Math.min(length, input.length - offset);
  data.set(input.view(offset, offset + received));
  input.consume(offset + received);
  let hasSurplus = false;
  try {
    for (options.onProgress?.({ received, total: length }); received < length;) {
      if (input.ended && reader.honoursEnd) {
        reader.finishMessage(0);
        throw new IoError("INSTR_ERROR_BAD_RESPONSE", ENDED_EARLY);
      }
      call.check();
      const { count, end } = await link.read(data.subarray(received), call);
      received += count;
      input.ended = end;
      options.onProgress?.({ received, total: length });
    }
    const mayCountElements = request.length === undefined && options.lengthIn === undefined;
    const uncounted = mayCountElements ? length * (layout.width - 1) : 0;
    const wait = options.silence || reader.settings.quietTime;
    if (options.terminated === false) reader.finishMessage(0);
    else if (request.isPiece) await takeRecordEnd(reader, reader.honoursEnd, call);
    else hasSurplus = !await takeBlockEnd(reader, { layout, uncounted, readsOn, wait }, call);
  } catch (thrown) {
    const error = toIoError(thrown);
    const partial = concat([head, data.subarray(0, received), input.view()]);
    if (!reader.finished) input.restore(partial);
    throw error.with({ partial, detail: `${error.detail}, with ${received} of the block's ${length} bytes received` });
  }
  if (hasSurplus) {
    const detail = `${quoted(input.view(), 16)} follows the block's ${length} bytes; ${surplusAdvice(block, request)}`;
    throw refusal(reader, detail, [head, data]);
  }
  const guessed = options.lengthIn === undefined && announced < length;
  if (guessed && data.subarray(announced).every((byte) => byte === LF || byte === CR)) {
    throw refusal(reader, `only line ends follow the block's ${announced} bytes; count is in elements`, [head, data]);
  }
  return data;
}

function allocate(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    throw new IoError("VI_ERROR_ALLOC", `there is not enough memory for a block of ${length} bytes`, { cause });
  }
}

async function readIndefinite(reader: Reader, offset: number, request: BlockRequest, call: Call): Promise<Uint8Array> {
  const { input } = reader;
  const { options, layout } = request;
  if (!reader.honoursEnd && options.silence === undefined) {
    const detail = "the data has no length and this link has no END; give the option count or silence";
    throw new IoError("VI_ERROR_NSUP_FMT", detail);
  }
  while (!(input.ended && reader.honoursEnd) && await reader.more(call, options)) {
    reader.checkSize(input.length - offset);
  }
  // IEEE 488.2 closes a #0 block with LF. After bare data, an LF counts as one only if it is left over.
  let last = input.length - 1;
  while (layout.header !== "none" && input.at(last) === 0 && input.length - last <= MOST_ALIGNMENT) last--;
  const closed = last >= offset && input.at(last) === LF && options.terminated !== false &&
    (layout.header !== "none" || (input.length - offset) % layout.width === 1);
  const data = input.view(offset, closed ? last : input.length).slice();
  reader.finishMessage(input.length);
  return data;
}
