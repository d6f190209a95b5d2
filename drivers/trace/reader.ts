import { Buffer } from "node:buffer";
import { findErrorBySymbol } from "../../wasm/errors.ts";
import { IoError, isIoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { detectEncoding } from "../platform/runtime/text_encoding.ts";
import { checkShape, invalid, isRecord, optional } from "../platform/shape.ts";
import { FORMAT, FORMAT_VERSION, type NumberedLine, type Operation, OPERATIONS } from "./format.ts";

export interface Recording {
  readonly path: string;
  readonly version: number;
  readonly lines: readonly NumberedLine[];
  /** The line at which the file breaks off, if it does. */
  readonly cutAt: number | undefined;
}

type Fields = Readonly<Record<string, unknown>>;

const DECODED_AT_ONCE = 2 ** 20;
const OPENING = { id: "count", on: "string", as: new Set(["session", "bus", "port"]) } as const;
const COMMON = {
  t: "number?",
  ms: "number?",
  call: "count?",
  on: "string?",
  commands: "string?",
  end: "boolean?",
  more: "boolean?",
  background: "boolean?",
  expired: "boolean?",
  callerExpired: "boolean?",
  cancelled: "boolean?",
  error: optional({ symbol: "string", detail: "string", code: "number?", count: "count?", port: "string?" }),
} as const;

function bytesOf({ data, base64 }: Fields): Uint8Array {
  if (typeof data === "string" && base64 === undefined) {
    if (/[\u0100-\uffff]/.test(data)) throw invalid('"data" has a character that is no byte');
    return Buffer.from(data, "latin1");
  }
  if (typeof base64 !== "string" || data !== undefined) throw invalid('it needs either "data" or "base64", as text');
  const bytes = Buffer.from(base64, "base64");
  if (bytes.toString("base64") !== base64) throw invalid('"base64" is not valid');
  return bytes;
}

/** Checks a line that begins an operation. `opened` holds the ids so far. */
function lineOf(fields: Fields, number: number, opened: Map<unknown, boolean>): NumberedLine {
  const { op, id } = checkShape(fields, { op: "string", id: "unknown" });
  if (!Object.hasOwn(OPERATIONS, op)) throw invalid(`there is no operation ${quoted(op)} here`);
  const { fields: own = {}, bytes, result = "unknown" } = OPERATIONS[op as Operation];
  const { t = 0, error } = checkShape(fields, COMMON, op);
  checkShape(fields, own, op);
  if (error === undefined) checkShape(fields.result, result, `${op}.result`);
  else if (findErrorBySymbol(error.symbol)?.symbol !== error.symbol) {
    throw invalid(`there is no error ${quoted(error.symbol)}`);
  }

  if (op === "open") {
    checkShape(fields, OPENING, op);
    if (opened.has(id)) throw invalid(`the id ${id} is opened twice`);
    opened.set(id, error === undefined);
  } else if (id !== undefined || !["aliases", "list", "expire"].includes(op)) {
    checkShape(id, "count", `${op}.id`);
    if (!(op === "expire" ? opened.has(id) : opened.get(id))) throw invalid(`no earlier line opens the id ${id}`);
  }
  const data = bytes === "sent" || (bytes === "received" && error === undefined) ? bytesOf(fields) : undefined;
  return { ...fields, op: op as Operation, t, data, base64: undefined, number };
}

function checkMove({ data, count, width }: Fields): void {
  const length = Number(count) * Number(width);
  if ((data as Uint8Array).length !== length) throw invalid(`the move must have ${length} bytes`);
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
    return isRecord(value) ? value : undefined;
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
        if (!breaksOff(text)) throw invalid("it is not a JSON object");
        broken = number;
      } else if (text.includes("\ufffd")) {
        throw invalid("it is in an unknown encoding; save the file as UTF-8");
      } else {
        if (unfinished === undefined) {
          const line = lineOf(fields, number, opened);
          unfinished = { line, pieces: line.data ? [line.data] : [] };
        } else if (fields.op === "more") unfinished.pieces.push(bytesOf(fields));
        else throw invalid(`the bytes of line ${unfinished.line.number} should go on here`);
        if (fields.more === true) continue;
        const { line, pieces } = unfinished;
        lines.push(pieces.length > 1 ? { ...line, data: Buffer.concat(pieces) } : line);
        if (line.op === "move-in" && line.data !== undefined) checkMove(lines.at(-1)!);
        unfinished = undefined;
      }
    } catch (error) {
      throw isIoError(error, "VI_ERROR_INV_PARAMETER") ? damaged(number, error.detail) : error;
    }
  }
  if (version === 0) checkedVersion(undefined, path);
  return { path, version, lines, cutAt: unfinished?.line.number ?? broken };
}
