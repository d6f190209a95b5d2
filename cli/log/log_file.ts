import { Buffer } from "node:buffer";
import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { detectEncoding, IoError } from "../../mod.ts";
import { print } from "../output.ts";
import { cellText, formatRow, parseRow } from "./csv.ts";

export interface Log {
  add(cells: readonly string[]): void;
  close(): void;
}

const LONGEST_HEADER = 64 * 1024;

export function logToOutput(columns: readonly string[]): Log {
  print(formatRow(columns));
  return { add: (cells) => print(formatRow(cells)), close() {} };
}

/** Opens a log for appending. Each row goes out in one write, so a killed logger leaves only whole rows. */
export function logToFile(path: string, columns: readonly string[]): Log {
  const guarded = <A>(action: () => A): A => {
    try {
      return action();
    } catch (cause) {
      throw new IoError("VI_ERROR_FILE_ACCESS", `cannot log to ${path}: ${(cause as Error).message}`, { cause });
    }
  };
  const file = guarded(() => openSync(path, "a+"));
  try {
    const lineEnd = guarded(() => prepare(file, columns));
    return { add: (cells) => guarded(() => append(file, formatRow(cells) + lineEnd)), close: () => closeSync(file) };
  } catch (error) {
    closeSync(file);
    throw error;
  }
}

/** A full disk may take the start of a row before it fails. That start is taken back. */
function append(file: number, text: string): void {
  const data = Buffer.from(text);
  const { size } = fstatSync(file);
  try {
    if (writeSync(file, data) < data.length) throw new Error("the disk is full");
  } catch (error) {
    if (fstatSync(file).size > size) ftruncateSync(file, size);
    throw error;
  }
}

function readAt(file: number, position: number, length: number): Uint8Array {
  const data = new Uint8Array(length);
  return data.subarray(0, readSync(file, data, 0, length, position));
}

/** Writes the header of a new file, or checks that of an old one. Gives the line end that the file uses. */
function prepare(file: number, columns: readonly string[]): string {
  const { size } = fstatSync(file);
  if (size === 0) {
    append(file, `${formatRow(columns)}\n`);
    return "\n";
  }
  const start = readAt(file, 0, LONGEST_HEADER);
  if (detectEncoding(start) !== "utf-8") throw new Error("it is in UTF-16; save it as UTF-8, or choose another file");
  const [, header, lineEnd = "\n"] = /^(.*)(\r\n|\r|\n)?/.exec(new TextDecoder().decode(start))!;
  if (JSON.stringify(parseRow(header)) !== JSON.stringify(columns.map(cellText))) {
    throw new Error(
      `its columns are ${header.slice(0, 200)}, but these would be ${formatRow(columns)}; choose another file`,
    );
  }
  if (!"\r\n".includes(String.fromCharCode(readAt(file, size - 1, 1)[0]))) append(file, lineEnd);
  return lineEnd;
}
