import type { BusAddress } from "./bus.ts";

/** What a session to a GPIB board can do besides reading and writing. A trace has the same words. */
export type BoardOrder =
  | { readonly op: "command"; readonly data: Uint8Array }
  | { readonly op: "ifc" }
  | { readonly op: "take-control"; readonly immediately: boolean }
  | { readonly op: "standby"; readonly shadow: boolean }
  | { readonly op: "pass-control" } & BusAddress;
