import { getEnv } from "./environment.ts";

/** Whether an environment variable is switched on. cmd.exe keeps the space in `set NAME=1 && …`. */
export function getFlag(name: string): boolean {
  return /^\s*(1|true|yes|on)\s*$/i.test(getEnv(name) ?? "");
}
