import { IoError } from "../../platform/errors/io_error.ts";
import type { LinkOptions, Listing } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Port } from "../../platform/seams/port.ts";
import type { SerialName } from "../../transports/serial/description.ts";
import { openSerialLink } from "../../transports/serial/link.ts";
import { HabitStream } from "../habits/connection.ts";
import type { MessageDevice } from "../message/message_device.ts";
import { deviceOnPort } from "./device_port.ts";
import { type NullModem, nullModem } from "./null_modem.ts";

export interface SimSerial {
  port(port: number | string): Promise<Port>;
  open(name: SerialName, options: LinkOptions, call: Call): Promise<Link>;
  /** The ends of the null modem. The bench lists its own instruments. */
  list(): Listing[];
}

/** COMn is ASRLn here, so that a script for Windows runs unchanged. */
function labelOf(port: number | string): string {
  return typeof port === "number" ? `ASRL${port + 1}` : port.replace(/^COM(?=\d+$)/i, "ASRL");
}

/** The serial ports of a bench: one for each instrument, and the null modem where no instrument has taken its place. */
export function makeSimSerial(
  instruments: readonly (readonly [SerialName, MessageDevice])[],
  modem: NullModem = nullModem(),
): SimSerial {
  const devices = new Map(instruments.map(([name, device]) => [labelOf(name.port), device]));
  // A line outlasts its port, so a late reply reaches whoever opens the port next.
  const lines = new Map([...devices.values()].map((device) => [device, new HabitStream(device)]));
  const ends = modem.filter(({ name }) => !devices.has(name));

  // deno-lint-ignore require-await
  async function port(port: number | string): Promise<Port> {
    const label = labelOf(port);
    const device = devices.get(label);
    if (device !== undefined) return deviceOnPort(device, label, device.hasHabits ? lines.get(device) : device);
    const end = ends.find(({ name }) => name === label);
    if (end !== undefined) return end.open();
    const known = [...devices.keys(), ...ends.map(({ name }) => name)].join(", ");
    throw new IoError("VI_ERROR_RSRC_NFOUND", `the simulator is on, and its only serial ports are ${known}`);
  }

  return {
    port,
    open: async (name, options, call) => openSerialLink(await port(name.port), options, call),
    list: () =>
      ends.filter((end) => end.isPlugged()).map((end) => ({
        name: `${end.name}::INSTR`,
        description: `null modem to ${modem.find((other) => other !== end)!.name}`,
      })),
  };
}
