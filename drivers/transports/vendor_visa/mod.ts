import { IoError } from "../../errors/io_error.ts";
import type { Listing } from "../../seams/backend.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { ResourceName } from "../../seams/resource_name.ts";

export function openVendorVisa(_name: ResourceName, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_LIBRARY_NFOUND", "there is no VISA library transport"));
}

export function listVendorVisa(_call: Call): Promise<Listing[]> {
  return Promise.resolve([]);
}
