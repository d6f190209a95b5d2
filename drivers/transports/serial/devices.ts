import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { platform } from "../../platform/runtime/environment.ts";
import { foundValue, resolveOptionalPath } from "../../platform/runtime/files.ts";
import type { Listing } from "../../platform/seams/backend.ts";
import type { AttributeValue } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import type { FoundPort } from "./listing/found_port.ts";

/** Where port numbers come from. */
export interface Devices {
  readonly windows: boolean;
  /** The device list of the settings, which takes the place of the system's order. */
  readonly configured: readonly string[] | undefined;
  find(): Promise<FoundPort[]>;
}

/** VISA's attributes for what is known of an adapter. */
const ATTRIBUTES: Readonly<Record<Exclude<keyof FoundPort, "path">, number>> = {
  vendorId: ATTRIBUTE.MANF_ID,
  productId: ATTRIBUTE.MODEL_CODE,
  maker: ATTRIBUTE.MANF_NAME,
  product: ATTRIBUTE.MODEL_NAME,
  serialNumber: ATTRIBUTE.USB_SERIAL_NUM,
};

/** The system's ports, in its order. None is opened. */
export async function findPorts(): Promise<FoundPort[]> {
  if (platform === "win32") return (await import("./listing/windows.ts")).findWindowsPorts();
  if (platform === "darwin") return (await import("./listing/darwin.ts")).findDarwinPorts();
  return (await import("./listing/linux.ts")).findLinuxPorts();
}

function comNumber(name: string): number | undefined {
  const match = /^(?:\\\\\.\\)?COM(\d+)$/i.exec(name);
  return match === null ? undefined : Number(match[1]);
}

function normalized(name: string, windows: boolean): string {
  return windows && comNumber(name) !== undefined ? `COM${comNumber(name)}` : name;
}

/** The device that a port number or a name stands for. */
export async function deviceFor(port: number | string, { windows, configured, find }: Devices): Promise<string> {
  if (typeof port === "string") {
    if (windows || port.includes("/")) return normalized(port, windows);
    const detail = `${quoted(port)} is not a serial port on this system; give a path such as /dev/ttyUSB0`;
    throw new IoError("VI_ERROR_RSRC_NFOUND", detail);
  }
  if (windows && configured === undefined) return `COM${port + 1}`;
  const paths = configured ?? (await find()).map(({ path }) => path);
  if (port in paths) return normalized(paths[port], windows);
  const source = configured === undefined ? "this computer" : "the device list in the settings";
  const known = paths.length === 0 ? "no serial ports" : `only ${paths.join(", ")}`;
  throw new IoError(
    "VI_ERROR_RSRC_NFOUND",
    `there is no serial port ${port} (ASRL${port + 1}): ${source} has ${known}`,
  );
}

/** Such as "/dev/ttyUSB0: FTDI FT232R USB UART, serial number A50285BI (USB 0403:6001)". */
export function describePort({ path, maker, product, serialNumber, vendorId, productId }: FoundPort): string {
  const hex = (id: number): string => id.toString(16).padStart(4, "0");
  const name = product?.startsWith(maker ?? "") ? product : [maker, product].filter(Boolean).join(" ");
  const words = [name, serialNumber && `serial number ${serialNumber}`].filter(Boolean).join(", ");
  const ids = vendorId === undefined || productId === undefined ? "" : `(USB ${hex(vendorId)}:${hex(productId)})`;
  const details = `${words} ${ids}`.replace(/\p{Cc}/gu, "").trim();
  return details === "" ? path : `${path}: ${details}`;
}

function listingOf(name: string | number, port: FoundPort): Listing {
  const attributes = new Map<number, AttributeValue>();
  for (const [key, id] of Object.entries(ATTRIBUTES)) {
    const value = port[key as keyof FoundPort];
    if (value !== undefined) attributes.set(id, value);
  }
  return { name: `ASRL${name}::INSTR`, description: describePort(port), attributes };
}

/** A device of the settings' list, as the system has it now; undefined if it is not plugged in. */
export async function locate(path: string, found: FoundPort[], windows: boolean): Promise<FoundPort | undefined> {
  if (windows) return found.find((port) => port.path.toUpperCase() === normalized(path, true).toUpperCase());
  const resolved = await resolveOptionalPath(path);
  if (resolved.state === "absent") return undefined;
  const real = foundValue(resolved) ?? path;
  return found.find((port) => port.path === real) ?? { path: real };
}

/** A port is listed by its number only where that cannot change: in the settings' list, or as COMn. */
export async function listDevices({ windows, configured, find }: Devices): Promise<Listing[]> {
  const found = await find().catch((thrown): FoundPort[] => {
    if (configured !== undefined && isIoError(thrown, "VI_ERROR_NPERMISSION")) return [];
    throw thrown;
  });
  const numbered = await Promise.all((configured ?? []).map((path) => locate(path, found, windows)));
  const nameOf = ({ path }: FoundPort): string | number =>
    windows ? (configured === undefined ? comNumber(path) : undefined) ?? `\\\\.\\${path}` : path;
  return [
    ...numbered.flatMap((port, index) => port === undefined ? [] : [listingOf(index + 1, port)]),
    ...found.filter((port) => !numbered.includes(port)).map((port) => listingOf(nameOf(port), port)),
  ];
}
