/** A sinusoidal part of a signal: its peak volts, and its phase in radians against a sine that starts at time 0. */
export interface Phasor {
  readonly amplitude: number;
  readonly phase: number;
}

/** A steady voltage at one point of the circuit. */
export interface Waveform {
  /** In hertz; 0 for a constant voltage. */
  readonly frequency: number;
  readonly mean: number;
  /** The RMS of what is left without the mean. */
  readonly acRms: number;
  /** The voltage at that time. */
  at(seconds: number): number;
  /** One harmonic; order 1 is the fundamental. */
  harmonic(order: number): Phasor;
  /** What a first-order low-pass makes of it, once settled. */
  lowPass(timeConstant: number): Pick<Waveform, "frequency" | "mean" | "acRms" | "at" | "harmonic">;
}

export type Voltage = ReturnType<Waveform["lowPass"]>;

const NOTHING: Phasor = { amplitude: 0, phase: 0 };

export function lowPassed({ amplitude, phase }: Phasor, frequency: number, timeConstant: number): Phasor {
  const ratio = 2 * Math.PI * frequency * timeConstant;
  return { amplitude: amplitude / Math.hypot(1, ratio), phase: phase - Math.atan(ratio) };
}

export function constant(volts: number): Waveform {
  return {
    frequency: 0,
    mean: volts,
    acRms: 0,
    at: () => volts,
    harmonic: () => NOTHING,
    lowPass: () => constant(volts),
  };
}

export function sine(frequency: number, phasor: Phasor, offset: number): Waveform {
  return {
    frequency,
    mean: offset,
    acRms: Math.abs(phasor.amplitude) / Math.SQRT2,
    at: (seconds) => offset + phasor.amplitude * Math.sin(2 * Math.PI * frequency * seconds + phasor.phase),
    harmonic: (order) => order === 1 ? phasor : NOTHING,
    lowPass: (timeConstant) => sine(frequency, lowPassed(phasor, frequency, timeConstant), offset),
  };
}
