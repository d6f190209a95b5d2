import { open, rm } from "node:fs/promises";
import process from "node:process";
import { IoError, type Visa } from "../mod.ts";
import type { Invocation } from "./command.ts";

const ROWS_AT_ONCE = 65_536;

/** Where a reply's data goes. A file is made before the instrument is asked, so that no capture is lost to a bad path. */
export interface Destination {
  write(data: Uint8Array | string): Promise<void>;
  close(): Promise<void>;
  /** Removes a file that this run made and did not fill. */
  abandon(): Promise<void>;
}

export async function openDestination(invocation: Invocation): Promise<Destination> {
  const path = invocation.text("out");
  if (path === undefined) {
    const write: Destination["write"] = (data) => new Promise((resolve) => process.stdout.write(data, () => resolve()));
    return { write, close: () => Promise.resolve(), abandon: () => Promise.resolve() };
  }
  const refuse = (cause: NodeJS.ErrnoException): never => {
    const problem = cause.code === "EEXIST" ? "it exists already; choose another name" : cause.message;
    throw new IoError("VI_ERROR_FILE_ACCESS", `cannot write ${path}: ${problem}`, { cause });
  };
  const file = await open(path, "wx").catch(refuse);
  return {
    write: (data) => file.writeFile(data).catch(refuse),
    close: () => file.close().catch(refuse),
    abandon: () => file.close().then(() => rm(path)).catch(() => {}),
  };
}

/** One value a line, each in the shortest form that reads back the same. */
export async function writeColumn(destination: Destination, values: Visa.BlockArray): Promise<void> {
  const format = values instanceof Float32Array ? shortestFloat32 : String;
  for (let start = 0; start < values.length; start += ROWS_AT_ONCE) {
    const rows = Array.from(values.subarray(start, start + ROWS_AT_ONCE) as ArrayLike<number>, format);
    await destination.write(`${rows.join("\n")}\n`);
  }
}

function shortestFloat32(value: number): string {
  for (let digits = 6; digits < 9; digits++) {
    const shorter = Number(value.toPrecision(digits));
    if (Math.fround(shorter) === value) return String(shorter);
  }
  return String(Number(value.toPrecision(9)));
}

export function progressBar({ received, total }: Visa.Progress): string {
  const size = (bytes: number): string =>
    bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
  if (!total) return `${size(received)} received`;
  return `[${"#".repeat(Math.round(30 * received / total)).padEnd(30, "-")}] ${size(received)} of ${size(total)}`;
}
