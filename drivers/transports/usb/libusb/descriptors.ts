import { type Address, readMemory, readValue, runOffLoop } from "../../../platform/runtime/ffi.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { Endpoint, TmcInterface } from "../usbtmc/actions.ts";
import type { Context, Listed } from "./context.ts";
import { ERRORS, type Ids } from "./errors.ts";
import { LAYOUT } from "./layout.ts";
import { TRANSFER_TYPES } from "./transfers.ts";

/** What the system knows of a device without talking to it. */
export interface Device extends Ids {
  readonly context: Context;
  readonly address: Address;
  /** Tells it from every other device. */
  readonly key: string;
  readonly stringIndexes: { readonly maker: number; readonly product: number; readonly serialNumber: number };
  /** Its USBTMC interfaces, of which it may have none. */
  readonly interfaces: readonly TmcInterface[];
  /** Its interfaces of any class that have a bulk endpoint in each direction. */
  readonly bulkInterfaces: readonly TmcInterface[];
  /** The configuration to select, if the system has selected none. */
  readonly configurationToSet: number | undefined;
}

const APPLICATION_CLASS = 0xfe;
const TMC_SUBCLASS = 3;
const DIRECTION_IN = 0x80;

const pointerAt = (bytes: Uint8Array, offset: number): Address => readValue(bytes.subarray(offset), "pointer");
const wordAt = (bytes: Uint8Array, offset: number): number => readValue(bytes.subarray(offset), "u16");

function arrayAt(address: Address, length: number, size: number): Uint8Array[] {
  return Array.from({ length }, (_, index) => readMemory(address + BigInt(index * size), size));
}

/** Gives `use` the devices whose ids are `wanted`. Their addresses are good until it settles, or while they are open. */
export function withDevices<A>(
  context: Context,
  wanted: (ids: Ids) => boolean,
  call: Call,
  use: (devices: Device[]) => Promise<A>,
): Promise<A> {
  return context.withList(call, async (listed) => {
    const described = await Promise.allSettled(listed.map((each) => describe(context, each, wanted, call)));
    call.check();
    return use(described.flatMap((each) => each.status === "fulfilled" ? each.value ?? [] : []));
  });
}

async function describe(
  context: Context,
  { address, key }: Listed,
  wanted: (ids: Ids) => boolean,
  call: Call,
): Promise<Device | undefined> {
  const { c } = context;
  const at = LAYOUT.device_descriptor;
  const bytes = new Uint8Array(at.size);
  if (c.libusb_get_device_descriptor(address, bytes) < 0) return undefined;
  const ids = { vendorId: wordAt(bytes, at.idVendor), productId: wordAt(bytes, at.idProduct) };
  if (!wanted(ids)) return undefined;

  const result = new Uint8Array(8);
  let [code] = await runOffLoop([c.libusb_get_active_config_descriptor.step(address, result)], call);
  const unconfigured = code === ERRORS.NOT_FOUND;
  if (unconfigured) [code] = await runOffLoop([c.libusb_get_config_descriptor.step(address, 0, result)], call);
  if (code < 0) return undefined;
  try {
    const fields = LAYOUT.config_descriptor;
    const config = readMemory(pointerAt(result, 0), fields.size);
    const interfaces = arrayAt(
      pointerAt(config, fields.interface),
      config[fields.bNumInterfaces],
      LAYOUT.interface.size,
    );
    return {
      ...ids,
      context,
      address,
      key,
      stringIndexes: {
        maker: bytes[at.iManufacturer],
        product: bytes[at.iProduct],
        serialNumber: bytes[at.iSerialNumber],
      },
      interfaces: interfaces.flatMap((each) => bulkInterface(each, true) ?? []),
      bulkInterfaces: interfaces.flatMap((each) => bulkInterface(each, false) ?? []),
      configurationToSet: unconfigured ? config[fields.bConfigurationValue] : undefined,
    };
  } finally {
    c.libusb_free_config_descriptor(pointerAt(result, 0));
  }
}

/** Looks at the default setting of a struct libusb_interface. */
function bulkInterface(entry: Uint8Array, mustBeTmc: boolean): TmcInterface | undefined {
  if (readValue(entry.subarray(LAYOUT.interface.num_altsetting), "i32") < 1) return undefined;
  const { interface_descriptor: at, endpoint_descriptor: fields } = LAYOUT;
  const setting = readMemory(pointerAt(entry, LAYOUT.interface.altsetting), at.size);
  const isTmc = setting[at.bInterfaceClass] === APPLICATION_CLASS && setting[at.bInterfaceSubClass] === TMC_SUBCLASS;
  if (mustBeTmc && !isTmc) return undefined;
  const endpoints = arrayAt(pointerAt(setting, at.endpoint), setting[at.bNumEndpoints], fields.size);
  const find = (type: number, direction: number): Endpoint | undefined =>
    endpoints.filter((bytes) => (bytes[fields.bmAttributes] & 3) === type)
      .map((bytes) => ({
        address: bytes[fields.bEndpointAddress],
        packetSize: wordAt(bytes, fields.wMaxPacketSize) & 0x7ff,
      }))
      .find(({ address, packetSize }) => (address & DIRECTION_IN) === direction && packetSize > 0);
  const [bulkOut, bulkIn] = [find(TRANSFER_TYPES.bulk, 0), find(TRANSFER_TYPES.bulk, DIRECTION_IN)];
  if (bulkOut === undefined || bulkIn === undefined) return undefined;
  const interruptIn = find(TRANSFER_TYPES.interrupt, DIRECTION_IN);
  return {
    number: setting[at.bInterfaceNumber],
    protocol: setting[at.bInterfaceProtocol],
    bulkOut,
    bulkIn,
    interruptIn,
  };
}
