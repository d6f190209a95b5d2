import { dirname } from "node:path/posix";
import {
  foundValue,
  listOptionalFolder,
  readOptionalText,
  resolveOptionalPath,
} from "../../../platform/runtime/files.ts";
import { byPath, type FoundPort } from "./found_port.ts";

/** A USB port's device is its interface's parent, or grandparent. Any further up would be a hub. */
const DEEPEST_USB_DEVICE = 2;

async function attribute(folder: string, name: string): Promise<string | undefined> {
  return foundValue(await readOptionalText(`${folder}/${name}`))?.trim() || undefined;
}

async function usbDetails(device: string): Promise<Omit<FoundPort, "path">> {
  for (let folder = device, depth = 0; depth <= DEEPEST_USB_DEVICE; depth++) {
    const [vendorId, productId, maker, product, serialNumber] = await Promise.all(
      ["idVendor", "idProduct", "manufacturer", "product", "serial"].map((name) => attribute(folder, name)),
    );
    folder = dirname(folder);
    if (vendorId === undefined || productId === undefined) continue;
    return { vendorId: parseInt(vendorId, 16), productId: parseInt(productId, 16), maker, product, serialNumber };
  }
  return {};
}

async function portAt(folder: string, name: string): Promise<FoundPort[]> {
  const device = foundValue(await resolveOptionalPath(`${folder}/device`));
  if (device === undefined && !name.startsWith("rfcomm")) return [];
  // The kernel makes ttyS names whether or not there is hardware behind them. Type 0 means that there is none.
  if (await attribute(folder, "type") === "0") return [];
  return [{ path: `/dev/${name}`, ...(device === undefined ? {} : await usbDetails(device)) }];
}

/** Reads sysfs only. The built-in ports come first, so that plugging in an adapter does not renumber them. */
export async function findLinuxPorts(root = "/sys/class/tty"): Promise<FoundPort[]> {
  const names = await listOptionalFolder(root);
  if (names.state === "denied") throw names.error;
  const ports = (await Promise.all((foundValue(names) ?? []).map((name) => portAt(`${root}/${name}`, name)))).flat();
  const removable = (port: FoundPort): number => Number(port.vendorId !== undefined || port.path.includes("rfcomm"));
  return ports.sort((a, b) => removable(a) - removable(b) || byPath(a, b));
}
