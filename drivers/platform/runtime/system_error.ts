import { IoError } from "../errors/io_error.ts";

/** Deno's error classes, for the errors to which it gives no `code`. */
const ERRNO_BY_CLASS: Readonly<Record<string, string>> = {
  AddrInUse: "EADDRINUSE",
  AddrNotAvailable: "EADDRNOTAVAIL",
  BrokenPipe: "EPIPE",
  ConnectionAborted: "ECONNABORTED",
  ConnectionRefused: "ECONNREFUSED",
  ConnectionReset: "ECONNRESET",
  NetworkUnreachable: "ENETUNREACH",
  NotConnected: "ENOTCONN",
  NotFound: "ENOENT",
  PermissionDenied: "EACCES",
  TimedOut: "ETIMEDOUT",
};

/** The name of the system error behind what a runtime threw, such as "ECONNREFUSED". */
export function errnoName(thrown: unknown): string | undefined {
  if (!(thrown instanceof Error)) return undefined;
  if (/failed to lookup address|No such host is known/.test(thrown.message)) return "ENOTFOUND";
  return "code" in thrown && typeof thrown.code === "string" ? thrown.code : ERRNO_BY_CLASS[thrown.name];
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** If Deno refused for want of a permission, the error that names `flag`. `action` reads as in "may not ACTION". */
export function missingPermission(thrown: unknown, action: string, flag: string): IoError | undefined {
  if (!(thrown instanceof Error) || thrown.name !== "NotCapable") return undefined;
  const needed = /--allow-all/.test(thrown.message) ? "--allow-all" : flag;
  return new IoError("VI_ERROR_NPERMISSION", `Deno may not ${action}; add ${needed}`, { cause: thrown });
}
