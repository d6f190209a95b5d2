import { IoError } from "../../platform/errors/io_error.ts";
import { arch, getEnv, platform } from "../../platform/runtime/environment.ts";
import { type Functions, type Library, openLibrary } from "../../platform/runtime/ffi.ts";
import { loadSettings } from "../settings/mod.ts";

// ViSession, ViObject, ViAttr and ViUInt32 have 32 bits everywhere, and ViStatus is signed. ViBusAddress, ViBusSize and
// ViAttrState have the width of a pointer, on Windows too.
const required = <const P extends readonly string[]>(...parameters: P): { parameters: P; result: "i32" } => ({
  parameters,
  result: "i32",
});
const optional = <const P extends readonly string[]>(...parameters: P): Optional<P> => ({
  ...required(...parameters),
  optional: true,
});
type Optional<P> = { parameters: P; result: "i32"; optional: true };

/** The functions of visa.h that benchwire calls. */
export const SIGNATURES = {
  viOpenDefaultRM: required("pointer"),
  viOpen: required("u32", "string", "u32", "u32", "pointer"),
  viClose: required("u32"),
  viRead: required("u32", "pointer", "u32", "pointer"),
  viWrite: required("u32", "pointer", "u32", "pointer"),
  viSetAttribute: required("u32", "u32", "size"),
  viGetAttribute: optional("u32", "u32", "pointer"),
  viStatusDesc: optional("u32", "i32", "pointer"),
  viTerminate: optional("u32", "u16", "u32"),
  viFindRsrc: optional("u32", "string", "pointer", "pointer", "pointer"),
  viFindNext: optional("u32", "pointer"),
  viClear: optional("u32"),
  viFlush: optional("u32", "u16"),
  viAssertTrigger: optional("u32", "u16"),
  viReadSTB: optional("u32", "pointer"),
  viGpibControlREN: optional("u32", "u16"),
  viGpibControlATN: optional("u32", "u16"),
  viGpibSendIFC: optional("u32"),
  viGpibCommand: optional("u32", "pointer", "u32", "pointer"),
  viGpibPassControl: optional("u32", "u16", "u16"),
  viLock: optional("u32", "u32", "u32", "string", "pointer"),
  viUnlock: optional("u32"),
  viEnableEvent: optional("u32", "u32", "u16", "u32"),
  viDisableEvent: optional("u32", "u32", "u16"),
  viDiscardEvents: optional("u32", "u32", "u16"),
  viWaitOnEvent: optional("u32", "u32", "u32", "pointer", "pointer"),
  viIn8: optional("u32", "u16", "size", "pointer"),
  viIn16: optional("u32", "u16", "size", "pointer"),
  viIn32: optional("u32", "u16", "size", "pointer"),
  viOut8: optional("u32", "u16", "size", "u8"),
  viOut16: optional("u32", "u16", "size", "u16"),
  viOut32: optional("u32", "u16", "size", "u32"),
  viMoveIn8: optional("u32", "u16", "size", "size", "pointer"),
  viMoveIn16: optional("u32", "u16", "size", "size", "pointer"),
  viMoveIn32: optional("u32", "u16", "size", "size", "pointer"),
  viMoveOut8: optional("u32", "u16", "size", "size", "pointer"),
  viMoveOut16: optional("u32", "u16", "size", "size", "pointer"),
  viMoveOut32: optional("u32", "u16", "size", "size", "pointer"),
  viMemAlloc: optional("u32", "size", "pointer"),
  viMemFree: optional("u32", "size"),
} as const;

export type Visa = Functions<typeof SIGNATURES>;
export type VisaLibrary = Library<typeof SIGNATURES>;

/** Where the vendors put their libraries: the one that the system calls its VISA first, then each vendor's own. */
export function usualPlaces(system: string = platform, processor: string = arch): string[] {
  if (system === "darwin") {
    return ["/Library/Frameworks/VISA.framework/VISA", "/Library/Frameworks/RsVisa.framework/RsVisa"];
  }
  if (system === "win32") {
    // 32-bit Windows has a calling convention of its own.
    if (processor === "ia32") return [];
    // Full paths, since Windows would look for a bare name in the working folder too.
    const folder = `${getEnv("SystemRoot") ?? "C:\\Windows"}\\System32`;
    return ["visa64", "visa32", "nivisa64", "ktvisa32", "RsVisa32"].map((name) => `${folder}\\${name}.dll`);
  }
  return [
    "libvisa.so.0",
    "libvisa.so",
    "/usr/local/vxipnp/linux/lib64/libvisa.so",
    "/opt/keysight/iolibs/libktvisa32.so",
    "libktvisa32.so.0",
    "libiovisa.so",
    "librsvisa.so",
    "libivivisa.so",
  ];
}

const ADVICE = "Install NI-VISA, Keysight IO Libraries or R&S VISA, or set libraries.visa in benchwire.toml";

const loaded: Map<string, VisaLibrary> = new Map();

/** The first of `candidates` that loads. A failure is not kept, so a library that is installed later is found. */
export async function loadFirst(candidates: readonly string[]): Promise<VisaLibrary> {
  const key = candidates.join("\0");
  if (loaded.has(key)) return loaded.get(key)!;
  try {
    loaded.set(key, await openLibrary("a VISA library", candidates, SIGNATURES));
    return loaded.get(key)!;
  } catch (error) {
    if (!(error instanceof IoError) || error.symbol !== "VI_ERROR_LIBRARY_NFOUND") throw error;
    throw error.with({ detail: `${error.detail}. ${ADVICE}` });
  }
}

/** The library that the settings name and no other, since another vendor's GPIB0 is another board. Or else any. */
export async function loadVisa(): Promise<VisaLibrary> {
  const { visa } = (await loadSettings()).libraries;
  return await loadFirst(visa === undefined ? usualPlaces() : [visa]);
}

/** A function that the library may lack. */
export function need<Name extends keyof Visa>(visa: Visa, name: Name): NonNullable<Visa[Name]> {
  const found = visa[name];
  if (found === undefined) throw new IoError("VI_ERROR_NSUP_OPER", `the installed VISA library has no ${name}`);
  return found;
}
