import { type IoError, toIoError } from "../../platform/errors/io_error.ts";
import { platform } from "../../platform/runtime/environment.ts";
import { formatName } from "../names.ts";
import { Call } from "../../platform/seams/call.ts";
import type { AttributeValue } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { unlessAborted } from "../common/unless_aborted.ts";
import { identify, type Identity, unanswered } from "./identity.ts";
import type { Libusb } from "./libusb/bindings.ts";
import { type Device, withDevices } from "./libusb/descriptors.ts";
import { openingError } from "./libusb/errors.ts";
import { Handle } from "./libusb/handle.ts";
import { type Lease, Pool } from "./pool.ts";
import type { TmcInterface } from "./usbtmc/actions.ts";

/** A device that was asked for its name. It either answered, and is then open, or has a problem. */
export type UsbtmcDevice =
  | { readonly device: Device; readonly identity: Identity; readonly handle: Lease<Handle>; readonly problem?: never }
  | { readonly device: Device; readonly identity?: never; readonly handle?: never; readonly problem: IoError };

/** A device that hangs must not use up the time of the others. */
const ENUMERATION_TIMEOUT_MS = 1000;

const handles: Pool<Handle> = new Pool();

export function leaseHandle(usb: Libusb, device: Device, call: Call): Promise<Lease<Handle>> {
  return handles.lease(String(device.address), call, () => Handle.open(usb, device, call));
}

/** Asks each device for its name, claiming nothing, and closes them once `use` has settled. */
export async function withUsbtmcDevices<A>(
  usb: Libusb,
  devices: readonly Device[],
  timeout: number,
  call: Call,
  use: (found: UsbtmcDevice[]) => Promise<A>,
): Promise<A> {
  const found = await Promise.all(
    devices.map((device) => Call.run(timeout, (own) => inspect(usb, device, own), call)),
  );
  try {
    call.check();
    return await use(found);
  } finally {
    await Promise.all(found.map(({ handle }) => handle?.release()));
  }
}

/** How long each of several devices gets. */
export function timeoutPerDevice(call: Call): number {
  return Math.min(ENUMERATION_TIMEOUT_MS, call.remaining() / 2);
}

/** Every USBTMC device, each closed again. */
export async function enumerate(usb: Libusb, call: Call): Promise<UsbtmcDevice[]> {
  return await call.race(withDevices(usb, () => true, call, (devices) => {
    const instruments = devices.filter(({ interfaces }) => interfaces.length > 0);
    return withUsbtmcDevices(usb, instruments, timeoutPerDevice(call), call, (found) => Promise.resolve(found));
  }));
}

async function inspect(usb: Libusb, device: Device, call: Call): Promise<UsbtmcDevice> {
  let handle: Lease<Handle> | undefined;
  try {
    handle = await unlessAborted(call, leaseHandle(usb, device, call), (late) => late.release());
    return { device, identity: await identify(handle.value, call), handle };
  } catch (thrown) {
    await handle?.release();
    return { device, problem: explained(toIoError(thrown), device) };
  }
}

function explained(error: IoError, device: Device): IoError {
  if (error.symbol === "VI_ERROR_TMO") return unanswered(device);
  // On Windows a composite device can open, and refuse only the first transfer, when its interface has another driver.
  return typeof error.cause === "number" ? openingError(error.cause, "open", device, platform) : error;
}

/** The interface number is left out where the name is plain without it. */
export function nameOf({ device, identity }: UsbtmcDevice, { number }: TmcInterface): string {
  const { vendorId, productId, interfaces } = device;
  const serialNumber = identity?.serialNumber ?? "";
  const interfaceNumber = number === 0 && interfaces.length === 1 && serialNumber !== "" ? undefined : number;
  return formatName({ kind: "usb", board: 0, vendorId, productId, serialNumber, interfaceNumber });
}

export function describe({ maker, product, serialNumber }: Identity): string {
  const model = `${maker} ${product}`.trim() || "USB instrument";
  return serialNumber === "" ? model : `${model}, serial number ${serialNumber}`;
}

/** The attributes that are known without claiming the interface, by VISA's number. */
export function attributesOf(
  { device, identity }: UsbtmcDevice,
  tmcInterface: TmcInterface,
): Map<number, AttributeValue> {
  const values = [
    [ATTRIBUTE.MANF_ID, device.vendorId],
    [ATTRIBUTE.MODEL_CODE, device.productId],
    [ATTRIBUTE.MANF_NAME, identity?.maker],
    [ATTRIBUTE.MODEL_NAME, identity?.product],
    [ATTRIBUTE.USB_SERIAL_NUM, identity?.serialNumber],
    [ATTRIBUTE.USB_INTFC_NUM, tmcInterface.number],
    [ATTRIBUTE.USB_PROTOCOL, tmcInterface.protocol],
  ] as const;
  return new Map(values.flatMap(([id, value]) => value === undefined ? [] : [[id, value] as const]));
}
