import { platform } from "../../platform/runtime/environment.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Port } from "../../platform/seams/port.ts";
import { unlessAborted } from "../common/unless_aborted.ts";
import { UartPort } from "./uart_port.ts";

/** Opens a device by its path or its COM name. If the call aborts first, the device is closed as soon as it opens. */
export async function openDevice(name: string, call: Call): Promise<Port> {
  const opening = platform === "win32"
    ? (await import("./windows/open.ts")).openWindowsUart(name, call)
    : (await import("./posix/open.ts")).openPosixUart(name, call);
  return new UartPort(name, await unlessAborted(call, opening, (late) => late.close()));
}
