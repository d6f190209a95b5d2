import { IoError } from "../errors/io_error.ts";
import type { Bus, BusAddress } from "../seams/bus.ts";
import type { Call } from "../seams/call.ts";
import type { Link } from "../seams/link.ts";

/** A link to one device on a bus. */
export function openDeviceLink(_bus: Bus, _address: BusAddress, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there are no GPIB device links"));
}
