import { toIoError } from "../../platform/errors/io_error.ts";
import { getEnv } from "../../platform/runtime/environment.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { type BoardSettings, loadSettings, type Settings } from "../settings/mod.ts";
import { reopeningBus } from "./reopening.ts";

/** By settings file and board. A board that works stays what it is, even if the file is edited during a run. */
const inUse: Map<string, Bus> = new Map();
/** By adapter, so that two numbers for one adapter share its turn. */
const adapters: Map<string, { readonly opening: Mutex; bus?: Bus }> = new Map();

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
  const key = `${number} ${getEnv("BENCHWIRE_CONFIG")}`;
  if (inUse.has(key)) return inUse.get(key)!;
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
