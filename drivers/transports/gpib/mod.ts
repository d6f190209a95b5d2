import { openBoardLink } from "../bus/board_link.ts";
import { type BusLink, rejectInVisaTerms } from "../bus/bus_link.ts";
import { ADDRESSES } from "../bus/commands.ts";
import { Controller } from "../bus/controller.ts";
import { openDeviceLink } from "../bus/device_link.ts";
import { findListeners } from "../bus/find_listeners.ts";
import { type Listing, listOrFailure } from "../../platform/seams/backend.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { loadSettings } from "../settings/mod.ts";
import { type AdapterName, type Lease, leaseAttached } from "./attached.ts";
import { attachAdapter, boardBus, settingsOf } from "./boards.ts";
import { gpib, type GpibName } from "./description.ts";

export { boardBus, openOnVendorBoard } from "./boards.ts";

/** The link keeps its lease until it closes. */
async function linkOn(leasing: Promise<Lease>, open: (bus: Bus) => Promise<BusLink & Link>): Promise<Link> {
  const { bus, release } = await leasing.catch(rejectInVisaTerms);
  try {
    return Object.assign(await open(bus), { onClose: release });
  } catch (error) {
    await release?.();
    throw error;
  }
}

const leaseBoard = (board: number, call: Call): Promise<Lease> =>
  leaseAttached(board, call) ?? boardBus(board, call).then((bus) => ({ bus }));

export const openGpib = (name: GpibName, call: Call): Promise<Link> =>
  linkOn(leaseBoard(name.board, call), (bus) => openDeviceLink(bus, name, call));

export const openBoard = (board: number, call: Call): Promise<Link> =>
  linkOn(leaseBoard(board, call), (bus) => openBoardLink(bus, call));

export const openAdapterBoard = (board: number, resource: AdapterName, call: Call): Promise<Link> =>
  linkOn(attachAdapter(board, resource, call), (bus) => openBoardLink(bus, call));

async function listBoard(board: number, call: Call): Promise<Listing[]> {
  const bus = await boardBus(board, call);
  const found = await bus.turn.run(call, () => findListeners(new Controller(bus), ADDRESSES, Infinity, call));
  return found.map(({ primary, secondary }) => ({ name: gpib.format({ kind: "gpib", board, primary, secondary }) }));
}

/** The listeners on board 0 and on the configured boards. A Prologix or AR488 cannot look for any, and is not opened. */
export async function listGpib(call: Call): Promise<Listing[]> {
  const settings = await loadSettings();
  const boards = [...new Set([0, ...settings.gpib.keys()])]
    .filter((board) => ["library", "gateway"].includes(settingsOf(board, settings).adapter));
  return (await Promise.all(boards.map((board) => listOrFailure(`GPIB${board}`, listBoard(board, call))))).flat();
}
