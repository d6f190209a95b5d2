import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { getEnv } from "../../platform/runtime/environment.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { type BoardSettings, loadSettings, type Settings } from "../settings/mod.ts";
import { type AdapterName, attach, attachedBus, type Lease } from "./attached.ts";
import { reopeningBus } from "./reopening.ts";

/** By settings file and board. A board that works stays what it is, even if the file is edited during a run. */
const inUse: Map<string, Bus> = new Map();
/** By adapter, so that two numbers for one adapter share its turn. */
const adapters: Map<string, { readonly opening: Mutex; bus?: Bus }> = new Map();
/** The keys of the boards that are being opened, once for each caller. */
const beingOpened: string[] = [];
/** The keys of the boards that a vendor's VISA has opened. */
const withVendor: Set<string> = new Set();

const keyOf = (number: number): string => `${number} ${getEnv("BENCHWIRE_CONFIG")}`;

export function settingsOf(board: number, settings: Settings): BoardSettings {
  return settings.gpib.get(board) ?? { adapter: "library", board };
}

async function openAdapter(board: BoardSettings, settings: Settings, call: Call): Promise<Bus> {
  if (board.adapter === "gateway") return (await import("../vxi11/mod.ts")).openGateway(board.resource, call);
  if (board.adapter !== "library") return (await import("./prologix/board.ts")).openPrologix(board, call);
  const library = await (await import("./native/library.ts")).loadGpibLibrary(settings.libraries.gpib);
  return (await import("./native/board.ts")).NativeBoard.open(library, board.board, call);
}

/** The one bus for a board number. Without an entry in benchwire.toml it is that board of the 488.2 library. */
export async function boardBus(number: number, call: Call): Promise<Bus> {
  const attached = attachedBus(number);
  if (attached !== undefined) return await call.race(attached);
  const key = keyOf(number);
  if (inUse.has(key)) return inUse.get(key)!;
  beingOpened.push(key);
  return await openBoardBus(number, key, call).finally(() => beingOpened.splice(beingOpened.indexOf(key), 1));
}

/** Puts a Prologix or AR488 in the place of a board that is neither configured nor in use. */
export async function attachAdapter(number: number, resource: AdapterName, call: Call): Promise<Lease> {
  const settings = await loadSettings();
  const key = keyOf(number);
  return attach(number, resource, settings, inUse.has(key) || withVendor.has(key) || beingOpened.includes(key), call);
}

/** Runs `open` of a vendor's VISA, so that one number never stands for its board and for an adapter. */
export async function openOnVendorBoard<A>(number: number, open: () => Promise<A>): Promise<A> {
  if (attachedBus(number) !== undefined) {
    throw new IoError(
      "VI_ERROR_RSRC_BUSY",
      `GPIB${number} is an adapter opened by a PRLGX name, not the vendor's board`,
    );
  }
  const key = keyOf(number);
  beingOpened.push(key);
  const opened = await open().finally(() => beingOpened.splice(beingOpened.indexOf(key), 1));
  withVendor.add(key);
  return opened;
}

async function openBoardBus(number: number, key: string, call: Call): Promise<Bus> {
  const settings = await loadSettings();
  const board = settingsOf(number, settings);
  const identity = JSON.stringify([board, board.adapter === "library" && settings.libraries.gpib]);
  const adapter = adapters.get(identity) ?? { opening: new Mutex() };
  adapters.set(identity, adapter);
  return adapter.opening.run(call, async () => {
    adapter.bus ??= await reopeningBus((each) => openAdapter(board, settings, each), call).catch((thrown) => {
      const error = toIoError(thrown);
      if (settings.unread === undefined) throw error;
      throw error.with({ detail: `${error.detail}. As for other adapters, ${settings.unread}` });
    });
    inUse.set(key, adapter.bus);
    return adapter.bus;
  });
}
