import { constants } from "node:os";
import { IoError } from "../../../platform/errors/io_error.ts";
import { arch, platform } from "../../../platform/runtime/environment.ts";
import { finishOffLoop, type Functions, openLibrary, SYSTEM_LIBRARY } from "../../../platform/runtime/ffi.ts";
import { darwin } from "./darwin.ts";
import type { Dialect } from "./dialect.ts";
import { linux, LINUX_ARCHITECTURES } from "./linux.ts";

const SIGNATURES = {
  open: { parameters: ["string", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  access: { parameters: ["string", "i32"], result: "i32" },
  flock: { parameters: ["i32", "i32"], result: "i32" },
  read: { parameters: ["i32", "pointer", "size"], result: "i32" },
  write: { parameters: ["i32", "pointer", "size"], result: "i32" },
  ioctl: { parameters: ["i32", "ulong", "pointer"], result: "i32", fixed: 2 },
  tcflush: { parameters: ["i32", "i32"], result: "i32" },
  tcflow: { parameters: ["i32", "i32"], result: "i32" },
} as const;

/** The C library's functions, and the numbers to call them with. */
export interface System {
  readonly c: Functions<typeof SIGNATURES>;
  readonly dialect: Dialect;
}

function nativeDialect(): Dialect {
  if (platform === "darwin") return darwin;
  if (platform === "linux" && LINUX_ARCHITECTURES.includes(arch)) return linux;
  throw new IoError("VI_ERROR_NSUP_OPER", `serial ports are not supported on ${platform} for ${arch}`);
}

export async function loadSystem(libraries: readonly string[] = SYSTEM_LIBRARY): Promise<System> {
  const dialect = nativeDialect();
  return { dialect, c: (await openLibrary("the C library", libraries, SIGNATURES)).functions };
}

/** Such as "ENOENT". */
export function nameOfErrno(errno: number): string {
  if (errno === constants.errno.EAGAIN) return "EAGAIN";
  return Object.entries(constants.errno).find(([, value]) => value === errno)?.[0] ?? `errno ${errno}`;
}

/** Closing a port waits for its hardware to send the last bytes, which flow control can hold up for long. */
export async function closeDescriptor({ c }: System, fd: number): Promise<void> {
  await finishOffLoop([c.close.step(fd)]);
}
