export * from "./all.ts";
export { attach, driverFor, drivers, identify, open, openMeter } from "./catalogue.ts";
export type { ChoosingOptions, DriverName } from "./catalogue.ts";
export type { Measurement, Meter, MeterFunction } from "./classes/meter.ts";
export type { SourceMeterReadings } from "./keithley/2400.ts";
