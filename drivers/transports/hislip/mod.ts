import { IoError } from "../../errors/io_error.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { HislipName } from "../../seams/resource_name.ts";

export function openHislip(_name: HislipName, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "there is no HiSLIP transport"));
}
