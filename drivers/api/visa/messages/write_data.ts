import { formatBlockHeader } from "../../../../wasm/blocks.ts";
import { badArgument, checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import type { AttributeValues } from "../attributes/store.ts";
import {
  type BlockArray,
  type BlockFormat,
  checkedLayout,
  type Layout,
  reorder,
  typeOfArray,
  viewAs,
} from "./block_types.ts";
import { formatNumber } from "./command.ts";
import { encode } from "./text.ts";

export interface WriteBlockOptions extends CallOptions, BlockFormat {
  /** Pad the length to this many digits, for an instrument that demands it. */
  readonly lengthDigits?: number;
}

export interface WriteNumbersOptions extends CallOptions {
  /** A comma if left out. */
  readonly separator?: "," | ", " | " ";
}

/** A command and its data need white space between them, unless the command ends in a separator of its own. */
function lead(command: string): string {
  if (typeof command !== "string") throw badArgument("the command", "a string", command);
  return /[\w?]$/.test(command) ? `${command} ` : command;
}

export function numbersCommand(command: string, values: ArrayLike<number>, options: WriteNumbersOptions): string {
  const { separator = "," } = options;
  if (![",", ", ", " "].includes(separator)) throw badArgument("the separator", "a comma or a space", separator);
  return lead(command) + Array.from(checkedList(values), formatNumber).join(separator);
}

export function blockMessage(
  command: string,
  values: BlockArray | readonly number[],
  options: WriteBlockOptions,
  settings: AttributeValues,
): Uint8Array {
  const layout = checkedLayout({ ...options, type: options.type ?? typeOfArray(values) });
  const payload = elementBytes(checkedList(values), layout);
  const head = concat([encode(lead(command), settings.encoding), header(payload.length, layout, options.lengthDigits)]);
  const message = concat([head, payload, encode(settings.writeTermination, settings.encoding)]);
  reorder(message.subarray(head.length, head.length + payload.length), layout);
  return message;
}

function checkedList<List>(values: List): List {
  if (Array.isArray(values) || ArrayBuffer.isView(values)) return values;
  throw badArgument("the values", "an array", values);
}

function elementBytes(values: BlockArray | readonly number[], { type, width }: Layout): Uint8Array {
  if (ArrayBuffer.isView(values) && typeOfArray(values) === type) {
    return new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  }
  const data = new Uint8Array(values.length * width);
  const elements: { [index: number]: number | bigint } = viewAs(type, data);
  const isFloat = type.startsWith("f");
  for (let index = 0; index < values.length; index++) {
    const value = values[index];
    const usable = typeof value === "bigint" || (isFloat ? Number.isFinite(value) : Number.isInteger(value));
    if (usable) elements[index] = width === 8 && !isFloat ? BigInt(value) : Number(value);
    // A typed array wraps and truncates in silence.
    if (usable && (isFloat ? Number.isFinite(elements[index]) : elements[index] == value)) continue;
    throw badArgument(`the value at index ${index}`, `a number that ${type} can hold`, value);
  }
  return data;
}

function header(length: number, layout: Layout, digits: number | undefined): Uint8Array {
  if (layout.header === "none") return new Uint8Array(0);
  const formatted = layout.header === "ieee"
    ? formatBlockHeader(length, digits === undefined ? undefined : checkedInteger("lengthDigits", digits, 1, 9))
    : (length <= 0xffff ? Uint8Array.of(0x23, 0x41, length >> 8, length & 0xff) : undefined);
  if (formatted !== undefined) return formatted;
  throw new IoError("VI_ERROR_INV_LENGTH", `a length of ${length} bytes does not fit this block header`);
}
