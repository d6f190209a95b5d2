import { isIoError } from "../../platform/errors/io_error.ts";
import { getFlag } from "../../platform/runtime/flag.ts";
import { type Backend, type LinkOptions, type Listing, listOrFailure } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { type ResourceName, transportOf, TRANSPORTS } from "../../transports/names.ts";

const vendorVisa = () => import("../../transports/vendor_visa/mod.ts");

/** The real cables. Each transport is loaded when it is first used. */
export const hardware: Backend = {
  shared: true,
  aliases: async () => (await (await import("../../transports/settings/mod.ts")).loadSettings()).aliases,
  open,
  bus: async (board, call) => (await import("../../transports/gpib/mod.ts")).boardBus(board, call),
  port: async (port, call) => (await import("../../transports/serial/mod.ts")).openPort(port, call),
  list,
};

async function open(name: ResourceName, options: LinkOptions, call: Call): Promise<Link> {
  const transport = transportOf(name);
  const openByVendor = async (): Promise<Link> => (await vendorVisa()).openVendorVisa(name, call);
  const throughVendor = async (): Promise<Link> =>
    transport.isOnBus || transport.isBoard
      ? (await import("../../transports/gpib/mod.ts")).openOnVendorBoard(name.board, openByVendor)
      : openByVendor();
  if (options.vendorVisa || getFlag("BENCHWIRE_VENDOR_VISA")) return throughVendor();
  const own = transport.open?.(name, options, call);
  if (own === undefined) return await throughVendor();
  return await (transport.fallsBackToVendor ? orElse(own, throughVendor) : own);
}

/** A vendor's VISA gets its chance where our own transport lacks its library, or the device belongs to another driver. */
async function orElse(own: Promise<Link>, throughVendor: () => Promise<Link>): Promise<Link> {
  try {
    return await own;
  } catch (error) {
    if (!isIoError(error, "VI_ERROR_LIBRARY_NFOUND", "VI_ERROR_INTF_NUM_NCONFIG")) throw error;
    return throughVendor().catch((second) => {
      if (isIoError(second, "VI_ERROR_RSRC_NFOUND")) {
        throw second.with({ detail: `${second.detail} benchwire's own transport was tried first: ${error.detail}` });
      }
      if (!isIoError(second, "VI_ERROR_LIBRARY_NFOUND", "VI_ERROR_NPERMISSION")) throw second;
      throw error.with({ detail: `${error.detail}. No vendor VISA library was found either` });
    });
  }
}

async function list(call: Call): Promise<Listing[]> {
  const sources = await Promise.all([
    ...TRANSPORTS.map((transport) => listOrFailure(transport.title, transport.list?.(call))),
    listOrFailure("vendor VISA", vendorVisa().then(({ listVendorVisa }) => listVendorVisa(call))),
  ]);
  if (isIoError(call.reason, "VI_ERROR_ABORT")) throw call.reason;
  return sources.flat();
}
