// Each driver's one line, under its prefix. `Instruments`, the catalogue and the reference page follow from these.
export { agilent33220a } from "./agilent/33220a.ts";
export { exampleGenerator } from "./example/generator.ts";
export { fluke45 } from "./fluke/45.ts";
export { hp34401a } from "./hp/34401a.ts";
export { hpE1463a } from "./hp/e1463a.ts";
export { keithley2400 } from "./keithley/2400.ts";
export { rigolDp832 } from "./rigol/dp832.ts";
export { rigolDs1054z } from "./rigol/ds1054z.ts";
export { srsSr830 } from "./srs/sr830.ts";
