import { open, readdir, readFile, realpath, stat } from "node:fs/promises";
import { errorForSystem } from "../../../wasm/errors.ts";
import { IoError } from "../errors/io_error.ts";
import { runtime } from "./environment.ts";
import { errnoName, messageOf, missingPermission } from "./system_error.ts";
import { decodeSavedText } from "./text_encoding.ts";

/** What came of looking for something that need not exist. "denied" is Deno's refusal; "failed" is the system's. */
export type Optional<A> =
  | { readonly state: "found"; readonly value: A }
  | { readonly state: "absent" }
  | { readonly state: "denied" | "failed"; readonly error: IoError };

/** A file that is being written. Each write has reached the system when it settles, so a crash loses nothing. */
export interface OutputFile {
  /** Writes are kept in the order of the calls. */
  write(data: Uint8Array | string): Promise<void>;
  /** Waits for the writes. It may be called twice. */
  close(): Promise<void>;
}

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "this user is not allowed to",
  EPERM: "this user is not allowed to",
  EEXIST: "it exists already",
  ENOSPC: "the disk is full",
  EROFS: "the disk is read-only",
};

function fileError(thrown: unknown, verb: "read" | "write", path: string): IoError {
  const name = errnoName(thrown) ?? "";
  const symbol = errorForSystem(name).symbol === "VI_ERROR_FILE_IO" ? "VI_ERROR_FILE_IO" : "VI_ERROR_FILE_ACCESS";
  return missingPermission(thrown, `${verb} ${path}`, `--allow-${verb}=${path}`) ??
    new IoError(symbol, `cannot ${verb} ${path}: ${REASONS[name] ?? messageOf(thrown)}`, { cause: thrown });
}

/** Deno keeps /dev, /proc and /sys behind its permission for everything. */
function missingFlag(path: string): string | undefined {
  if (runtime === "node") return undefined;
  const granted = (permission: Deno.PermissionDescriptor): boolean =>
    Deno.permissions.querySync(permission).state === "granted";
  if (/^\/(dev|proc|sys)(\/|$)/.test(path)) {
    const all = ["read", "write", "net", "env", "sys", "run", "ffi"] as const;
    return all.every((name) => granted({ name })) ? undefined : "--allow-all";
  }
  return granted({ name: "read", path }) ? undefined : `--allow-read=${path}`;
}

async function optionally<A>(path: string, read: () => Promise<A>): Promise<Optional<A>> {
  try {
    const flag = missingFlag(path);
    if (flag === undefined) return { state: "found", value: await read() };
    return { state: "denied", error: new IoError("VI_ERROR_NPERMISSION", `Deno may not read ${path}; add ${flag}`) };
  } catch (thrown) {
    if (["ENOENT", "ENOTDIR"].includes(errnoName(thrown) ?? "")) return { state: "absent" };
    const error = fileError(thrown, "read", path);
    return { state: error.symbol === "VI_ERROR_NPERMISSION" ? "denied" : "failed", error };
  }
}

/** A file's text. It never throws, and never makes Deno prompt. */
export function readOptionalText(path: string): Promise<Optional<string>> {
  return optionally(path, async () => decodeSavedText(await readFile(path)));
}

/** The names in a folder. It never throws, and never makes Deno prompt. */
export function listOptionalFolder(path: string): Promise<Optional<string[]>> {
  return optionally(path, () => readdir(path));
}

/** The absolute path with no symbolic link in it. It never throws, and never makes Deno prompt. */
export function resolveOptionalPath(path: string): Promise<Optional<string>> {
  return optionally(path, () => realpath(path));
}

/** The number of the group that owns a file. It never throws, and never makes Deno prompt. */
export function groupOfOptionalFile(path: string): Promise<Optional<number>> {
  return optionally(path, async () => (await stat(path)).gid);
}

/** What was found, or else undefined. */
export function foundValue<A>(result: Optional<A>): A | undefined {
  return result.state === "found" ? result.value : undefined;
}

export async function readBytes(path: string): Promise<Uint8Array> {
  try {
    const { buffer, byteOffset, length } = await readFile(path);
    return new Uint8Array(buffer, byteOffset, length);
  } catch (thrown) {
    throw fileError(thrown, "read", path);
  }
}

export async function readText(path: string): Promise<string> {
  const bytes = await readBytes(path);
  try {
    return decodeSavedText(bytes);
  } catch (thrown) {
    throw fileError(thrown, "read", path);
  }
}

/** "create" refuses to touch a file that exists. */
export type WriteMode = "replace" | "append" | "create";

export async function openOutput(path: string, mode: WriteMode): Promise<OutputFile> {
  const fail = (thrown: unknown): never => {
    throw fileError(thrown, "write", path);
  };
  const file = await open(path, { replace: "w", append: "a", create: "wx" }[mode]).catch(fail);
  let last: Promise<unknown> = Promise.resolve();
  let closing: Promise<void> | undefined;
  async function writeAll(bytes: Uint8Array): Promise<void> {
    for (let done = 0; done < bytes.length;) done += (await file.write(bytes, done, bytes.length - done)).bytesWritten;
  }
  return {
    write(data) {
      const written = last.then(() => writeAll(typeof data === "string" ? new TextEncoder().encode(data) : data));
      last = written.catch(() => {});
      return written.catch(fail);
    },
    close: () => closing ??= last.then(() => file.close()).catch(fail),
  };
}

export async function writeFile(path: string, data: Uint8Array | string, mode: WriteMode): Promise<void> {
  const file = await openOutput(path, mode);
  try {
    await file.write(data);
  } finally {
    await file.close();
  }
}
