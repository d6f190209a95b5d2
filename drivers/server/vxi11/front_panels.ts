import { isIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Devices } from "../devices.ts";
import { OPENING_MS } from "../options.ts";
import type { ServedLink, Target } from "./served_link.ts";

/** device_remote and device_local, for all the links of a server. */
export class FrontPanels {
  readonly #devices: Devices;
  /** The resources that have had Local Lockout. Ending it sends a whole GPIB bus to local, so only these may. */
  readonly #lockedOut: Set<string> = new Set();

  constructor(devices: Devices) {
    this.#devices = devices;
  }

  /** Rule B.4.9 of VXI-11.2 and of VXI-11.3. */
  async remote({ target, device }: ServedLink, call: Call): Promise<void> {
    await target.remote("goRemoteAndLockOut", call);
    this.#lockedOut.add(this.#resourceOf(device));
  }

  /** An instrument leaves lockout (VXI-11.3, B.4.10). A device behind a gateway does not (VXI-11.2, B.4.11). */
  async local({ target, device }: ServedLink, call: Call): Promise<void> {
    if (!/^inst/i.test(device) || !this.#lockedOut.has(this.#resourceOf(device))) {
      return await target.remote("goLocal", call);
    }
    // Once begun it is finished, because some instruments ignore commands while REN is off.
    await call.race(Call.run(OPENING_MS, (whole) => endLockout(target, whole)));
    this.#lockedOut.delete(this.#resourceOf(device));
  }

  #resourceOf(device: string): string {
    return this.#devices.find(device).name.canonical;
  }
}

async function endLockout(target: Target, call: Call): Promise<void> {
  const isSupported = (pending: Promise<void>): Promise<boolean> =>
    pending.then(() => true, (error) => isIoError(error, "VI_ERROR_NSUP_OPER", "ECAP") ? false : Promise.reject(error));
  if (await isSupported(target.remote("disableRemoteAndGoLocal", call))) {
    await isSupported(target.remote("enableRemote", call));
  } else await target.remote("goLocal", call);
}
