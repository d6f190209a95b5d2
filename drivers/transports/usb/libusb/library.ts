import { isIoError } from "../../../platform/errors/io_error.ts";
import { platform } from "../../../platform/runtime/environment.ts";
import { openLibrary } from "../../../platform/runtime/ffi.ts";
import { Call } from "../../../platform/seams/call.ts";
import { loadSettings } from "../../settings/mod.ts";
import { SIGNATURES } from "./bindings.ts";
import { Context } from "./context.ts";
import { installAdvice } from "./errors.ts";

const USUAL_PATHS: Readonly<Record<string, readonly string[]>> = {
  win32: ["libusb-1.0.dll"],
  darwin: ["/opt/homebrew/lib/", "/usr/local/lib/", "/opt/local/lib/", ""].map((at) => `${at}libusb-1.0.0.dylib`),
};

/** For work that several callers wait for, each within its own time-out. It does not keep the program alive. */
function sharedCall(): Call {
  const call = new Call(Infinity);
  call.finish();
  return call;
}

/** The library, with a context of our own. */
export class Libusb {
  readonly path: string;
  #context: Context;
  #scanning: Promise<boolean> | undefined;

  constructor(path: string, context: Context) {
    this.path = path;
    this.#context = context;
  }

  /** Where devices are looked for now. A device that is open keeps the context that found it. */
  get context(): Context {
    return this.#context;
  }

  /**
   * On Linux, a context scans once, and then learns of devices from udevd, which a container may lack. This scans with
   * a new one, and goes on with that if it finds anything else. Gives whether it did.
   */
  rescan(call: Call): Promise<boolean> {
    if (platform !== "linux") return Promise.resolve(false);
    return call.race(this.#scanning ??= this.#scan(sharedCall()).finally(() => this.#scanning = undefined));
  }

  async #scan(call: Call): Promise<boolean> {
    let spare = await Context.start(this.#context.c, call);
    try {
      const differs = await spare.inherit(this.#context, call);
      if (differs) [this.#context, spare] = [spare, this.#context];
      return differs;
    } finally {
      await spare.release();
    }
  }
}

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
  const { path, functions } = await openLibrary("libusb-1.0", candidates, SIGNATURES).catch((error) => {
    if (!isIoError(error, "VI_ERROR_LIBRARY_NFOUND")) throw error;
    throw error.with({ detail: `${error.detail}. ${installAdvice(platform)}` });
  });
  return new Libusb(path, await Context.start(functions, sharedCall()));
}
