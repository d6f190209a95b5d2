// The bench as docs/simulator.md describes it, worked out here without the simulator's code.

export const TAU = 1 / (2 * Math.PI * 1000);
export const gain = (hertz) => 1 / Math.sqrt(1 + (hertz / 1000) ** 2);
export const lagDegrees = (hertz) => Math.atan(hertz / 1000) * 180 / Math.PI;

/** Shockley's equation with a series resistance. */
export const diodeVolts = (amps) => 1.75 * 0.025852 * Math.log(amps / 2.5e-9 + 1) + 0.6 * amps;

/** The RMS at the filter's output for a square wave of this peak, from its Fourier series. */
export function filteredSquareRms(peak, hertz) {
  let power = 0;
  for (let order = 1; order < 20000; order += 2) power += (4 * peak / Math.PI / order * gain(order * hertz)) ** 2 / 2;
  return Math.sqrt(power);
}
