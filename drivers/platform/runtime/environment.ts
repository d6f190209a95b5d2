import process from "node:process";

/** The program that runs this code. */
export const runtime: "deno" | "node" = typeof Deno === "undefined" ? "node" : "deno";

/** The operating system, as Node names it: "linux", "darwin", "win32" and so on. */
export const platform: string = process.platform;

/** The processor, as Node names it: "x64", "arm64" and so on. */
export const arch: string = process.arch;

/** An environment variable. Without Deno's permission to read it, it is undefined, and nobody is prompted. */
export function getEnv(name: string): string | undefined {
  if (runtime === "node") return process.env[name];
  return Deno.permissions.querySync({ name: "env", variable: name }).state === "granted"
    ? Deno.env.get(name)
    : undefined;
}
