// The adapters that PRLGX- names have put in the place of a board.
import { IoError } from "../../platform/errors/io_error.ts";
import type { Bus } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { lanIdentity } from "../../platform/names/fields.ts";
import { serial, type SerialName } from "../serial/description.ts";
import type { Settings } from "../settings/mod.ts";
import type { SocketName } from "../socket/description.ts";
import { reopeningBus } from "./reopening.ts";

export type AdapterName = SerialName | SocketName;

/** A bus, and the way to say that it is no longer needed. */
export interface Lease {
  readonly bus: Bus;
  release?(): Promise<void>;
}

interface Attached {
  readonly resource: AdapterName;
  readonly opening: Promise<Bus>;
  /** The sessions to the adapter and to its devices. */
  users: number;
}

const attached: Map<number, Attached> = new Map();

const identity = (name: AdapterName): string =>
  name.kind === "socket" ? lanIdentity(name) : serial.identity!(name, true);

export const attachedBus = (board: number): Promise<Bus> | undefined => attached.get(board)?.opening;

/** Keeps the adapter in the board's place until `release`. Undefined if there is none. */
export function leaseAttached(board: number, call: Call): Promise<Lease> | undefined {
  const entry = attached.get(board);
  if (entry === undefined) return undefined;
  entry.users++;
  const release = async (): Promise<void> => {
    if (--entry.users > 0) return;
    attached.delete(board);
    await entry.opening.then((bus) => bus.close(), () => {});
  };
  return call.race(entry.opening).then((bus) => ({ bus, release }), async (error) => {
    await release();
    throw error;
  });
}

function clashOf(board: number, resource: AdapterName, { gpib, path }: Settings, isInUse: boolean): string | undefined {
  const another = "give the adapter another board number in its name";
  if (gpib.has(board)) return `GPIB${board} is set up in ${path}; open GPIB${board}::INTFC, or ${another}`;
  if (isInUse) return `this program is using another board as GPIB${board}; ${another}`;
  for (const [number, other] of [...gpib, ...attached]) {
    if (!("resource" in other) || other.resource.kind === "vxi11") continue;
    const isSame = identity(other.resource) === identity(resource);
    if (isSame && number !== board) return `this adapter is GPIB${number} already; use that board number`;
    if (!isSame && number === board) return `GPIB${board} is the adapter at ${other.resource.canonical}; ${another}`;
  }
}

export function attach(
  board: number,
  resource: AdapterName,
  settings: Settings,
  isInUse: boolean,
  call: Call,
): Promise<Lease> {
  const clash = clashOf(board, resource, settings, isInUse);
  if (clash !== undefined) throw new IoError("VI_ERROR_RSRC_BUSY", clash);
  if (!attached.has(board)) {
    const open = async (each: Call): Promise<Bus> => {
      const { openPrologix } = await import("./prologix/board.ts");
      // A GPIB function that was waiting for its turn must not open the adapter again for nobody.
      if (entry.users === 0) throw new IoError("VI_ERROR_CONN_LOST", "the adapter's session was closed");
      return openPrologix({ resource }, each);
    };
    const entry: Attached = { resource, users: 0, opening: reopeningBus(open, call) };
    attached.set(board, entry);
  }
  return leaseAttached(board, call)!;
}
