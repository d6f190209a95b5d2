import { IoError } from "../../errors/io_error.ts";
import type { Bus } from "../../seams/bus.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { Vxi11Name } from "../../seams/resource_name.ts";

export function openVxi11(_name: Vxi11Name, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there is no VXI-11 transport"));
}

export function openGateway(_name: Vxi11Name, _call: Call): Promise<Bus> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there is no VXI-11 transport"));
}
