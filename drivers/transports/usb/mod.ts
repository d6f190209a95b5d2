import { IoError } from "../../errors/io_error.ts";
import type { Listing } from "../../seams/backend.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { UsbName } from "../../seams/resource_name.ts";

export function openUsb(_name: UsbName, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_LIBRARY_NFOUND", "there is no USB transport"));
}

export function listUsb(_call: Call): Promise<Listing[]> {
  return Promise.resolve([]);
}
