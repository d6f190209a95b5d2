import { IoError } from "../../errors/io_error.ts";
import type { Bus } from "../../seams/bus.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { Vxi11Name } from "../../seams/resource_name.ts";
import { Vxi11Link } from "./link.ts";
import { findCorePort } from "./port_mapper.ts";

/** A link to a VXI-11 instrument, or to one device behind a gateway. */
export async function openVxi11({ host, port, device }: Vxi11Name, call: Call): Promise<Link> {
  return Vxi11Link.open({ host, port: port ?? await findCorePort(host, call) }, device, call);
}

export function openGateway(_name: Vxi11Name, _call: Call): Promise<Bus> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there is no VXI-11 transport"));
}
