import { NumberListParser, NumberSyntaxError } from "../../../../wasm/numbers.ts";
import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { BINARY_ADVICE, isBinary } from "./binary.ts";
import { leadingHeader } from "./block_header.ts";
import { checkLabels, labelAdvice, type NumberLabels, withoutLabels } from "./number_labels.ts";
import { finishPadded, isPadding, unpaddedLength } from "./padding.ts";
import { checkedRequest, readBlock } from "./read_block.ts";
import type { Boundary, Reader, ReadOptions, SuspendedNumbers } from "./reader.ts";
import { decode, encode } from "./text.ts";

/** The options for reading numbers. */
export interface NumberOptions extends ReadOptions, NumberLabels {
  /** One character between the numbers; a space stands for any white space. Commas, semicolons and line ends if left out. */
  readonly separator?: string;
  /** Keep SCPI's 9.9E37 and 9.91E37, which otherwise become Infinity and NaN. */
  readonly raw?: boolean;
  /** Refuse a number that is not whole. `2.5000E+03` is. */
  readonly integers?: boolean;
}

/** A reply up to this size stays whole in the inbox, so that an error can carry it. A longer one is never held whole. */
const KEPT_WHOLE = 1024 * 1024;
/** How much of a reply that does not parse is looked at for advice. */
const SAMPLE = 256;

const isLabelled = ({ header, unit }: NumberOptions): boolean => Boolean(header) || unit !== undefined;

export function makeParser(options: NumberOptions): NumberListParser {
  const { separator, raw } = options;
  checkLabels(options);
  if (separator !== undefined && !/^[\t\n\r !$-*,/:-@[-`{-~]$/.test(separator)) {
    throw badArgument("the separator", "one character that cannot be part of a number", separator);
  }
  return new NumberListParser({ separator: separator?.charCodeAt(0), raw });
}

export async function readNumbers(
  reader: Reader,
  parser: NumberListParser,
  call: Call,
  options: NumberOptions,
): Promise<Float64Array> {
  const { input } = reader;
  const list = reader.suspended ?? { parser, consumed: 0 };
  const termination = reader.termination();
  // The last bytes may turn out to begin the termination.
  const heldBack = (termination?.length ?? 1) + 1;
  let boundary: Boundary | undefined;
  for (let scanned = 0;;) {
    if (list.consumed === 0 && leadingHeader(reader)?.kind === "definite") {
      return finish(reader, list, await readEnclosed(reader, call, options), options);
    }
    if ((boundary = reader.findBoundary(termination, scanned)) !== undefined) break;
    reader.checkSize(list.consumed + input.length - heldBack);
    if (list.consumed + input.length > KEPT_WHOLE && input.length > heldBack && !isLabelled(options)) {
      const count = unpaddedLength(reader, input.length - heldBack);
      feed(list, input.view(listStart(reader, list, count), count));
      input.consume(count);
      list.consumed += count;
      reader.suspended = list;
    }
    scanned = reader.owedTermination === "no" ? input.length : 0;
    if (await reader.more(call, options, termination?.[termination.length - 1], Infinity, list.consumed)) continue;
    boundary = reader.wholeInbox();
    break;
  }
  reader.checkSize(list.consumed + boundary.content);
  const end = unpaddedLength(reader, boundary.content);
  const last = input.view(listStart(reader, list, end), end);
  reader.suspended = undefined;
  finishPadded(reader, boundary.total);
  return finish(reader, list, last, options);
}

/** Where the numbers begin: after the `#0` of an indefinite block. */
function listStart(reader: Reader, list: SuspendedNumbers, end: number): number {
  return list.consumed === 0 && leadingHeader(reader)?.kind === "indefinite" ? Math.min(2, end) : 0;
}

/** The text of a list that comes as a block. */
async function readEnclosed(reader: Reader, call: Call, { silence, onProgress }: NumberOptions): Promise<Uint8Array> {
  const data = (await readBlock(reader, checkedRequest({ silence, onProgress }), call)).data as Uint8Array;
  if (!reader.finished) {
    const detail = `${quoted(reader.input.view())} follows the block of numbers; read such a reply with queryBlocks`;
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { partial: data });
  }
  return data.subarray(0, data.findLastIndex((byte) => !isPadding(byte)) + 1);
}

function feed(list: SuspendedNumbers, chunk: Uint8Array): void {
  try {
    if (list.error === undefined) list.parser.push(chunk);
  } catch (error) {
    list.error = error;
  }
}

function finish(reader: Reader, list: SuspendedNumbers, last: Uint8Array, options: NumberOptions): Float64Array {
  const refuse = (index: number, problem: string): IoError =>
    new IoError("INSTR_ERROR_BAD_RESPONSE", `field ${index + 1} of the reply${problem}`, { partial: last.slice() });
  feed(list, isLabelled(options) ? unlabelled(reader, last, options) : last);
  try {
    if (list.error !== undefined) throw list.error;
    const numbers = list.parser.finish();
    const fraction = options.integers ? numbers.findIndex((value) => !Number.isSafeInteger(value)) : -1;
    if (fraction >= 0) throw refuse(fraction, `, ${numbers[fraction]}, is not an exact whole number`);
    return numbers;
  } catch (error) {
    if (!(error instanceof NumberSyntaxError)) throw error;
    const place = isLabelled(options) ? "" : ` (at byte ${error.offset})`;
    const sample = list.consumed === 0 ? decode(last.subarray(0, SAMPLE), "latin1") : error.field;
    // A line feed in binary data ends nothing.
    if (isBinary(sample) && !reader.honoursEnd) reader.finished = false;
    const advice = isBinary(sample) ? `; ${BINARY_ADVICE}` : labelAdvice(sample, options);
    throw refuse(error.index, `${place}, ${quoted(error.field)}, is not a number${advice}`);
  }
}

function unlabelled({ settings }: Reader, reply: Uint8Array, options: NumberOptions): Uint8Array {
  try {
    return encode(withoutLabels(decode(reply, settings.encoding), options, options.separator), settings.encoding);
  } catch (thrown) {
    throw toIoError(thrown).with({ partial: reply.slice() });
  }
}

/** The one number of a reply. */
export function onlyNumber(numbers: Float64Array): number {
  if (numbers.length === 1) return numbers[0];
  throw new IoError("INSTR_ERROR_BAD_RESPONSE", `expected one number, but the reply has ${numbers.length}`);
}
