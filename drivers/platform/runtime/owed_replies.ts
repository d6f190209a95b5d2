import { createHash } from "node:crypto";
import { lstatSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { getEnv, platform, runtime } from "./environment.ts";

// A serial instrument answers whoever has the port next. An empty file tells that process that a reply is owed.

const FORMAT = "benchwire-owed-reply-1";
const VALID_FOR_MS = 60_000;

/** Undefined without Deno's permission, and nobody is prompted. */
function notePath(port: string): string | undefined {
  const folder = platform === "win32" ? getEnv("TEMP") : "/tmp";
  const isGranted = (name: "read" | "write", path: string): boolean =>
    runtime === "node" || Deno.permissions.querySync({ name, path }).state === "granted";
  if (folder === undefined || !isGranted("read", folder) || !isGranted("write", folder)) return undefined;
  // A device that was plugged in again has the old name, and owes nothing.
  const device = platform !== "win32" && isGranted("read", port) ? statSync(port) : undefined;
  const identity = device === undefined ? port.toUpperCase() : `${device.rdev} ${device.ctimeMs}`;
  return join(folder, `${FORMAT}-${createHash("sha256").update(identity).digest("hex").slice(0, 16)}`);
}

/** Best effort: without the note, the next session still listens for a second reply. */
export function noteOwedReply(port: string): void {
  try {
    const path = notePath(port);
    if (path !== undefined) writeFileSync(path, "", { flag: "wx" });
  } catch {
    // The folder cannot be written, or the note is there already.
  }
}

/** Whether a recent session left the port with a reply owed. It says so once. */
export function takeOwedReply(port: string): boolean {
  let isRecent = false;
  try {
    const path = notePath(port);
    if (path === undefined) return false;
    isRecent = Date.now() - lstatSync(path).mtimeMs < VALID_FOR_MS;
    rmSync(path);
  } catch {
    // There is none, or it is another user's.
  }
  return isRecent;
}
