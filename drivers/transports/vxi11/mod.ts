import { IoError } from "../../platform/errors/io_error.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Vxi11Name } from "./description.ts";
import { Vxi11Link } from "./link.ts";
import { findCorePort } from "./port_mapper.ts";

/** A link to a VXI-11 instrument, or to one device behind a gateway. */
export async function openVxi11(
  { host, port, device }: Vxi11Name,
  call: Call,
  onReconnect?: (why: string) => void,
): Promise<Vxi11Link> {
  const link = await Vxi11Link.open({ host, port: port ?? await findCorePort(host, call) }, device, call);
  link.onReconnect = onReconnect;
  return link;
}

/** The GPIB interface of a LAN-to-GPIB gateway. A name without a device stands for `gpib0`. */
export async function openGateway(name: Vxi11Name, call: Call): Promise<Bus> {
  if (name.device.includes(",")) {
    const detail = `${name.canonical} is one device; a gateway's bus is named like TCPIP::host::gpib0::INSTR`;
    throw new IoError("VI_ERROR_INV_RSRC_NAME", detail);
  }
  const { Gateway } = await import("./gateway.ts");
  const link = await openVxi11({ ...name, device: name.device === "inst0" ? "gpib0" : name.device }, call);
  try {
    return await Gateway.on(link, call);
  } catch (error) {
    await link.close();
    throw error;
  }
}
