import { isIoError } from "../../platform/errors/io_error.ts";
import { getFlag } from "../../platform/runtime/flag.ts";
import type { Backend, LinkOptions, Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { ResourceName } from "../../platform/seams/resource_name.ts";

const gpib = () => import("../../transports/gpib/mod.ts");
const serial = () => import("../../transports/serial/mod.ts");
const usb = () => import("../../transports/usb/mod.ts");
const vendorVisa = () => import("../../transports/vendor_visa/mod.ts");

/** The real cables. Each transport is loaded when it is first used. */
export const hardware: Backend = {
  shared: true,
  aliases: async () => (await (await import("../../platform/settings/mod.ts")).loadSettings()).aliases,
  open,
  bus: async (board, call) => (await gpib()).boardBus(board, call),
  port: async (port, call) => (await serial()).openPort(port, call),
  list,
};

async function open(name: ResourceName, options: LinkOptions, call: Call): Promise<Link> {
  const throughVendor = async (): Promise<Link> => (await vendorVisa()).openVendorVisa(name, call);
  if (options.vendorVisa || getFlag("BENCHWIRE_VENDOR_VISA")) return throughVendor();
  switch (name.kind) {
    case "socket":
      return (await import("../../transports/socket/link.ts")).openSocket(name, call);
    case "vxi11":
      return (await import("../../transports/vxi11/mod.ts")).openVxi11(name, call, options.onReconnect);
    case "hislip":
      return (await import("../../transports/hislip/mod.ts")).openHislip(name, call);
    case "serial": {
      const { openSerialLink } = await import("../../transports/serial/link.ts");
      const { noteOwedReply, takeOwedReply } = await import("../../platform/runtime/owed_replies.ts");
      const port = await hardware.port(name.port, call);
      const link = await openSerialLink(port, options, call);
      const close = (owesReply = false): Promise<void> => {
        if (owesReply) noteOwedReply(port.name);
        return link.close();
      };
      return { ...link, owesReply: takeOwedReply(port.name), close };
    }
    case "gpib":
      return orElse((await gpib()).openGpib(name, call), throughVendor);
    case "usb":
      return orElse((await usb()).openUsb(name, call), throughVendor);
    case "vxi":
    case "gpibVxi":
      return throughVendor();
  }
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
  const sources = await Promise.allSettled([
    serial().then(({ listPorts }) => listPorts()),
    gpib().then(({ listGpib }) => listGpib(call)),
    usb().then(({ listUsb }) => listUsb(call)),
    vendorVisa().then(({ listVendorVisa }) => listVendorVisa(call)),
  ]);
  // One absent library or broken adapter must not hide the rest; `benchwire doctor` says what is wrong with it.
  if (isIoError(call.reason, "VI_ERROR_ABORT")) throw call.reason;
  return sources.flatMap((source) => source.status === "fulfilled" ? source.value : []);
}
