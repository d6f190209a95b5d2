import { randomUUID } from "node:crypto";
import { badArgument } from "../../../platform/errors/arguments.ts";
import { IoError } from "../../../platform/errors/io_error.ts";

/** A file's path, or a stream. */
export type Destination = string | WritableStream<Uint8Array>;
/** A file's path, or a stream. */
export type Source = string | ReadableStream<Uint8Array>;

export interface Output {
  write(data: Uint8Array): Promise<void>;
  finish(): Promise<void>;
  /** It never fails, and does not wait for a stream. */
  abandon(why: unknown): Promise<void>;
}

export interface Input {
  readonly size: number | undefined;
  next(): Promise<Uint8Array | undefined>;
  /** It never fails, and does not wait for a stream. */
  close(): Promise<void>;
}

const PIECE = 256 * 1024;
const ignore = (): void => {};

/** Reports the failure of a file or a stream as such, and not as the instrument's. */
export function fileError(cause: unknown): never {
  const detail = `the file or stream failed: ${cause instanceof Error ? cause.message : String(cause)}`;
  throw new IoError("VI_ERROR_FILE_ACCESS", detail, { cause });
}

/** A file gets its name only once it is whole. */
export async function openOutput(to: Destination): Promise<Output> {
  if (to instanceof WritableStream && !to.locked) {
    const writer = to.getWriter();
    return {
      write: (data) => writer.write(data),
      finish: () => writer.close(),
      abandon: (why) => Promise.resolve(void writer.abort(why).catch(ignore)),
    };
  }
  if (typeof to !== "string" || to === "") throw badArgument("the destination", "a path or a free WritableStream", to);
  const { open, realpath, rename, rm, stat } = await import("node:fs/promises");
  const path = await realpath(to).catch(() => to);
  const old = await stat(path).catch(ignore);
  if (old && !old.isFile()) throw badArgument("the destination", "an ordinary file or a WritableStream", to);
  const partial = `${path}.${randomUUID().slice(0, 8)}.partial`;
  const file = await open(partial, "wx", old?.mode).catch(fileError);
  return {
    async write(data) {
      for (let at = 0; at < data.length;) at += (await file.write(data, at, data.length - at)).bytesWritten;
    },
    finish: () => file.sync().then(() => file.close()).then(() => rename(partial, path)),
    abandon: () => file.close().catch(ignore).then(() => rm(partial, { force: true })).catch(ignore),
  };
}

export async function openInput(from: Source): Promise<Input> {
  if (from instanceof ReadableStream && !from.locked) {
    const reader = from.getReader();
    return {
      size: undefined,
      async next() {
        const { done, value } = await reader.read();
        if (done || value instanceof Uint8Array) return value && new Uint8Array(value);
        throw new TypeError("it gave something other than a Uint8Array");
      },
      close: () => Promise.resolve(void reader.cancel().catch(ignore)),
    };
  }
  if (typeof from !== "string") throw badArgument("the source", "a path or a free ReadableStream", from);
  const { open, stat } = await import("node:fs/promises");
  const facts = await stat(from).catch(fileError);
  if (!facts.isFile()) throw badArgument("the source", "an ordinary file or a ReadableStream", from);
  const file = await open(from).catch(fileError);
  return {
    size: facts.size,
    async next() {
      const piece = new Uint8Array(PIECE);
      const { bytesRead } = await file.read(piece, 0, PIECE, null);
      return bytesRead === 0 ? undefined : piece.subarray(0, bytesRead);
    },
    close: () => file.close().catch(ignore),
  };
}
