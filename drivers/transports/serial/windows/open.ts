import { IoError } from "../../../platform/errors/io_error.ts";
import { finishOffLoop, LAST_ERROR, runOffLoop } from "../../../platform/runtime/ffi.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { portBusy, portMissing } from "../errors.ts";
import type { Uart } from "../uart.ts";
import { emptyDcb } from "./dcb.ts";
import { isInvalidHandle, loadKernel32, toWide } from "./kernel32.ts";
import { WindowsUart } from "./windows_uart.ts";

const GENERIC_READ_WRITE = 0xc000_0000;
const OPEN_EXISTING = 3;
const FILE_FLAG_OVERLAPPED = 0x4000_0000;
const DRIVER_BUFFER = 64 * 1024;

/** ERROR_FILE_NOT_FOUND, ERROR_PATH_NOT_FOUND, ERROR_INVALID_NAME and ERROR_NO_SUCH_DEVICE. */
const MISSING = [2, 3, 123, 433];
/** ERROR_ACCESS_DENIED, which is how a serial driver says that it is in use; ERROR_SHARING_VIOLATION; ERROR_BUSY. */
const BUSY = [5, 32, 170];

/** A write waits without limit. A read ends after a second, as some drivers leave it pending once they are unplugged. */
const TIMEOUTS = Uint32Array.of(0, 0, 1000, 0, 0);

function openError(name: string, code: number): IoError {
  if (MISSING.includes(code)) return portMissing(name);
  if (BUSY.includes(code)) return portBusy(name);
  return new IoError(
    "VI_ERROR_SYSTEM_ERROR",
    `cannot open ${name} (Windows error ${code}); check it in Device Manager`,
  );
}

/** Opens a COM port for this program alone, and changes none of its line settings. */
export async function openWindowsUart(name: string, call: Call): Promise<Uart> {
  const kernel = await loadKernel32();
  // Only COM1 to COM9 can be opened without the prefix.
  const path = toWide(name.startsWith("\\\\") ? name : `\\\\.\\${name}`);
  const create = kernel.CreateFileW.step(path, GENERIC_READ_WRITE, 0, null, OPEN_EXISTING, FILE_FLAG_OVERLAPPED, null);
  const [handle, code] = await runOffLoop([create, LAST_ERROR], call);
  if (isInvalidHandle(handle)) throw openError(name, code);
  try {
    const [hasState, hasTimeouts] = await runOffLoop([
      kernel.GetCommState.step(handle, emptyDcb()),
      kernel.SetCommTimeouts.step(handle, TIMEOUTS),
      kernel.SetupComm.step(handle, DRIVER_BUFFER, DRIVER_BUFFER),
    ], call);
    if (!hasState || !hasTimeouts) throw new IoError("VI_ERROR_RSRC_NFOUND", `${name} is not a serial port`);
    return new WindowsUart(name, kernel, handle);
  } catch (thrown) {
    await finishOffLoop([kernel.CloseHandle.step(handle)]);
    throw thrown;
  }
}
