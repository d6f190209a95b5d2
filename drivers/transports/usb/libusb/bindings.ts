import { IoError, isIoError } from "../../../platform/errors/io_error.ts";
import { platform } from "../../../platform/runtime/environment.ts";
import { type Address, type Functions, openLibrary, readValue, runOffLoop } from "../../../platform/runtime/ffi.ts";
import { Call } from "../../../platform/seams/call.ts";
import { loadSettings } from "../../settings/mod.ts";
import { errorName, installAdvice } from "./errors.ts";
import { Transfers } from "./transfers.ts";

export const SIGNATURES = {
  libusb_init: { parameters: ["pointer"], result: "i32" },
  libusb_get_device_list: { parameters: ["pointer", "pointer"], result: "ssize" },
  libusb_free_device_list: { parameters: ["pointer", "i32"], result: "void" },
  libusb_get_device_descriptor: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_get_active_config_descriptor: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_get_config_descriptor: { parameters: ["pointer", "u8", "pointer"], result: "i32" },
  libusb_free_config_descriptor: { parameters: ["pointer"], result: "void" },
  libusb_open: { parameters: ["pointer", "pointer"], result: "i32" },
  libusb_close: { parameters: ["pointer"], result: "void" },
  libusb_set_configuration: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_kernel_driver_active: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_detach_kernel_driver: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_attach_kernel_driver: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_claim_interface: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_release_interface: { parameters: ["pointer", "i32"], result: "i32" },
  libusb_clear_halt: { parameters: ["pointer", "u8"], result: "i32" },
  libusb_alloc_transfer: { parameters: ["i32"], result: "pointer" },
  libusb_free_transfer: { parameters: ["pointer"], result: "void" },
  libusb_submit_transfer: { parameters: ["pointer"], result: "i32" },
  libusb_cancel_transfer: { parameters: ["pointer"], result: "i32" },
  libusb_handle_events: { parameters: ["pointer"], result: "i32" },
  libusb_interrupt_event_handler: { parameters: ["pointer"], result: "void" },
} as const;

export type LibusbFunctions = Functions<typeof SIGNATURES>;

/** The library, with a context of our own that lasts as long as the program. */
export interface Libusb {
  readonly path: string;
  readonly c: LibusbFunctions;
  readonly context: Address;
  readonly transfers: Transfers;
}

const USUAL_PATHS: Readonly<Record<string, readonly string[]>> = {
  win32: ["libusb-1.0.dll"],
  darwin: ["/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/", ""].map((at) => `${at}libusb-1.0.0.dylib`),
};

/** Starting has a limit of its own, because several callers may wait for it. */
const STARTING_MS = 10_000;

const loaded: Map<string | undefined, Promise<Libusb>> = new Map();

/** Loads the libusb that the settings name, or else the system's. A failure is tried again next time. */
export async function loadLibusb(call: Call): Promise<Libusb> {
  const named = (await loadSettings()).libraries.libusb;
  if (!loaded.has(named)) {
    const loading = load(named);
    loaded.set(named, loading);
    loading.catch(() => loaded.delete(named));
  }
  return call.race(loaded.get(named)!);
}

async function load(named: string | undefined): Promise<Libusb> {
  const candidates = named === undefined ? USUAL_PATHS[platform] ?? ["libusb-1.0.so.0", "libusb-1.0.so"] : [named];
  const { path, functions: c } = await openLibrary("libusb-1.0", candidates, SIGNATURES).catch((error) => {
    if (!isIoError(error, "VI_ERROR_LIBRARY_NFOUND")) throw error;
    throw error.with({ detail: `${error.detail}. ${installAdvice(platform)}` });
  });
  const result = new Uint8Array(8);
  const [code] = await Call.run(STARTING_MS, (call) => call.race(runOffLoop([c.libusb_init.step(result)], call)));
  if (code < 0) {
    const detail = `libusb found no USB on this system (${errorName(code)}). In a container, pass in /dev/bus/usb`;
    throw new IoError("VI_ERROR_RSRC_NFOUND", detail);
  }
  const context = readValue(result, "pointer");
  return { path, c, context, transfers: new Transfers(c, context) };
}
