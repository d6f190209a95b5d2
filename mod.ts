/**
 * Instrument I/O: VISA sessions, GPIB, serial ports, LAN and USB instruments, drivers and a simulated bench.
 *
 * @module
 */

/** Sessions by resource name: messages, numbers, blocks, attributes, events, locks and registers. */
export * as Visa from "./drivers/api/visa/mod.ts";
/** The traditional GPIB functions. */
export * as Gpib from "./drivers/api/gpib/traditional/mod.ts";
/** The IEEE 488.2 controller routines. */
export * as Ieee4882 from "./drivers/api/gpib/ieee4882/mod.ts";
/** Serial ports by number or name, with modem lines and breaks. */
export * as Serial from "./drivers/api/serial/mod.ts";
/** A Modbus client: RTU on a serial port, TCP on a socket. */
export * as Modbus from "./drivers/api/modbus/mod.ts";
/** The kit for writing instrument drivers. */
export * as Driver from "./drivers/instruments/kit/mod.ts";
/** Ready-made drivers. */
export * as Instruments from "./drivers/instruments/mod.ts";
/** Finds LAN instruments, when asked. */
export * as Lan from "./drivers/api/discovery/mod.ts";
/** Shares an instrument over a socket, VXI-11 or HiSLIP. */
export * as Server from "./drivers/server/mod.ts";
/** Shows, records and replays all traffic. */
export * as Trace from "./drivers/trace/mod.ts";
/** The simulated bench. */
export * as Sim from "./drivers/api/backend/simulator.ts";

export { hardwareLayer } from "./drivers/api/backend/current.ts";
export { diagnose } from "./drivers/api/doctor/mod.ts";
export type { Finding } from "./drivers/platform/seams/finding.ts";
export { IoError, isIoError } from "./drivers/platform/errors/io_error.ts";
export type { IoReason } from "./drivers/platform/errors/io_error.ts";
export type { ReasonTag } from "./drivers/platform/errors/reasons.ts";
export { spanLayer } from "./drivers/platform/seams/spans.ts";
export { type Checked, checkShape, type Shape } from "./drivers/platform/shape.ts";
export { detectEncoding } from "./drivers/platform/runtime/text_encoding.ts";
export type { Promised } from "./drivers/promises/promised.ts";
export { type Promises, promises, type PromiseSession } from "./drivers/promises/mod.ts";
export { VERSION } from "./drivers/platform/version.ts";
export { type ErrorCluster, errorCluster, explain, type Meaning } from "./drivers/api/visa/status_description.ts";
export type { ErrorSymbol } from "./wasm/errors.ts";
