import type { Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { ResourceName } from "../names.ts";
import { findListings, withManager } from "./find.ts";
import { loadVisa } from "./library.ts";
import { openLink } from "./link.ts";

export { diagnoseVendorVisa } from "./diagnose.ts";

/** Opens any resource through the installed VISA library. */
export async function openVendorVisa(name: ResourceName, call: Call): Promise<Link> {
  return openLink((await loadVisa()).functions, name, call);
}

/** The resources that the installed VISA library knows of. */
export async function listVendorVisa(call: Call): Promise<Listing[]> {
  return withManager((await loadVisa()).functions, call, (session) => findListings(session, call));
}
