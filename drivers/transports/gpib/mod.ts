import { IoError } from "../../errors/io_error.ts";
import type { Listing } from "../../seams/backend.ts";
import type { Bus } from "../../seams/bus.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { GpibName } from "../../seams/resource_name.ts";

export function boardBus(_board: number, _call: Call): Promise<Bus> {
  return Promise.reject(new IoError("VI_ERROR_LIBRARY_NFOUND", "there is no GPIB transport"));
}

export function openGpib(_name: GpibName, _call: Call): Promise<Link> {
  return Promise.reject(new IoError("VI_ERROR_LIBRARY_NFOUND", "there is no GPIB transport"));
}

export function listGpib(_call: Call): Promise<Listing[]> {
  return Promise.resolve([]);
}
