import { ADDRESSES } from "../bus/commands.ts";
import { Controller } from "../bus/controller.ts";
import { inVisaTerms, openDeviceLink } from "../bus/device_link.ts";
import { findListeners } from "../bus/find_listeners.ts";
import { type Listing, listOrFailure } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import { loadSettings } from "../settings/mod.ts";
import { boardBus, settingsOf } from "./boards.ts";
import { gpib, type GpibName } from "./description.ts";

export { boardBus };

export async function openGpib(name: GpibName, call: Call): Promise<Link> {
  const bus = await boardBus(name.board, call).catch((thrown) => Promise.reject(inVisaTerms(thrown)));
  return openDeviceLink(bus, name, call);
}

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
