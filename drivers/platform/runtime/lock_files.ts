import { createHash, randomBytes } from "node:crypto";
import { chmodSync, existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { IoError } from "../errors/io_error.ts";
import { platform } from "./environment.ts";
import { listLocks, LOCK_FOLDER, lockPermissions, socketOf } from "./lock_folder.ts";
import { errnoName, messageOf, missingPermission } from "./system_error.ts";

// A claim is an empty file, RESOURCE.KIND.ID, backed by a local socket that its process listens on. The system closes
// the socket when the process dies, so a claim whose socket does not answer counts for nothing. The id begins with
// the resource and the kind, for those who can see the socket but not the file.

const digest = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 16);
const kindOf = (key: string | undefined): string => key === undefined ? "exclusive" : digest(key);
const resourceTag = (resource: string): string => digest(resource).slice(0, 6);
const idPrefix = (resource: string, key: string | undefined): string =>
  resourceTag(resource) + digest(kindOf(key)).slice(0, 4);

/** One process's claim on a resource. */
export interface Claim {
  readonly id: string;
  /** Whether its files are still there. */
  isIntact(): boolean;
  withdraw(): void;
}

/** Announces a claim to other processes: shared under `key`, or exclusive. */
export async function announceClaim(resource: string, key: string | undefined): Promise<Claim> {
  const id = idPrefix(resource, key) + randomBytes(3).toString("hex");
  const file = join(LOCK_FOLDER, `${digest(resource)}.${kindOf(key)}.${id}`);
  const server = createServer((socket) => socket.destroy());
  try {
    // Every user of the computer shares the instruments, and so the folder.
    if (mkdirSync(LOCK_FOLDER, { recursive: true }) !== undefined) chmodSync(LOCK_FOLDER, 0o1777);
    await new Promise<void>((resolve, reject) => server.on("error", reject).listen(socketOf(id), resolve));
    server.unref();
    if (platform !== "win32") chmodSync(socketOf(id), 0o777);
    writeFileSync(file, "", { flag: "wx" });
  } catch (cause) {
    server.close(() => {});
    throw missingPermission(cause, "keep lock files", lockPermissions()) ??
      new IoError("VI_ERROR_SYSTEM_ERROR", `cannot keep a lock in ${LOCK_FOLDER}: ${messageOf(cause)}`, { cause });
  }
  return {
    id,
    isIntact: () => existsSync(file) && (platform === "win32" || existsSync(socketOf(id))),
    withdraw() {
      server.close();
      remove(file, id);
    },
  };
}

/** Whether another process has a live claim that is not shared under one of `keys`, where undefined means exclusive. */
export async function hasRival(
  resource: string,
  own: ReadonlySet<string>,
  keys: readonly (string | undefined)[],
): Promise<boolean> {
  return (await liveClaims(resource, own)).some((isUnder) => !keys.some(isUnder));
}

export async function isSharedUnder(resource: string, key: string): Promise<boolean> {
  return (await liveClaims(resource, new Set())).some((isUnder) => isUnder(key));
}

/** The strongest live claim of any process. */
export async function isClaimed(resource: string): Promise<"no" | "exclusive" | "shared"> {
  const claims = await liveClaims(resource, new Set());
  return claims.some((isUnder) => isUnder(undefined)) ? "exclusive" : claims.length > 0 ? "shared" : "no";
}

/** Tells whether a claim is shared under `key`, or without one, whether it is exclusive. */
type KindTest = (key: string | undefined) => boolean;

async function liveClaims(resource: string, own: ReadonlySet<string>): Promise<KindTest[]> {
  const { files, listening } = listLocks();
  const prefix = digest(resource);
  const unfiled = new Set(listening.filter((id) => id.startsWith(resourceTag(resource)) && !own.has(id)));
  const claims: KindTest[] = [];
  for (const file of files) {
    const [claimed, kind, id] = file.split(".");
    const isListening = unfiled.delete(id);
    if (claimed !== prefix || !/^[0-9a-f]{16}$/.test(id) || own.has(id)) continue;
    if (isListening || await answers(id)) claims.push((key) => kind === kindOf(key));
    else remove(join(LOCK_FOLDER, file), id);
  }
  for (const id of unfiled) claims.push((key) => id.startsWith(idPrefix(resource, key)));
  return claims;
}

function answers(id: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketOf(id), () => {
      socket.destroy();
      resolve(true);
    });
    // Any other failure, such as a full backlog or no permission, is no proof that the holder is dead.
    socket.on("error", (error) => resolve(!["ECONNREFUSED", "ENOENT"].includes(errnoName(error) ?? "")));
  }).then(Boolean, () => true);
}

function remove(file: string, id: string): void {
  try {
    rmSync(file, { force: true });
    if (platform !== "win32") rmSync(socketOf(id), { force: true });
  } catch {
    // It is another user's. A dead claim does no harm.
  }
}
