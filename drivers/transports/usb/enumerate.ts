import { type IoError, toIoError } from "../../platform/errors/io_error.ts";
import { platform } from "../../platform/runtime/environment.ts";
import { formatName } from "../names.ts";
import { Call } from "../../platform/seams/call.ts";
import type { AttributeValue } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { unlessAborted } from "../common/unless_aborted.ts";
import { identify, type Identity, unanswered } from "./identity.ts";
import { type Device, withDevices } from "./libusb/descriptors.ts";
import { openingError } from "./libusb/errors.ts";
import { CONTROL_MS, Handle } from "./libusb/handle.ts";
import type { Libusb } from "./libusb/library.ts";
import { type Lease, Pool } from "./pool.ts";
import type { TmcInterface } from "./usbtmc/actions.ts";

/** A device that was asked for its name. It either answered, and is then open, or has a problem. */
export type UsbtmcDevice =
  | { readonly device: Device; readonly identity: Identity; readonly handle: Lease<Handle>; readonly problem?: never }
  | { readonly device: Device; readonly identity?: never; readonly handle?: never; readonly problem: IoError };

const LEAST_WAIT_MS = 1000;

/** A device that hangs must not use up the time of the others, but a patient caller waits longer for a slow one. */
const waitForDevice = (call: Call): number => Math.min(Math.max(LEAST_WAIT_MS, call.timeout / 10), CONTROL_MS);

const handles: Pool<Handle> = new Pool();

export function leaseHandle(device: Device, call: Call): Promise<Lease<Handle>> {
  return handles.lease(device.key, call, () => Handle.open(device, call));
}

/** Asks each device for its name, claiming nothing, and closes them once `use` has settled. */
export async function withUsbtmcDevices<A>(
  devices: readonly Device[],
  timeout: number,
  call: Call,
  use: (found: UsbtmcDevice[]) => Promise<A>,
): Promise<A> {
  if (devices.length > 0) await call.race(devices[0].context.transfers.start());
  const found = await Promise.all(
    devices.map((device) => Call.run(timeout, (own) => inspect(device, own), call)),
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
  return Math.min(waitForDevice(call), call.remaining() / 2);
}

/** Every USBTMC device, each closed again. A short time-out fails, since it says nothing about the devices. */
export async function enumerate(usb: Libusb, call: Call): Promise<UsbtmcDevice[]> {
  await usb.rescan(call);
  return await call.race(withDevices(usb.context, () => true, call, (devices) => {
    const instruments = devices.filter(({ interfaces }) => interfaces.length > 0);
    return withUsbtmcDevices(instruments, waitForDevice(call), call, (found) => Promise.resolve(found));
  }));
}

async function inspect(device: Device, call: Call): Promise<UsbtmcDevice> {
  let handle: Lease<Handle> | undefined;
  try {
    handle = await unlessAborted(call, leaseHandle(device, call), (late) => late.release());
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
export function nameOf(
  { device, identity }: UsbtmcDevice,
  { number }: TmcInterface,
  kind: "usb" | "usbRaw" = "usb",
): string {
  const { vendorId, productId, interfaces } = device;
  const serialNumber = identity?.serialNumber ?? "";
  const interfaceNumber = number === 0 && interfaces.length === 1 && serialNumber !== "" ? undefined : number;
  return formatName({ kind, board: 0, vendorId, productId, serialNumber, interfaceNumber });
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
