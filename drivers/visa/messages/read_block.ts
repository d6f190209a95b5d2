import { checkedInteger } from "../../errors/arguments.ts";
import { IoError, toIoError } from "../../errors/io_error.ts";
import { concat } from "../../seams/bytes.ts";
import type { Call } from "../../seams/call.ts";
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
import { LF, type Reader, type ReadOptions } from "./reader.ts";
import { decode } from "./text.ts";

/** The options for reading a block. */
export interface BlockOptions<Type extends BlockType = BlockType> extends ReadOptions, BlockFormat<Type> {
  /** How many elements come, for data whose header does not say: bare data and `#0`. */
  readonly count?: number;
  /** False if nothing follows the data: no termination, and no END. */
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
}

/** A block as it came: the preamble and the header, and then the data. */
interface RawBlock {
  readonly head: Uint8Array;
  readonly preambleLength: number;
  readonly data: Uint8Array;
}

const NOTHING = new Uint8Array(0);

export function checkedRequest(options: BlockOptions): BlockRequest {
  const layout = checkedLayout(options);
  const count = options.count === undefined ? undefined : checkedInteger("count", options.count, 0, 2 ** 40);
  return { options, layout, length: count === undefined ? undefined : count * layout.width };
}

/** Reads one block by its length. What follows it in the same reply stays for the next read. */
export async function readBlock(reader: Reader, request: BlockRequest, call: Call): Promise<Block> {
  return converted(await readRaw(reader, request, call), request.layout);
}

/** Reads every block of a reply, up to its termination. If that fails, the next read starts at the first block again. */
export async function readBlocks(reader: Reader, request: BlockRequest, call: Call): Promise<Block[]> {
  const { inbox } = reader;
  const blocks: RawBlock[] = [];
  let size = 0;
  try {
    do {
      reader.finished = false;
      const block = await readRaw(reader, request, call);
      blocks.push(block);
      reader.checkSize(size += block.preambleLength + block.data.length + 1);
      if (reader.owedTermination !== "no") {
        reader.owedTermination = "no";
        reader.finished = false;
        await takeTermination(reader, true, call);
      }
    } while (!reader.finished);
  } catch (thrown) {
    if (blocks.length === 0) throw thrown;
    const error = toIoError(thrown);
    const rest = reader.finished ? error.partial ?? NOTHING : inbox.view();
    const partial = concat([...blocks.flatMap(({ head, data }) => [head, data]), rest]);
    if (!reader.finished) inbox.restore(partial);
    throw error.with({ partial });
  }
  return blocks.map((block) => converted(block, request.layout))
    .map(({ preamble, data }) => ({ preamble: preamble.replace(/^[,;]/, ""), data }));
}

function converted({ head, preambleLength, data }: RawBlock, layout: Layout): Block {
  if (data.length % layout.width !== 0) {
    const detail = `the block has ${data.length} bytes, which is no whole number of ${layout.type} elements`;
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial: data });
  }
  reorder(data, layout);
  return { preamble: decode(head.subarray(0, preambleLength), "latin1"), data: viewAs(layout.type, data) };
}

async function readRaw(reader: Reader, request: BlockRequest, call: Call): Promise<RawBlock> {
  const { layout } = request;
  const header = layout.header === "none" ? NO_HEADER : await findHeader(reader, layout, call);
  const length = header.length ?? request.length;
  if (length !== undefined) reader.checkSize(length, `the block announces ${length} bytes,`);
  if (length && reader.owedTermination !== "no") await settleBeforeBareData(reader, length, call);
  const head = reader.inbox.view(0, header.end).slice();
  const data = length === undefined
    ? await readIndefinite(reader, header.end, request, call)
    : await readDefinite(reader, head, length, request, call);
  return { head, preambleLength: header.start, data };
}

/** Bare data may itself begin like the late termination of the block before. It is one if more than `length` comes. */
async function settleBeforeBareData(reader: Reader, length: number, call: Call): Promise<void> {
  const { inbox } = reader;
  while (inbox.length < length && reader.leadingTermination() !== 0) await inbox.fill(call, Infinity, undefined);
  const isDoubtful = inbox.length === length && reader.leadingTermination() !== 0;
  if (!isDoubtful || await reader.fillWithin(reader.settings.quietTime, call)) reader.settleOwedTermination();
  reader.owedTermination = "no";
}

async function readDefinite(
  reader: Reader,
  head: Uint8Array,
  length: number,
  { options }: BlockRequest,
  call: Call,
): Promise<Uint8Array> {
  const { inbox, link } = reader;
  const data = allocate(length);
  const offset = head.length;
  let received = Math.min(length, inbox.length - offset);
  data.set(inbox.view(offset, offset + received));
  inbox.consume(offset + received);
  try {
    for (options.onProgress?.({ received, total: length }); received < length;) {
      if (inbox.ended && reader.honoursEnd) {
        reader.finishMessage(0);
        throw new IoError("INSTR_ERROR_BAD_RESPONSE", "the reply ended too early");
      }
      call.check();
      const { count, end } = await link.read(data.subarray(received), call);
      received += count;
      inbox.ended = end;
      options.onProgress?.({ received, total: length });
    }
    if (options.terminated === false) reader.finishMessage(0);
    else await takeTermination(reader, reader.honoursEnd, call);
    return data;
  } catch (thrown) {
    const error = toIoError(thrown);
    const partial = concat([head, data.subarray(0, received), inbox.view()]);
    if (!reader.finished) inbox.restore(partial);
    throw error.with({ partial, detail: `${error.detail}, with ${received} of the block's ${length} bytes received` });
  }
}

function allocate(length: number): Uint8Array {
  try {
    return new Uint8Array(length);
  } catch (cause) {
    throw new IoError("VI_ERROR_ALLOC", `there is not enough memory for a block of ${length} bytes`, { cause });
  }
}

/** Consumes the termination after a block. Some instruments send none, so without `wait` it is left owing. */
async function takeTermination(reader: Reader, wait: boolean, call: Call): Promise<void> {
  const { inbox } = reader;
  const stopAt = reader.termination()?.at(-1);
  let length: number | undefined;
  while ((length = reader.leadingTermination()) === undefined && wait) await inbox.fill(call, Infinity, stopAt);
  if (length === undefined) reader.owedTermination = "sameMessage";
  if (length !== 0 || inbox.length === 0) reader.finishMessage(length ?? 0);
}

async function readIndefinite(reader: Reader, offset: number, request: BlockRequest, call: Call): Promise<Uint8Array> {
  const { inbox } = reader;
  const { options, layout } = request;
  if (!reader.honoursEnd && options.silence === undefined) {
    const detail = "the data has no length and this link has no END; give the option count or silence";
    throw new IoError("VI_ERROR_NSUP_FMT", detail);
  }
  while (!(inbox.ended && reader.honoursEnd) && await reader.more(call, options)) {
    reader.checkSize(inbox.length - offset);
  }
  // IEEE 488.2 closes a #0 block with LF. After bare data, an LF counts as one only if it is left over.
  const closed = inbox.length > offset && inbox.at(inbox.length - 1) === LF && options.terminated !== false &&
    (layout.header !== "none" || (inbox.length - offset) % layout.width === 1);
  const data = inbox.view(offset, inbox.length - Number(closed)).slice();
  reader.finishMessage(inbox.length);
  return data;
}
