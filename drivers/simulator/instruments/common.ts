import type { Circuit } from "../circuit/circuit.ts";
import type { Handler, Setting } from "../definition.ts";

/** What a multimeter on the bench finds for each of its functions. */
export const METER_INPUTS = {
  dcVolts: (circuit: Circuit): number => circuit.filterOutput.mean,
  acVolts: (circuit: Circuit): number => circuit.filterOutput.acRms,
  // The filter's capacitor passes no direct current.
  dcAmps: (): number => 0,
  acAmps: (circuit: Circuit): number => circuit.filterAmps,
  ohms: (circuit: Circuit): number => circuit.filterOhms,
  hertz: (circuit: Circuit): number => circuit.filterOutput.acRms > 1e-3 ? circuit.filterOutput.frequency : 0,
  diodeVolts: (circuit: Circuit): number => circuit.diodeVolts(1e-3),
} as const;

/** The first of the ascending `ranges` that holds `value` with this much over-range, or else the last. */
export function rangeFor(ranges: readonly number[], value: number, overRange = 1): number {
  return ranges.find((range) => Math.abs(value) <= range * overRange * (1 + 1e-12)) ?? ranges[ranges.length - 1];
}

/** An assignment that gives nothing back, so that a handler which only stores a value has no reply. */
export function assign<T>(setting: Setting<T>, value: NoInfer<T>): void {
  setting.value = value;
}

export const clamp = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);
export const mean = (values: readonly number[]): number => values.reduce((sum, value) => sum + value) / values.length;

/** The 16-bit codes in a block of an even length. */
export function int16Codes({ buffer, length }: Uint8Array, littleEndian: boolean): number[] {
  const view = new DataView(buffer);
  return Array.from({ length: length / 2 }, (_, index) => view.getInt16(2 * index, littleEndian));
}

/** Commands that are accepted, and change nothing on this bench. */
export function ignored(...patterns: string[]): Record<string, Handler> {
  return Object.fromEntries(patterns.map((pattern) => [pattern, () => {}]));
}
