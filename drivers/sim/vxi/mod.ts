import { IoError } from "../../errors/io_error.ts";
import type { Listing } from "../../seams/backend.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { GpibVxiName, VxiName } from "../../seams/resource_name.ts";
import type { SimDevice } from "../device.ts";
import { deviceLink } from "../device_link.ts";

/** A message-based module to put in the chassis. */
export interface MessageModule {
  readonly name: VxiName;
  readonly device: SimDevice;
  readonly description: string;
}

/** The simulated VXI chassis. */
export interface SimChassis {
  open(name: VxiName | GpibVxiName, call: Call): Promise<Link>;
  list(): Listing[];
}

export function makeSimChassis(modules: readonly MessageModule[]): SimChassis {
  return {
    open(name) {
      const module = modules.find((each) => each.name.canonical === name.canonical);
      if (module === undefined) throw new IoError("VI_ERROR_RSRC_NFOUND", "the simulated bench has no such instrument");
      return Promise.resolve(deviceLink(module.device));
    },
    list: () => modules.map(({ name, description }) => ({ name: name.canonical, description })),
  };
}
