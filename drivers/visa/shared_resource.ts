import type { Backend } from "../seams/backend.ts";
import { Mutex } from "../seams/mutex.ts";
import type { ResourceName } from "../seams/resource_name.ts";
import { LockTable } from "./locks/lock_table.ts";
import { isClean, type Leftovers, noLeftovers } from "./messages/drain.ts";

/** What the sessions to one resource have in common. */
export interface SharedResource {
  /** Held for a whole call, so that a query is atomic. */
  readonly turn: Mutex;
  readonly leftovers: Leftovers;
  readonly locks: LockTable;
  leave(): void;
}

interface Entry extends Omit<SharedResource, "leave"> {
  sessions: number;
}

const entries: WeakMap<Backend, Map<string, Entry>> = new WeakMap();

export function joinResource(backend: Backend, name: ResourceName): SharedResource {
  const byName = entries.get(backend) ?? new Map<string, Entry>();
  entries.set(backend, byName);
  const key = identity(name, backend);
  const entry = byName.get(key) ??
    {
      turn: new Mutex(),
      leftovers: noLeftovers(),
      locks: new LockTable(key, backend.shared),
      sessions: 0,
    };
  byName.set(key, entry);
  entry.sessions++;
  // Each of these connections has its own output. Elsewhere all sessions read from one queue in the instrument.
  const ownOutput = name.kind === "socket" || name.kind === "hislip";
  return {
    turn: ownOutput ? new Mutex() : entry.turn,
    leftovers: ownOutput ? noLeftovers() : entry.leftovers,
    locks: entry.locks,
    leave() {
      // A reply that is still on its way matters to the next session too.
      if (--entry.sessions === 0 && isClean(entry.leftovers)) byName.delete(key);
    },
  };
}

/** One text for the different names of a resource, as far as the names show it. */
function identity(name: ResourceName, { shared }: Backend): string {
  // The simulator has one chassis under both names. Real ones are two.
  if (name.kind === "gpibVxi" && !shared) return `VXI${name.board}::${name.logicalAddress}::INSTR`;
  if (name.kind === "usb") return `USB::${name.vendorId}::${name.productId}::${name.serialNumber.trim().toUpperCase()}`;
  if (name.kind === "serial") return name.canonical.replace(/^ASRLCOM/, "ASRL");
  return name.canonical.replace(/^TCPIP\d+/, "TCPIP").replace("::localhost", "::127.0.0.1").toUpperCase();
}
