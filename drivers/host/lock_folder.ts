import { existsSync, readdirSync } from "node:fs";
import { getEnv, platform, runtime } from "./environment.ts";

/** Where processes announce their locks. It is the same for every user of the computer. */
export const LOCK_FOLDER: string = getEnv("BENCHWIRE_LOCKS") ??
  (platform === "win32" ? `${getEnv("ProgramData") ?? "C:\\ProgramData"}\\benchwire-locks` : "/tmp/benchwire-locks");

export function lockPermissions(): string {
  return `--allow-read=${LOCK_FOLDER} --allow-write=${LOCK_FOLDER} --allow-net`;
}

let readable: boolean | undefined;

/** Whether any process may hold a lock. Without Deno's permission to look, none is seen and nobody is prompted. */
export function anyLockFiles(): boolean {
  readable ??= runtime === "node" ||
    Deno.permissions.querySync({ name: "read", path: LOCK_FOLDER }).state === "granted";
  try {
    return readable && existsSync(LOCK_FOLDER) && readdirSync(LOCK_FOLDER).length > 0;
  } catch {
    return false;
  }
}
