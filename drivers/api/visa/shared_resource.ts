import type { Backend } from "../../platform/seams/backend.ts";
import type { Link } from "../../platform/seams/link.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { identityOf, type ResourceName, transportOf } from "../../transports/names.ts";
import { LockTable } from "./locks/lock_table.ts";
import { type LinkTraits, StepTracker } from "./step/tracker.ts";

/** What the sessions that read from one output queue have in common. */
interface Output {
  /** Held for a whole call, so that a query is atomic. */
  readonly turn: Mutex;
  readonly step: StepTracker;
  readonly activity: { lastTransfer: number };
}

/** What the sessions to one resource have in common. */
export interface SharedResource extends Output {
  readonly locks: LockTable;
  leave(): void;
}

interface Entry {
  readonly output: Output;
  readonly locks: LockTable;
  sessions: number;
}

type LinkFacts = Pick<Link, "hasEnd" | "reconnects" | "owesReply">;

/** How long after its last session a serial line may still bring a reply. */
const OWED_FOR_MS = 60_000;

const entries: WeakMap<Backend, Map<string, Entry>> = new WeakMap();

/** The GPIB functions join with no link of their own. */
export function joinResource(backend: Backend, name: ResourceName, link: LinkFacts = { hasEnd: true }): SharedResource {
  const byName = entries.get(backend) ?? new Map<string, Entry>();
  entries.set(backend, byName);
  const transport = transportOf(name);
  const key = identityOf(name, backend.shared);
  const left = byName.get(key);
  const isForgotten = left?.sessions === 0 && !link.hasEnd &&
    performance.now() - left.output.activity.lastTransfer > OWED_FOR_MS;
  const known = isForgotten ? undefined : left;
  const entry = known ?? { output: newOutput(name, link), locks: new LockTable(key, backend.shared), sessions: 0 };
  byName.set(key, entry);
  if (known?.sessions === 0) known.output.step.reopened();
  entry.sessions++;
  const output = transport.hasOwnOutput ? newOutput(name, link) : entry.output;
  if (!link.hasEnd) output.activity.lastTransfer = performance.now();
  if (link.owesReply) output.step.late ||= 1;
  return {
    ...output,
    locks: entry.locks,
    leave() {
      // A reply that is still on its way matters to the next session too.
      const { owed, isCutOff } = entry.output.step;
      if (--entry.sessions === 0 && owed === 0 && !isCutOff) byName.delete(key);
    },
  };
}

function newOutput(name: ResourceName, link: LinkFacts): Output {
  const traits: LinkTraits = {
    reset: link.reconnects ? "reconnect" : link.hasEnd ? "clear" : "none",
    learnsNoMarker: transportOf(name).isRawUsb,
    isFor4882: transportOf(name).dropsUnreadReplies?.(name) ?? false,
  };
  return { turn: new Mutex(), step: new StepTracker(traits), activity: { lastTransfer: -Infinity } };
}
