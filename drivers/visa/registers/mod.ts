import type { Channel } from "../session_core.ts";

/** The register functions of a session. */
export type RegisterAccess = Record<never, never>;

export function registerMethods(_channel: Channel): RegisterAccess {
  return {};
}
