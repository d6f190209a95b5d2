import { appendFileSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

export const HISTORY_SIZE = 1000;

// The shell works without its history, so a home folder that cannot be used is no error.

const path = (): string => join(homedir(), ".benchwire_history");

/** Earlier lines, the newest first. */
export function loadHistory(): string[] {
  try {
    return readFileSync(path(), "utf8").split(/\r?\n/).filter(Boolean).slice(-HISTORY_SIZE).reverse();
  } catch {
    return [];
  }
}

export function remember(line: string): void {
  try {
    if (line.trim() !== "") appendFileSync(path(), `${line}\n`, { mode: 0o600 });
  } catch {
    return;
  }
}
