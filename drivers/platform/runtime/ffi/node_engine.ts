import { loadKoffi } from "../../deps/koffi.ts";
import { platform } from "../environment.ts";
import type { Engine, Raw, Target } from "./types.ts";

const KOFFI_TYPES: Readonly<Record<Target["result"], string>> = {
  void: "void",
  i8: "int8_t",
  u8: "uint8_t",
  i16: "int16_t",
  u16: "uint16_t",
  i32: "int32_t",
  u32: "uint32_t",
  i64: "int64_t",
  u64: "uint64_t",
  f32: "float",
  f64: "double",
  pointer: "uintptr_t",
};

/** It matters on 32-bit Windows only, where the system, VISA, 488.2 and libusb all use it. */
const CONVENTION = platform === "win32" ? "__stdcall" : "__cdecl";

function threadPrelude(addonPath: string, getLastError: Target | undefined): string {
  return `
    const addon = { exports: {} };
    process.dlopen(addon, ${JSON.stringify(addonPath)});
    const koffi = addon.exports;
    const types = ${JSON.stringify(KOFFI_TYPES)};
    const view = (address, length) => koffi.view(address, length);
    const libraries = [];
    const bind = ({ library, address, parameters, result }) => {
      // koffi gives a thread its call stack only when that thread loads a library.
      libraries.push(koffi.load(library));
      const prototype = koffi.proto("${CONVENTION}", null, types[result], parameters.map((type) => types[type]));
      const native = koffi.decode(address, prototype);
      return (values) => native(...values);
    };
    const getLastError = { library: "kernel32.dll", address: ${
    getLastError?.address ?? 0
  }n, parameters: [], result: "i32" };
    const lastError = getLastError.address ? bind(getLastError).bind(null, []) : () => koffi.errno();`;
}

export async function nodeEngine(): Promise<Engine> {
  const { koffi, addonPath } = await loadKoffi();
  // koffi unloads a library when its handle is collected.
  const libraries: unknown[] = [];

  const open: Engine["open"] = (path) => {
    const library = koffi.load(path);
    libraries.push(library);
    return (name) => {
      try {
        return library.symbol(name);
      } catch {
        return undefined;
      }
    };
  };
  const bind: Engine["bind"] = ({ address, parameters, result }) => {
    const prototype = koffi.proto(CONVENTION, null, KOFFI_TYPES[result], parameters.map((type) => KOFFI_TYPES[type]));
    const native = koffi.decode(address, prototype) as (...values: Raw[]) => Raw | undefined;
    return (values) => native(...values);
  };

  // koffi carries errno and the Windows error from one call to the next, whatever Node does in between.
  const getLastError: Target | undefined = platform === "win32"
    ? { library: "kernel32.dll", address: open("kernel32.dll")("GetLastError")!, parameters: [], result: "i32" }
    : undefined;
  const windowsError = getLastError && bind(getLastError);
  return {
    open,
    bind,
    lastError: () => windowsError ? Number(windowsError([])) : koffi.errno(),
    addressOf: (memory) => koffi.address(new Uint8Array(memory.buffer, memory.byteOffset, memory.byteLength)),
    view: (address, length) => koffi.view(address, length),
    threadPrelude: threadPrelude(addonPath, getLastError),
  };
}
