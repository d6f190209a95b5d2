/**
 * The routines of IEEE 488.2, for any kind of board. An address is a primary address, or the result of `makeAddr`.
 *
 * @module
 */
export type { Data } from "../arguments.ts";
export type { Done, Polled, Received, Sent } from "../results.ts";
export { makeAddr } from "./addresses.ts";
export * from "./devices.ts";
export * from "./polls.ts";
export type { BusOptions } from "./run.ts";
export * from "./system.ts";
export * from "./transfers.ts";
