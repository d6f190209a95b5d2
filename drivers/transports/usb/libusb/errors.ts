import { IoError } from "../../../platform/errors/io_error.ts";

export const ERRORS = {
  IO: -1,
  INVALID_PARAM: -2,
  ACCESS: -3,
  NO_DEVICE: -4,
  NOT_FOUND: -5,
  BUSY: -6,
  TIMEOUT: -7,
  OVERFLOW: -8,
  PIPE: -9,
  INTERRUPTED: -10,
  NO_MEM: -11,
  NOT_SUPPORTED: -12,
  OTHER: -99,
} as const;

export interface Ids {
  readonly vendorId: number;
  readonly productId: number;
}

export type OpeningStep = "open" | "configure" | "detach the kernel's driver from" | "claim";

const INSTALL_COMMANDS: Readonly<Record<string, string>> = {
  win32: "put libusb-1.0.dll from the libusb project in a folder on PATH",
  darwin: "brew install libusb",
  linux: "sudo apt install libusb-1.0-0, or sudo dnf install libusb1",
};

export const hex = (id: number): string => id.toString(16).padStart(4, "0");

export function errorName(code: number): string {
  return `LIBUSB_ERROR_${Object.entries(ERRORS).find(([, value]) => value === code)?.[0] ?? code}`;
}

export function installAdvice(platform: string): string {
  const how = INSTALL_COMMANDS[platform] ?? "use the system's package";
  return `Install libusb 1.0.21 or later (${how}), or give its path as libraries.libusb in benchwire.toml`;
}

function udevRule({ vendorId, productId }: Ids): string {
  return `SUBSYSTEM=="usb", ATTR{idVendor}=="${hex(vendorId)}", ATTR{idProduct}=="${hex(productId)}", ` +
    'MODE="0660", GROUP="plugdev", TAG+="uaccess"';
}

export function unplugged(): IoError {
  return new IoError(
    "VI_ERROR_CONN_LOST",
    "the instrument was unplugged or switched off; open it again once it is back",
  );
}

/** For a failure on a device that is open. `what` completes "cannot ...". The cause is libusb's code. */
export function libusbError(code: number, what: string): IoError {
  if (code === ERRORS.NO_DEVICE) return unplugged();
  const symbol = code === ERRORS.NO_MEM ? "VI_ERROR_ALLOC" : "VI_ERROR_IO";
  return new IoError(symbol, `cannot ${what} (${errorName(code)})`, { cause: code });
}

/** Why a device cannot be used, and then, in a sentence of its own, what to do. The same code differs by system. */
export function openingError(code: number, step: OpeningStep, ids: Ids, platform: string): IoError {
  const cannot = `cannot ${step} USB device ${hex(ids.vendorId)}:${hex(ids.productId)}`;
  const denied = code === ERRORS.ACCESS;
  if (code === ERRORS.NO_DEVICE) return unplugged();
  if (denied && platform === "linux") {
    const advice = `Put the line ${udevRule(ids)} in /etc/udev/rules.d/60-benchwire.rules, ` +
      "run sudo udevadm control --reload and plug the device in again; over SSH, also join the group plugdev";
    return new IoError("VI_ERROR_NPERMISSION", `${cannot}: this user is not allowed to. ${advice}`);
  }
  // WinUSB lets one program have a device, and tells the others that access is denied.
  if ((code === ERRORS.BUSY && step === "claim") || (denied && platform === "win32")) {
    return new IoError("VI_ERROR_RSRC_BUSY", `${cannot}: another program is using it. Close that program`);
  }
  const foreign = code === ERRORS.NOT_SUPPORTED || (code === ERRORS.NOT_FOUND && platform === "win32");
  if (denied || foreign || step === "detach the kernel's driver from") {
    const advice = platform === "win32"
      ? "Install a vendor's VISA, or give the device the WinUSB driver, for example with Zadig"
      : "Install that driver's VISA library, or remove the driver";
    return new IoError("VI_ERROR_INTF_NUM_NCONFIG", `${cannot}: it belongs to another driver. ${advice}`);
  }
  return new IoError("VI_ERROR_IO", `${cannot} (${errorName(code)}). Plug it in again, or try another cable`);
}
