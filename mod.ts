/**
 * Instrument I/O: VISA sessions, GPIB, serial ports, LAN and USB instruments, drivers and a simulated bench.
 *
 * @module
 */

/** Sessions by resource name: messages, numbers, blocks, attributes, events, locks and registers. */
export * as Visa from "./drivers/visa/mod.ts";
/** The simulated bench. */
export * as Sim from "./drivers/backend/simulator.ts";

export { hardwareLayer } from "./drivers/backend/current.ts";
export { IoError, isIoError } from "./drivers/errors/io_error.ts";
export { type Promised } from "./drivers/promises/adapter.ts";
export { type Promises, promises, type PromiseSession } from "./drivers/promises/mod.ts";
export { VERSION } from "./drivers/version.ts";
export { type ErrorCluster, errorCluster, explain } from "./drivers/visa/status_description.ts";
export type { ErrorInfo, ErrorSymbol } from "./wasm/errors.ts";
