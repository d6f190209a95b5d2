import { createHash, randomBytes } from "node:crypto";
import { chmodSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { join } from "node:path";
import { IoError } from "../errors/io_error.ts";
import { platform } from "./environment.ts";
import { LOCK_FOLDER, lockPermissions } from "./lock_folder.ts";
import { errnoName, messageOf, missingPermission } from "./system_error.ts";

// A claim is an empty file, RESOURCE.KIND.ID, backed by a local socket that its process listens on. The system closes
// the socket when the process dies, so a claim whose socket does not answer counts for nothing.

const digest = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 16);
const kindOf = (key: string | undefined): string => key === undefined ? "exclusive" : digest(key);
const socketOf = (id: string): string =>
  platform === "win32" ? `\\\\.\\pipe\\benchwire-lock-${id}` : join(LOCK_FOLDER, `${id}.socket`);

/** One process's claim on a resource. */
export interface Claim {
  readonly id: string;
  withdraw(): void;
}

/** Announces a claim to other processes: shared under `key`, or exclusive. */
export async function announceClaim(resource: string, key: string | undefined): Promise<Claim> {
  const id = randomBytes(8).toString("hex");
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
  return { id, withdraw: () => (remove(file, id), void server.close()) };
}

/** Whether another process has a live claim that is not shared under one of `keys`. */
export async function hasRival(resource: string, own: ReadonlySet<string>, keys: readonly string[]): Promise<boolean> {
  const prefix = digest(resource);
  const allowed = keys.map(kindOf);
  for (const file of readdirSync(LOCK_FOLDER)) {
    const [claimed, kind, id] = file.split(".");
    if (claimed !== prefix || !/^[0-9a-f]{16}$/.test(id) || own.has(id) || allowed.includes(kind)) continue;
    if (await answers(id)) return true;
    remove(join(LOCK_FOLDER, file), id);
  }
  return false;
}

/** Whether any process has a live claim under `key`, or an exclusive one. */
export async function isClaimed(resource: string): Promise<"no" | "exclusive" | "shared"> {
  if (!await hasRival(resource, new Set(), [])) return "no";
  const exclusive = `${digest(resource)}.${kindOf(undefined)}.`;
  return readdirSync(LOCK_FOLDER).some((file) => file.startsWith(exclusive)) ? "exclusive" : "shared";
}

function answers(id: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketOf(id), () => (socket.destroy(), resolve(true)));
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
