import type { Circuit } from "../circuit/circuit.ts";
import { METER_INPUTS } from "./common.ts";

export type Rate = "S" | "M" | "F";

export interface FlukeFunction {
  readonly unit: string;
  /** At the medium and fast rates. */
  readonly ranges: readonly number[];
  /** At the slow rate, where the display has 99,999 counts in place of 30,000. */
  readonly slowRanges: readonly number[];
  readonly input: (circuit: Circuit) => number;
  readonly isSigned?: true;
  readonly primaryOnly?: true;
}

const { dcVolts, acVolts, dcAmps, acAmps, ohms, hertz, diodeVolts } = METER_INPUTS;
const DC_VOLTS = { ranges: [0.3, 3, 30, 300, 1000], slowRanges: [0.1, 1, 10, 100, 1000] };
const AC_VOLTS = { ranges: [0.3, 3, 30, 300, 750], slowRanges: [0.1, 1, 10, 100, 750] };
const AMPS = { ranges: [0.03, 0.1, 10], slowRanges: [0.01, 0.1, 10] };
const OHMS = { ranges: [300, 3e3, 3e4, 3e5, 3e6, 3e7, 3e8], slowRanges: [100, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8] };
const HERTZ = [1e3, 1e4, 1e5, 1e6, 1e7];
const JUNCTION = { unit: "VDC", ranges: [3], slowRanges: [1], input: diodeVolts };

export const FUNCTIONS: Readonly<Record<string, FlukeFunction>> = {
  VDC: { unit: "VDC", ...DC_VOLTS, input: dcVolts, isSigned: true },
  VAC: { unit: "VAC", ...AC_VOLTS, input: acVolts },
  VACDC: { unit: "VACDC", ...AC_VOLTS, input: (at) => Math.hypot(dcVolts(at), acVolts(at)), primaryOnly: true },
  ADC: { unit: "ADC", ...AMPS, input: dcAmps, isSigned: true },
  AAC: { unit: "AAC", ...AMPS, input: acAmps },
  AACDC: { unit: "AACDC", ...AMPS, input: acAmps, primaryOnly: true },
  OHMS: { unit: "OHMS", ...OHMS, input: ohms },
  FREQ: { unit: "HZ", ranges: HERTZ, slowRanges: HERTZ, input: hertz },
  DIODE: JUNCTION,
  CONT: { ...JUNCTION, primaryOnly: true },
};

const COUNTS: Readonly<Record<Rate, number>> = { S: 99999, M: 30000, F: 3000 };

/** The power of ten of the display's last digit. */
export function lastDigit(range: number, rate: Rate): number {
  return Math.ceil(Math.log10(range / (COUNTS[rate] + 1)) - 1e-9);
}

/** As the display has it, with the range's own prefix: "+123.45E-3". */
export function formatReading(value: number, range: number, rate: Rate): string {
  if (!Number.isFinite(value)) return value < 0 ? "-1E+9" : "+1E+9";
  const exponent = 3 * Math.floor(Math.log10(range * 0.999) / 3);
  const decimals = Math.max(0, exponent - lastDigit(range, rate));
  const digits = Math.abs(value / 10 ** exponent).toFixed(decimals);
  return `${value < 0 && Number(digits) > 0 ? "-" : "+"}${digits}E${exponent < 0 ? "" : "+"}${exponent}`;
}
