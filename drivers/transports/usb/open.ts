import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { getEnv } from "../../platform/runtime/environment.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { UsbName, UsbRawName } from "./description.ts";
import { unlessAborted } from "../common/unless_aborted.ts";
import { usbLink, UsbtmcInstrument } from "./link.ts";
import { type Libusb, loadLibusb } from "./libusb/library.ts";
import { withDevices } from "./libusb/descriptors.ts";
import { hex, type Ids } from "./libusb/errors.ts";
import { RawDevice, rawLink } from "./raw/link.ts";
import { Pool } from "./pool.ts";
import { QUIRKS_VARIABLE, quirksOf } from "./quirks.ts";
import {
  attributesOf,
  leaseHandle,
  nameOf,
  timeoutPerDevice,
  type UsbtmcDevice,
  withUsbtmcDevices,
} from "./enumerate.ts";

type Name = UsbName | UsbRawName;

const NO_PIPES = "has no bulk endpoint in each direction";

const rawDevices: Pool<RawDevice> = new Pool();
const instruments: Pool<UsbtmcInstrument> = new Pool();

const notFound = (detail: string): IoError => new IoError("VI_ERROR_RSRC_NFOUND", detail);

export async function openUsb(name: Name, call: Call, usbQuirks = ""): Promise<Link> {
  const usb = await loadLibusb(call);
  try {
    return await openKnown(usb, name, usbQuirks, call);
  } catch (error) {
    if (!isIoError(error, "VI_ERROR_RSRC_NFOUND", "VI_ERROR_CONN_LOST") || !await usb.rescan(call)) throw error;
    return openKnown(usb, name, usbQuirks, call);
  }
}

/** Looks only among the devices that libusb has heard of. */
function openKnown(usb: Libusb, name: Name, usbQuirks: string, call: Call): Promise<Link> {
  // The thread starts while the devices are being listed.
  void usb.context.transfers.start();
  const wanted = ({ vendorId, productId }: Ids): boolean => vendorId === name.vendorId && productId === name.productId;
  const opening = withDevices(usb.context, wanted, call, (devices) => {
    const device = `USB device ${hex(name.vendorId)}:${hex(name.productId)}`;
    const isRaw = name.kind === "usbRaw";
    // For a raw name, any interface with bulk pipes will do.
    const candidates = devices.map((each) => isRaw ? { ...each, interfaces: each.bulkInterfaces } : each)
      .filter(({ interfaces }) => interfaces.length > 0);
    if (devices.length === 0) {
      throw notFound(`no ${device} is plugged in. Check the cable and the power; benchwire list shows what is there`);
    }
    if (candidates.length === 0) {
      if (isRaw) throw notFound(`${device} ${NO_PIPES} on any interface, which a RAW session needs`);
      throw notFound(`${device} has no USBTMC interface. Look for a USB mode such as TMC or Computer in its menus`);
    }
    const timeout = candidates.length === 1 ? Infinity : timeoutPerDevice(call);
    return withUsbtmcDevices(candidates, timeout, call, (seen) => connect(choose(seen, name), name, usbQuirks, call));
  });
  return unlessAborted(call, opening, (late) => late.close());
}

function choose(found: UsbtmcDevice[], { serialNumber, kind }: Name): UsbtmcDevice {
  const matching = (fold: (text: string) => string): UsbtmcDevice[] =>
    found.filter(({ identity }) => identity !== undefined && fold(identity.serialNumber) === fold(serialNumber));
  const exact = matching((text) => text);
  const matches = exact.length > 0 ? exact : matching((text) => text.trim().toUpperCase());
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) {
    const detail = `${matches.length} devices have this name, and nothing tells them apart. Leave only one plugged in`;
    throw new IoError("VI_ERROR_INV_SETUP", detail);
  }
  // The one that could not be asked may be the one that is meant.
  const problem = found.find((each) => each.problem !== undefined)?.problem;
  const names = found.map((each) => nameOf(each, each.device.interfaces[0], kind));
  throw problem ?? notFound(`no device of this model has that serial number. Plugged in: ${names.join(", ")}`);
}

async function connect(
  instrument: UsbtmcDevice,
  { interfaceNumber, kind }: Name,
  usbQuirks: string,
  call: Call,
): Promise<Link> {
  const { device } = instrument;
  const tmcInterface = device.interfaces.find(({ number }) => number === (interfaceNumber ?? number));
  if (tmcInterface === undefined) {
    const names = device.interfaces.map((each) => nameOf(instrument, each, kind));
    const problem = kind === "usbRaw" ? NO_PIPES : "is not USBTMC";
    throw notFound(`interface ${interfaceNumber} of this device ${problem}. Use ${names.join(" or ")}`);
  }
  const key = `${device.key}/${tmcInterface.number}`;
  if (kind === "usbRaw") {
    const open = async (): Promise<RawDevice> => RawDevice.open(await leaseHandle(device, call), tmcInterface, call);
    return rawLink(await rawDevices.lease(key, call, open), attributesOf(instrument, tmcInterface));
  }
  const quirks = quirksOf(device, getEnv(QUIRKS_VARIABLE), usbQuirks);
  const lease = await instruments.lease(
    key,
    call,
    async () => UsbtmcInstrument.open(await leaseHandle(device, call), tmcInterface, quirks, call),
  );
  const inUse = lease.value.quirks.text;
  if (usbQuirks !== "" && quirks.text !== inUse) {
    await lease.release();
    const detail = `another session has this instrument open with usbQuirks: "${inUse}". Close it first`;
    throw new IoError("VI_ERROR_NSUP_ATTR_STATE", detail);
  }
  return usbLink(lease, attributesOf(instrument, tmcInterface));
}
