export { agilent33220a } from "./agilent_33220a.ts";
export { exampleGenerator } from "./example_generator.ts";
export { fluke45 } from "./fluke_45.ts";
export { hp34401a } from "./hp_34401a.ts";
export { hpE1463a } from "./hp_e1463a.ts";
export { keithley2400, type SourceMeterReadings } from "./keithley_2400.ts";
export { rigolDp832 } from "./rigol_dp832.ts";
export { rigolDs1054z } from "./rigol_ds1054z.ts";
export { srsSr830 } from "./srs_sr830.ts";
export {
  attach,
  type ChoosingOptions,
  driverFor,
  type DriverName,
  drivers,
  identify,
  open,
  openMeter,
} from "./catalogue.ts";
export type { Measurement, Meter, MeterFunction } from "./meter.ts";
