import { IoError } from "../../errors/io_error.ts";
import type { Bus } from "../../seams/bus.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { GpibName } from "../../seams/resource_name.ts";
import type { SimDevice } from "../device.ts";
import { deviceLink } from "../device_link.ts";

export type SimGpibOptions = object;

/** The simulated GPIB boards. */
export interface SimGpib {
  bus(board: number): Bus;
  open(name: GpibName, call: Call): Promise<Link>;
}

export function makeSimGpib(devices: readonly (readonly [GpibName, SimDevice])[], _options?: SimGpibOptions): SimGpib {
  return {
    bus: () => ({}) as Bus,
    open(name) {
      const [, device] = devices.find(([each]) => each.canonical === name.canonical) ?? [];
      if (device === undefined) throw new IoError("VI_ERROR_RSRC_NFOUND", "the simulated bench has no such instrument");
      return Promise.resolve(deviceLink(device));
    },
  };
}
