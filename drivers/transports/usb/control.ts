import { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Handle } from "./libusb/handle.ts";
import { type Setup, transferError } from "./usbtmc/actions.ts";

/** The program's own control transfers. */
export function controlMethods(handle: Handle): Pick<Link, "controlIn" | "controlOut"> {
  async function transfer(setup: Setup, call: Call): Promise<Uint8Array> {
    call.check();
    // libusb takes 0 for no limit.
    const timeout = call.remaining() > 0x7fff_ffff ? 0 : Math.max(1, Math.ceil(call.remaining()));
    const { outcome, cancel } = handle.startControl(setup, timeout);
    // The request must not arrive after its caller was told that it failed.
    const result = await call.race(outcome).catch(async (error) => {
      await cancel();
      throw error;
    });
    if (result.status === "ok") return result.data;
    if (result.status === "stall") {
      throw new IoError("VI_ERROR_IO", `the device refused control request ${setup.request}`);
    }
    if (result.status === "fault") await handle.checkPresent(call);
    throw transferError(result, `control request ${setup.request}`);
  }
  return {
    controlIn: (request, length, call) => transfer({ ...request, length }, call),
    async controlOut(request, data, call) {
      const { length: count } = await transfer({ ...request, length: data.length, data }, call);
      if (count === data.length) return;
      throw new IoError("VI_ERROR_IO", `the device took ${count} of ${data.length} bytes`, { count });
    },
  };
}
