import { readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { IoError } from "../errors/io_error.ts";
import { getEnv, platform, runtime } from "./environment.ts";
import { errnoName, messageOf } from "./system_error.ts";

/** Where processes announce their locks. It is the same for every user of the computer. */
export const LOCK_FOLDER: string = getEnv("BENCHWIRE_LOCKS") ??
  (platform === "win32" ? `${getEnv("ProgramData") ?? "C:\\ProgramData"}\\benchwire-locks` : "/tmp/benchwire-locks");

/** Linux lists a socket here under the path that it was bound to, even after that path is deleted. */
const SOCKET_TABLE = "/proc/net/unix";
/** The flags of a listening socket, and then type, state, inode and path. */
const LISTENER = / 00010000 \w+ \w+ +\d+ (.*\b([0-9a-f]{16})\.socket)$/gm;
/** Changes that are closer together than this may bear the same time. */
const COARSEST_FILE_TIME_MS = 2000;

/** What can be seen of all processes' claims. */
export interface LockListing {
  readonly files: readonly string[];
  /** The ids of the claims whose sockets the system lists, whatever became of their files. */
  readonly listening: readonly string[];
}

export function lockPermissions(): string {
  return `--allow-read=${LOCK_FOLDER} --allow-write=${LOCK_FOLDER} --allow-net`;
}

export function socketOf(id: string): string {
  return platform === "win32" ? `\\\\.\\pipe\\benchwire-lock-${id}` : join(LOCK_FOLDER, `${id}.socket`);
}

const mayRead = (path: string): boolean =>
  runtime === "node" || Deno.permissions.querySync({ name: "read", path }).state === "granted";

let mayReadFolder: boolean | undefined;
let mayReadTable: boolean | undefined;
/** The folder's {@link changeMark} when it was last seen without a claim. */
let markWhenEmpty: string | undefined;

/** Whether any process may hold a lock. Without Deno's permission to look, none is seen and nobody is prompted. */
export function anyLockFiles(): boolean {
  if (!(mayReadFolder ??= mayRead(LOCK_FOLDER))) return false;
  mayReadTable ??= platform === "linux" && mayRead(SOCKET_TABLE);
  // The socket table is long on a desktop, so it is read only after a change.
  const mark = mayReadTable ? changeMark() : undefined;
  const { files, listening } = listLocks(mark === undefined || mark !== markWhenEmpty);
  const any = files.length + listening.length > 0;
  markWhenEmpty = any ? undefined : mark;
  return any;
}

/** Fails if there is no way to know whether a lock is held. */
export function listLocks(withSockets = true): LockListing {
  try {
    const files = statSync(LOCK_FOLDER, { throwIfNoEntry: false }) ? readdirSync(LOCK_FOLDER) : [];
    return { files, listening: (withSockets ? listeningIds() : undefined) ?? [] };
  } catch (cause) {
    const listening = listeningIds();
    const isAbsent = ["ENOENT", "ENOTDIR"].includes(errnoName(cause) ?? "");
    if (listening !== undefined || isAbsent) return { files: [], listening: listening ?? [] };
    const detail = `cannot tell whether another process has locked it: ${messageOf(cause)}. ` +
      `Make ${LOCK_FOLDER} readable, or name another folder in BENCHWIRE_LOCKS for all programs`;
    throw new IoError("VI_ERROR_SYSTEM_ERROR", detail, { cause });
  }
}

/** It differs once anything has been added to the folder or taken out, or the folder has come and gone. */
function changeMark(): string | undefined {
  try {
    const { ino, mtimeMs } = statSync(LOCK_FOLDER, { throwIfNoEntry: false }) ?? statSync(dirname(LOCK_FOLDER));
    return Date.now() - mtimeMs > COARSEST_FILE_TIME_MS ? `${ino} ${mtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined where the system does not tell. */
function listeningIds(): string[] | undefined {
  if (!mayReadTable) return undefined;
  try {
    const listeners = [...readFileSync(SOCKET_TABLE, "utf8").matchAll(LISTENER)];
    return listeners.filter(([, path, id]) => path === socketOf(id)).map(([, , id]) => id);
  } catch {
    return undefined;
  }
}
