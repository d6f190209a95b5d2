import { errorForSystem } from "../../../../wasm/errors.ts";
import { IoError } from "../../../platform/errors/io_error.ts";
import { watchDescriptor } from "../../../platform/runtime/descriptor_watch.ts";
import { LAST_ERROR, lastError, runOffLoop } from "../../../platform/runtime/ffi.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { portBusy, portMissing } from "../errors.ts";
import type { Uart } from "../uart.ts";
import { accessAdvice } from "./access.ts";
import { PosixUart } from "./posix_uart.ts";
import { closeDescriptor, loadSystem, nameOfErrno, type System } from "./system.ts";

function notAPort(path: string): IoError {
  return new IoError("VI_ERROR_RSRC_NFOUND", `${path} is not a serial port`);
}

async function openError(path: string, errno: string): Promise<IoError> {
  if (["ENOENT", "ENOTDIR", "ENODEV", "ENXIO"].includes(errno)) return portMissing(path);
  if (errno === "EISDIR") return notAPort(path);
  if (errno === "EBUSY") return portBusy(path);
  if (errno === "EACCES" || errno === "EPERM") {
    return new IoError("VI_ERROR_NPERMISSION", `this user may not open ${path}; ${await accessAdvice(path)}`);
  }
  return new IoError(errorForSystem(errno).symbol, `cannot open ${path} (${errno})`);
}

let native: System | undefined;

/** Opens a terminal device for this program alone, and changes none of its settings. */
export async function openPosixUart(path: string, call: Call, system?: System): Promise<Uart> {
  system ??= native ??= await loadSystem();
  const { c, dialect: { constants: k, layout } } = system;
  const flags = k.O_RDWR | k.O_NOCTTY | k.O_NONBLOCK | k.O_CLOEXEC;
  const [fd, errno] = await runOffLoop([c.open.step(path, flags), LAST_ERROR], call);
  if (fd < 0) throw await openError(path, nameOfErrno(errno));
  try {
    if (c.ioctl(fd, k.TIOCGETA, new Uint8Array(layout.size)) < 0) throw notAPort(path);
    if (c.flock(fd, k.LOCK_EX | k.LOCK_NB) < 0 && nameOfErrno(lastError()) === "EAGAIN") throw portBusy(path);
    const [modem] = await runOffLoop([c.ioctl.step(fd, k.TIOCMGET, new Int32Array(1))], call);
    const uart: Uart = new PosixUart(path, fd, system, await watchDescriptor(fd, () => uart.onReady()));
    // This also keeps out the programs that take no lock. A pseudo-terminal would stay shut after we had gone.
    if (modem === 0) c.ioctl(fd, k.TIOCEXCL, null);
    return uart;
  } catch (thrown) {
    await closeDescriptor(system, fd);
    throw thrown;
  }
}
