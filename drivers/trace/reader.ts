import { Buffer } from "node:buffer";
import { findErrorBySymbol } from "../../wasm/errors.ts";
import { IoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { detectEncoding } from "../platform/runtime/text_encoding.ts";
import { FORMAT, FORMAT_VERSION, type NumberedLine, type Operation, OPERATIONS, type Shape } from "./format.ts";

export interface Recording {
  readonly path: string;
  readonly version: number;
  readonly lines: readonly NumberedLine[];
  /** The line at which the file breaks off, if it does. */
  readonly cutAt: number | undefined;
}

type Fields = Record<string, unknown>;

/** What is wrong with one line. */
class MalformedLine extends Error {}

const DECODED_AT_ONCE = 2 ** 20;
const MEDIA: readonly unknown[] = ["session", "bus", "port"];
const FAILURE: Shape = { symbol: "string", detail: "string", code: "number?", count: "count?", port: "string?" };
const COMMON: Shape = {
  t: "number?",
  ms: "number?",
  call: "count?",
  on: "string?",
  commands: "string?",
  end: "boolean?",
  more: "boolean?",
  background: "boolean?",
  expired: "boolean?",
  cancelled: "boolean?",
};

const TYPES: Readonly<Record<string, readonly [string, (value: unknown) => boolean]>> = {
  string: ["text", (value) => typeof value === "string"],
  boolean: ["true or false", (value) => typeof value === "boolean"],
  number: ["a number", Number.isFinite],
  count: ["a whole number, 0 or more", (value) => Number.isSafeInteger(value) && value as number >= 0],
  scalar: ["a number, text, true or false", (value) => value !== undefined && typeof value !== "object"],
};

const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function check(value: unknown, shape: Shape, name: string): void {
  if (typeof shape === "string") {
    const [expected, holds] = TYPES[shape.replace("?", "")];
    const absent = value === undefined || (value === null && shape === "scalar?");
    if (!holds(value) && !(absent && shape.endsWith("?"))) {
      throw new MalformedLine(`${quoted(name)} must be ${expected}`);
    }
  } else if (Array.isArray(shape)) {
    if (!Array.isArray(value)) throw new MalformedLine(`${quoted(name)} must be a list`);
    for (const member of value) check(member, shape[0], name);
  } else {
    if (!isObject(value)) throw new MalformedLine(`${quoted(name)} must be an object`);
    for (const [key, inner] of Object.entries(shape)) {
      for (const each of key === "*" ? Object.keys(value) : [key]) check(value[each], inner, each);
    }
  }
}

function bytesOf({ data, base64 }: Fields): Uint8Array {
  if (typeof data === "string" && base64 === undefined) {
    if (/[\u0100-\uffff]/.test(data)) throw new MalformedLine('"data" has a character that is no byte');
    return Buffer.from(data, "latin1");
  }
  if (typeof base64 !== "string" || data !== undefined) {
    throw new MalformedLine('it needs either "data" or "base64", as text');
  }
  const bytes = Buffer.from(base64, "base64");
  if (bytes.toString("base64") !== base64) throw new MalformedLine('"base64" is not valid');
  return bytes;
}

/** Checks a line that begins an operation. `opened` holds the ids so far. */
function lineOf(fields: Fields, number: number, opened: Map<unknown, boolean>): NumberedLine {
  const { op, id, error } = fields;
  check(op, "string", "op");
  if (!Object.hasOwn(OPERATIONS, op as string)) {
    throw new MalformedLine(`there is no operation ${quoted(op as string)} here`);
  }
  const { fields: own = {}, bytes, result } = OPERATIONS[op as Operation];
  check(fields, COMMON, "");
  check(fields, own, "");
  if (error !== undefined) {
    check(error, FAILURE, "error");
    const { symbol } = error as { symbol: string };
    if (findErrorBySymbol(symbol)?.symbol !== symbol) throw new MalformedLine(`there is no error ${quoted(symbol)}`);
  } else if (result !== undefined) check(fields.result, result, "result");

  if (op === "open") {
    check(fields, { id: "count", on: "string" }, "");
    if (!MEDIA.includes(fields.as)) throw new MalformedLine(`"as" must be one of ${MEDIA.join(", ")}`);
    if (opened.has(id)) throw new MalformedLine(`the id ${id} is opened twice`);
    opened.set(id, error === undefined);
  } else if (id !== undefined || !["aliases", "list", "expire"].includes(op as string)) {
    check(id, "count", "id");
    if (!(op === "expire" ? opened.has(id) : opened.get(id))) {
      throw new MalformedLine(`no earlier line opens the id ${id}`);
    }
  }
  const data = bytes === "sent" || (bytes === "received" && error === undefined) ? bytesOf(fields) : undefined;
  return { ...fields, op: op as Operation, t: fields.t as number ?? 0, data, base64: undefined, number };
}

function checkMove({ data, count, width }: Fields): void {
  const length = Number(count) * Number(width);
  if ((data as Uint8Array).length !== length) throw new MalformedLine(`the move must have ${length} bytes`);
}

function checkedVersion(header: Fields | undefined, path: string): number {
  const refuse = (reason: string): never => {
    throw new IoError("VI_ERROR_INV_FMT", `${path} ${reason}`, { source: "replay" });
  };
  if (header?.format !== FORMAT) refuse(`is not a trace: it does not begin with {"format":"${FORMAT}",…}`);
  const version = header!.version as number;
  if (!Number.isInteger(version) || version < 1) refuse("has no format version in its first line");
  if (version <= FORMAT_VERSION) return version;
  return refuse(
    `is in version ${version} of the trace format, and this benchwire reads up to ${FORMAT_VERSION}; update it`,
  );
}

/** The whole file may be too long for one string. */
function* textLines(bytes: Uint8Array): Generator<string> {
  const decoder = new TextDecoder(detectEncoding(bytes));
  let rest = "";
  for (let from = 0; from < bytes.length; from += DECODED_AT_ONCE) {
    const text = rest + decoder.decode(bytes.subarray(from, from + DECODED_AT_ONCE), { stream: true });
    // A CR at the very end may be half of a CR LF.
    const texts = text.split(/\r*\n|\r(?=[^\r\n])/);
    rest = texts.pop()!;
    yield* texts;
  }
  yield rest;
}

function objectIn(text: string): Fields | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the text is the start of an object that is never closed, as only a file's last line may be. */
function breaksOff(text: string): boolean {
  const bare = text.replace(/\\./g, "").replace(/"[^"]*"?/g, "");
  return text.startsWith("{") && bare.split("{").length > bare.split("}").length;
}

/** Reads and checks a whole trace. `path` is for the messages. */
export function parseTrace(bytes: Uint8Array, path: string): Recording {
  const lines: NumberedLine[] = [];
  const opened = new Map<unknown, boolean>();
  let [number, version] = [0, 0];
  let unfinished: { readonly line: NumberedLine; readonly pieces: Uint8Array[] } | undefined;
  let broken: number | undefined;
  const damaged = (at: number, reason: string): IoError =>
    new IoError("VI_ERROR_INV_FMT", `line ${at} of ${path} is damaged: ${reason}`, { source: "replay" });

  for (const raw of textLines(bytes)) {
    number++;
    // After a power cut, a file may end in zeros; DOS tools end it with Ctrl-Z.
    const text = raw.trim();
    // deno-lint-ignore no-control-regex
    if (/^[\0\x1a]*$/.test(text)) continue;
    if (broken !== undefined) throw damaged(broken, "it is not a JSON object");
    const fields = objectIn(text);
    try {
      if (version === 0) version = checkedVersion(fields, path);
      else if (fields === undefined) {
        if (!breaksOff(text)) throw new MalformedLine("it is not a JSON object");
        broken = number;
      } else if (text.includes("\ufffd")) {
        throw new MalformedLine("it is in an unknown encoding; save the file as UTF-8");
      } else {
        if (unfinished === undefined) {
          const line = lineOf(fields, number, opened);
          unfinished = { line, pieces: line.data ? [line.data] : [] };
        } else if (fields.op === "more") unfinished.pieces.push(bytesOf(fields));
        else throw new MalformedLine(`the bytes of line ${unfinished.line.number} should go on here`);
        if (fields.more === true) continue;
        const { line, pieces } = unfinished;
        lines.push(pieces.length > 1 ? { ...line, data: Buffer.concat(pieces) } : line);
        if (line.op === "move-in" && line.data !== undefined) checkMove(lines.at(-1)!);
        unfinished = undefined;
      }
    } catch (error) {
      throw error instanceof MalformedLine ? damaged(number, error.message) : error;
    }
  }
  if (version === 0) checkedVersion(undefined, path);
  return { path, version, lines, cutAt: unfinished?.line.number ?? broken };
}
