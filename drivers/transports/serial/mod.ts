import { platform } from "../../platform/runtime/environment.ts";
import { noteOwedReply, takeOwedReply } from "../../platform/runtime/owed_replies.ts";
import type { LinkOptions, Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Finding } from "../../platform/seams/finding.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Port } from "../../platform/seams/port.ts";
import { loadSettings } from "../settings/mod.ts";
import { deviceFor, type Devices, findPorts, listDevices } from "./devices.ts";
import { openSerialLink } from "./link.ts";
import { openDevice } from "./open_device.ts";

async function devices(): Promise<Devices> {
  return { windows: platform === "win32", configured: (await loadSettings()).serial.devices, find: findPorts };
}

/** Opens a port by its number, counted from 0, or by its path or COM name. The caller configures and closes it. */
export async function openPort(port: number | string, call: Call): Promise<Port> {
  return openDevice(await call.race(deviceFor(port, await devices())), call);
}

/** A link over a real port. If it closes while a reply is owed, the next process to open the port is told. */
export async function openSerial(portName: number | string, options: LinkOptions, call: Call): Promise<Link> {
  const port = await openPort(portName, call);
  const link = await openSerialLink(port, options, call);
  const close = (owesReply = false): Promise<void> => {
    if (owesReply) noteOwedReply(port.name);
    return link.close();
  };
  return { ...link, owesReply: takeOwedReply(port.name), close };
}

/** The serial ports that are plugged in. None is opened. */
export async function listPorts(): Promise<Listing[]> {
  return listDevices(await devices());
}

/** The serial part of `benchwire doctor`. No port is opened. */
export async function diagnoseSerial(): Promise<Finding[]> {
  return (await import("./diagnose.ts")).diagnoseDevices(await devices());
}
