import { isIoError } from "../../../platform/errors/io_error.ts";
import { platform } from "../../../platform/runtime/environment.ts";
import { type Library, openLibrary } from "../../../platform/runtime/ffi.ts";

// Results are read as 32 bits. That is all of an int, and all that matters of NI's unsigned long. A count is a long in
// linux-gpib and gpib-32.dll and a size_t in ni4882; a size_t argument is right for each.
const SETTER = { parameters: ["i32", "i32"], result: "i32", optional: true } as const;
const TRANSFER = { parameters: ["i32", "pointer", "size"], result: "i32" } as const;
const ADDRESSED_TRANSFER = { parameters: ["i32", "u16", "pointer", "size", "i32"], result: "void" } as const;
const OUTCOME = { parameters: [], result: "i32" } as const;

const SIGNATURES = {
  ibask: { parameters: ["i32", "i32", "pointer"], result: "i32" },
  ibconfig: { parameters: ["i32", "i32", "i32"], result: "i32" },
  ibcac: { parameters: ["i32", "i32"], result: "i32" },
  ibgts: { parameters: ["i32", "i32"], result: "i32" },
  ibonl: { parameters: ["i32", "i32"], result: "i32" },
  ibppc: { parameters: ["i32", "i32"], result: "i32" },
  ibwait: { parameters: ["i32", "i32"], result: "i32" },
  ibloc: { parameters: ["i32"], result: "i32" },
  ibsic: { parameters: ["i32"], result: "i32" },
  iblines: { parameters: ["i32", "pointer"], result: "i32" },
  ibrpp: { parameters: ["i32", "pointer"], result: "i32" },
  ibcmd: TRANSFER,
  ibrd: TRANSFER,
  ibwrt: TRANSFER,
  Send: ADDRESSED_TRANSFER,
  Receive: ADDRESSED_TRANSFER,
  ReadStatusByte: { parameters: ["i32", "u16", "pointer"], result: "void" },
  ThreadIbsta: OUTCOME,
  ThreadIberr: OUTCOME,
  ThreadIbcnt: OUTCOME,
  // These three are called on linux-gpib alone.
  ibfind: { parameters: ["pointer"], result: "i32", optional: true },
  ibdev: { parameters: ["i32", "i32", "i32", "i32", "i32", "i32"], result: "i32", optional: true },
  ibrsp: { parameters: ["i32", "pointer"], result: "i32", optional: true },
  ibpad: SETTER,
  ibsad: SETTER,
  ibtmo: SETTER,
  ibeot: SETTER,
  ibrsc: SETTER,
  ibsre: SETTER,
  ibdma: SETTER,
  ibist: SETTER,
  ibrsv: SETTER,
  ibeos: SETTER,
} as const;

export type GpibLibrary = Library<typeof SIGNATURES>;

/** The option of `ibconfig` and `ibask` for each setter. In ni4882 the setters are only macros for these. */
export const OPTIONS = {
  ibpad: 0x01,
  ibsad: 0x02,
  ibtmo: 0x03,
  ibeot: 0x04,
  ibrsc: 0x0a,
  ibsre: 0x0b,
  ibdma: 0x12,
  ibist: 0x20,
  ibrsv: 0x21,
  ibeos: 0x25,
} as const;
export const SERIAL_POLL_TIME = 0x18;

const PLACES: Readonly<Record<string, readonly string[]>> = {
  win32: ["ni4882.dll", "gpib-32.dll"],
  darwin: ["/Library/Frameworks/NI4882.framework/NI4882", "/Library/Frameworks/NI488.framework/NI488"],
  linux: ["libgpib.so.0", "/usr/local/lib/libgpib.so.0", "libgpib.so", "libni4882.so", "libgpibapi.so"],
};

export const INSTALL_ADVICE: string =
  "Install linux-gpib or NI-488.2, or name the library or a Prologix adapter in benchwire.toml";

/** The configured library and no other, since another may drive another bus. With none, the first of the usual ones. */
export async function loadGpibLibrary(configured: string | undefined): Promise<GpibLibrary> {
  const candidates = configured === undefined ? PLACES[platform] ?? PLACES.linux : [configured];
  try {
    return await openLibrary("a GPIB library", candidates, SIGNATURES);
  } catch (error) {
    if (!isIoError(error, "VI_ERROR_LIBRARY_NFOUND")) throw error;
    throw error.with({ detail: `${error.detail}. ${INSTALL_ADVICE}` });
  }
}

export function isLinuxGpib(library: GpibLibrary): boolean {
  return library.variable("gpib_error_string") !== undefined;
}
