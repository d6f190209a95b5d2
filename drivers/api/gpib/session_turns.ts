import { packed } from "../../transports/bus/commands.ts";
import { isIoError } from "../../platform/errors/io_error.ts";
import { formatName } from "../../transports/names.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import type { BusAddress } from "../../platform/seams/bus.ts";
import type { Call } from "../../platform/seams/call.ts";
import { lockedError } from "../visa/locks/lock_table.ts";
import { joinResource, type SharedResource } from "../visa/shared_resource.ts";

/** The devices that a GPIB function addresses. */
export interface Addressed {
  readonly board: number;
  readonly devices?: readonly BusAddress[];
  /** It sends, takes or clears their messages, and so must not come between a session's query and its reply. */
  readonly exchanges?: boolean;
}

/** Runs `work` without disturbing the sessions that are open to the same devices. */
export async function withSessionTurns<A>(
  backend: Backend,
  addressed: Addressed,
  call: Call,
  work: () => Promise<A>,
): Promise<A> {
  const { board, devices = [], exchanges } = addressed;
  // All callers take the turns in the same order, so two calls with lists cannot deadlock.
  const ordered = [...new Map(devices.map((device) => [packed(device), device]))].sort(([a], [b]) => a - b);
  const resources = ordered.map(([, { primary, secondary }]) => {
    const parts = { kind: "gpib", board, primary, secondary } as const;
    return joinResource(backend, { ...parts, canonical: formatName(parts) });
  });
  let held = 0;
  try {
    for (; exchanges && held < resources.length; held++) await resources[held].turn.acquire(call);
    if (backend.shared) { for (const resource of resources) await admit(resource, call); }
    return await work();
  } finally {
    for (const { turn } of resources.slice(0, held)) turn.release();
    for (const resource of resources) resource.leave();
  }
}

/** These functions have no session of their own, so they ignore this program's locks and respect those of others. */
async function admit({ locks }: SharedResource, call: Call): Promise<void> {
  try {
    const looking = locks.admit({});
    if (looking !== undefined) await call.race(looking);
  } catch (error) {
    if (!isIoError(error) || error.detail !== lockedError("session").detail) throw error;
  }
}
