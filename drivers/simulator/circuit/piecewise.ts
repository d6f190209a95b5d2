import { lowPassed, type Phasor, type Voltage, type Waveform } from "./waveform.ts";

/** A corner of a waveform: how far through the period it is (0 to 1), and the level there. */
export type Corner = readonly [fraction: number, level: number];

interface Segment {
  readonly start: number;
  readonly duration: number;
  readonly volts: number;
  readonly slope: number;
}

/** Two-point Gauss-Legendre nodes on 0 to 1. */
const NODES = [0.5 - Math.sqrt(3) / 6, 0.5 + Math.sqrt(3) / 6];
/** After this many time constants, a transient is below the noise. */
const SETTLING = 16;

function locate(segments: readonly Segment[], period: number, seconds: number): [index: number, elapsed: number] {
  const time = seconds - Math.floor(seconds / period) * period;
  let [low, high] = [0, segments.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (segments[middle].start <= time) low = middle;
    else high = middle - 1;
  }
  return [low, time - segments[low].start];
}

function fourier(segments: readonly Segment[], frequency: number, order: number): Phasor {
  const omega = 2 * Math.PI * frequency * order;
  let [inPhase, quadrature] = [0, 0];
  for (const { start, duration, volts, slope } of segments) {
    for (const [sign, elapsed] of [[-1, 0], [1, duration]]) {
      const [level, angle] = [volts + slope * elapsed, omega * (start + elapsed)];
      inPhase += sign * (slope * Math.sin(angle) / omega - level * Math.cos(angle));
      quadrature += sign * (slope * Math.cos(angle) / omega + level * Math.sin(angle));
    }
  }
  return { amplitude: Math.hypot(inPhase, quadrature) / (Math.PI * order), phase: Math.atan2(quadrature, inPhase) };
}

/** Solves the filter's equation exactly along each straight segment. */
function filtered(input: Waveform, segments: readonly Segment[], timeConstant: number): Voltage {
  const { frequency, mean } = input;
  const period = 1 / frequency;
  const follow = ({ volts, slope }: Segment, initial: number, elapsed: number): number => {
    const progress = -Math.expm1(-elapsed / timeConstant);
    return initial + (volts - initial) * progress + slope * (elapsed - timeConstant * progress);
  };

  // The settled output ends each period where it began.
  const fromZero = segments.reduce((level, segment) => follow(segment, level, segment.duration), 0);
  const levels = [fromZero / -Math.expm1(-period / timeConstant)];
  for (const [index, segment] of segments.entries()) levels.push(follow(segment, levels[index], segment.duration));

  let energy = 0;
  for (const [index, segment] of segments.entries()) {
    const transient = Math.min(segment.duration, SETTLING * timeConstant);
    const pieces = Math.ceil(Math.max(8 * transient / timeConstant, 64 * transient / period));
    for (let piece = 0; piece <= pieces; piece++) {
      const from = transient * piece / pieces;
      const width = piece < pieces ? transient / pieces : segment.duration - transient;
      for (const node of NODES) energy += (follow(segment, levels[index], from + node * width) - mean) ** 2 * width / 2;
    }
  }

  return {
    frequency,
    mean,
    acRms: Math.sqrt(energy / period),
    harmonic: (order) => lowPassed(input.harmonic(order), frequency * order, timeConstant),
    at(seconds) {
      const [index, elapsed] = locate(segments, period, seconds);
      return follow(segments[index], levels[index], elapsed);
    },
  };
}

/**
 * Straight lines between the corners of `shape`, which run from fraction 0 to fraction 1. Two at one fraction make a
 * step. The volts are `offset + gain * level`.
 */
export function piecewise(frequency: number, shape: readonly Corner[], gain: number, offset: number): Waveform {
  const corners = shape.map(([fraction, level]) => [fraction, offset + gain * level]);
  const period = 1 / frequency;
  const segments = corners.slice(1).flatMap(([to, last], index): Segment[] => {
    const [from, volts] = corners[index];
    const duration = (to - from) * period;
    return duration > 0 ? [{ start: from * period, duration, volts, slope: (last - volts) / duration }] : [];
  });
  const average = (value: (middle: number, rise: number) => number): number =>
    segments.reduce(
      (sum, { duration, volts, slope }) => sum + value(volts + slope * duration / 2, slope * duration) * duration,
      0,
    ) / period;
  const mean = average((middle) => middle);

  const waveform: Waveform = {
    frequency,
    mean,
    acRms: Math.sqrt(average((middle, rise) => (middle - mean) ** 2 + rise ** 2 / 12)),
    harmonic: (order) => fourier(segments, frequency, order),
    lowPass: (timeConstant) => filtered(waveform, segments, timeConstant),
    at(seconds) {
      const [index, elapsed] = locate(segments, period, seconds);
      return segments[index].volts + segments[index].slope * elapsed;
    },
  };
  return waveform;
}

/** One period of samples, each held until the next as a converter holds it. */
export function staircase(samples: readonly number[]): Corner[] {
  const { length } = samples;
  return samples.flatMap((level, index): Corner[] => [[index / length, level], [(index + 1) / length, level]]);
}

/** Between -1 and 1, rising at the start. `duty` and `edge` are fractions of the period. */
export function pulse(duty: number, edge: number): Corner[] {
  const half = Math.min(edge, duty, 1 - duty) / 2;
  return [[0, 0], [half, 1], [duty - half, 1], [duty + half, -1], [1 - half, -1], [1, 0]];
}

/** Between -1 and 1, rising through 0 at the start. `symmetry` is the fraction of the period that it rises for. */
export function ramp(symmetry: number): Corner[] {
  return [[0, 0], [symmetry / 2, 1], [1 - symmetry / 2, -1], [1, 0]];
}
