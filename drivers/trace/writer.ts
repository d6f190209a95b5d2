import { Buffer } from "node:buffer";
import { type IoError, toIoError } from "../platform/errors/io_error.ts";
import { openOutput } from "../platform/runtime/files.ts";
import { VERSION } from "../platform/version.ts";
import { FORMAT, FORMAT_VERSION, type Line } from "./format.ts";
import type { Sink } from "./recorder.ts";

/** The most bytes on one line, which bounds the memory that a large block needs. */
const PIECE = 48 * 1024;
/** Up to this length, bytes stand as text even if some of them need escapes. */
const SHORT = 256;

export interface TraceFile {
  readonly sink: Sink;
  /** Fails if any line could not be written. */
  close(): Promise<void>;
}

/** Only ASCII is written, so that no editor's code page can change the file. */
function textOf(value: object): string {
  const escape = (each: string): string => `\\u${each.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(value).replace(/[^ -~]/g, escape)}\n`;
}

function encoded(bytes: Uint8Array): object {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const text = buffer.toString("latin1");
  const readable = bytes.length <= SHORT || /^[ -~\t\r\n]*$/.test(text);
  return readable ? { data: text } : { data: undefined, base64: buffer.toString("base64") };
}

/** The lines of text for one line of the trace: several if it has many bytes. */
export function* textsOf(line: Line): Generator<string> {
  const { data } = line;
  if (data === undefined) return yield textOf(line);
  for (let from = 0; from === 0 || from < data.length; from += PIECE) {
    const more = from + PIECE < data.length || undefined;
    yield textOf({ ...from === 0 ? line : { op: "more" }, ...encoded(data.subarray(from, from + PIECE)), more });
  }
}

export async function createTrace(path: string, overwrite: boolean, warn: (text: string) => void): Promise<TraceFile> {
  const file = await openOutput(path, overwrite ? "replace" : "create").catch((error: IoError) => {
    const exists = (error.cause as { code?: string } | undefined)?.code === "EEXIST";
    throw exists ? error.with({ detail: `${error.detail}; choose another name, or remove it first` }) : error;
  });
  const header = { format: FORMAT, version: FORMAT_VERSION, started: new Date().toISOString(), by: VERSION };
  await file.write(textOf(header)).catch((error) => file.close().finally(() => Promise.reject(error)));

  let failure: IoError | undefined;
  let last = Promise.resolve();
  let closed = false;
  async function write(line: Line): Promise<void> {
    try {
      if (failure === undefined) { for (const text of textsOf(line)) await file.write(text); }
    } catch (thrown) {
      // The instrument has had its command, so the call must not look as if it had failed.
      const error = toIoError(thrown);
      failure = error.with({ detail: `the recording is incomplete: ${error.detail}`, source: "record" });
      warn(failure.message);
    }
  }
  return {
    sink: (line) => closed ? undefined : last = last.then(() => write(line)),
    async close() {
      closed = true;
      await last;
      await file.close();
      if (failure !== undefined) throw failure;
    },
  };
}
