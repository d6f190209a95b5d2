import { NumberListParser, NumberSyntaxError } from "../../../wasm/numbers.ts";
import { badArgument } from "../../errors/arguments.ts";
import { IoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import type { Call } from "../../seams/call.ts";
import type { Boundary, Reader, ReadOptions } from "./reader.ts";

/** The options for reading numbers. */
export interface NumberOptions extends ReadOptions {
  /** One character between the numbers; a space stands for any white space. Commas, semicolons and line ends if left out. */
  readonly separator?: string;
  /** Keep SCPI's 9.9E37 and 9.91E37, which otherwise become Infinity and NaN. */
  readonly raw?: boolean;
  /** Refuse a number that is not whole. `2.5000E+03` is. */
  readonly integers?: boolean;
}

/** A list that is being parsed as it arrives. */
export interface SuspendedNumbers {
  readonly parser: NumberListParser;
  /** The bytes that have left the inbox. */
  consumed: number;
  /** A bad field, to be reported once the rest of the reply has been read away. */
  error?: unknown;
}

/** A reply up to this size stays whole in the inbox, so that an error can carry it. A longer one is never held whole. */
const KEPT_WHOLE = 1024 * 1024;

export function makeParser({ separator, raw }: NumberOptions): NumberListParser {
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
  const { inbox } = reader;
  const list = reader.suspended ?? { parser, consumed: 0 };
  const termination = reader.termination();
  // The last bytes may turn out to begin the termination.
  const heldBack = (termination?.length ?? 1) + 1;
  let boundary: Boundary | undefined;
  for (let scanned = 0; (boundary = reader.findBoundary(termination, scanned)) === undefined;) {
    reader.checkSize(list.consumed + inbox.length - heldBack);
    if (list.consumed + inbox.length > KEPT_WHOLE && inbox.length > heldBack) {
      const count = inbox.length - heldBack;
      feed(list, inbox.view(0, count));
      inbox.consume(count);
      list.consumed += count;
      reader.suspended = list;
    }
    scanned = reader.owedTermination === "no" ? inbox.length : 0;
    if (await reader.more(call, options, termination?.[termination.length - 1], Infinity, list.consumed)) continue;
    boundary = reader.wholeInbox();
    break;
  }
  reader.checkSize(list.consumed + boundary.content);
  const last = inbox.view(0, boundary.content);
  reader.suspended = undefined;
  reader.finishMessage(boundary.total);
  feed(list, last);
  return finish(list, last, options);
}

function feed(list: SuspendedNumbers, chunk: Uint8Array): void {
  try {
    if (list.error === undefined) list.parser.push(chunk);
  } catch (error) {
    list.error = error;
  }
}

function finish(list: SuspendedNumbers, last: Uint8Array, options: NumberOptions): Float64Array {
  const refuse = (index: number, problem: string): IoError =>
    new IoError("INSTR_ERROR_BAD_RESPONSE", `field ${index + 1} of the reply${problem}`, { partial: last.slice() });
  try {
    if (list.error !== undefined) throw list.error;
    const numbers = list.parser.finish();
    const fraction = options.integers ? numbers.findIndex((value) => !Number.isSafeInteger(value)) : -1;
    if (fraction >= 0) throw refuse(fraction, `, ${numbers[fraction]}, is not an exact whole number`);
    return numbers;
  } catch (error) {
    if (!(error instanceof NumberSyntaxError)) throw error;
    throw refuse(error.index, ` (at byte ${error.offset}), ${quoted(error.field)}, is not a number`);
  }
}

/** The one number of a reply. */
export function onlyNumber(numbers: Float64Array): number {
  if (numbers.length === 1) return numbers[0];
  throw new IoError("INSTR_ERROR_BAD_RESPONSE", `expected one number, but the reply has ${numbers.length}`);
}
