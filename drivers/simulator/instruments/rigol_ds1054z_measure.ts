/** What is on the screen for one channel. */
export interface Trace {
  readonly volts: readonly number[];
  /** Seconds between points. */
  readonly interval: number;
}

/** Where edges start, count and end, as fractions of the way from the base to the top. */
export type Thresholds = readonly [low: number, middle: number, high: number];

interface Edge {
  readonly rising: boolean;
  /** When it passes the middle threshold. */
  readonly at: number;
  readonly duration: number;
}

/** A level counts as flat when this share of the points lies on it. */
const FLAT_SHARE = 0.1;

function plateau(points: readonly number[], total: number, fallback: number): number {
  const counts = new Map<number, number>();
  for (const point of points) counts.set(point, (counts.get(point) ?? 0) + 1);
  const [level, count] = [...counts].reduce((best, entry) => entry[1] > best[1] ? entry : best, [fallback, 0]);
  return count >= FLAT_SHARE * total ? level : fallback;
}

function findEdges({ volts, interval }: Trace, [low, middle, high]: number[]): Edge[] {
  const crossing = (index: number, level: number): number =>
    (index + (level - volts[index]) / (volts[index + 1] - volts[index])) * interval;
  const edges: Edge[] = [];
  let last: number | undefined;
  volts.forEach((value, index) => {
    if (value > low && value < high) return;
    const rising = value >= high;
    if (last !== undefined && (volts[last] >= high) !== rising) {
      let before = last;
      while (rising ? volts[before + 1] < middle : volts[before + 1] > middle) before++;
      const duration = crossing(index - 1, rising ? high : low) - crossing(last, rising ? low : high);
      edges.push({ rising, at: crossing(before, middle), duration });
    }
    last = index;
  });
  return edges;
}

export class Analysis {
  readonly max: number;
  readonly min: number;
  readonly top: number;
  readonly base: number;
  readonly mean: number;
  readonly rms: number;
  readonly edges: readonly Edge[];

  constructor(trace: Trace, thresholds: Thresholds, smallestSwing: number) {
    const { volts } = trace;
    [this.max, this.min] = [Math.max(...volts), Math.min(...volts)];
    const half = (this.max + this.min) / 2;
    this.top = plateau(volts.filter((value) => value >= half), volts.length, this.max);
    this.base = plateau(volts.filter((value) => value <= half), volts.length, this.min);
    this.mean = volts.reduce((sum, value) => sum + value) / volts.length;
    this.rms = Math.sqrt(volts.reduce((sum, value) => sum + value ** 2, 0) / volts.length);
    const levels = thresholds.map((fraction) => this.base + fraction * this.amplitude);
    this.edges = this.amplitude >= smallestSwing ? findEdges(trace, levels) : [];
  }

  get amplitude(): number {
    return this.top - this.base;
  }

  get period(): number {
    const like = this.edges.filter(({ rising }) => rising === this.edges[0].rising);
    return like.length < 2 ? NaN : (like[like.length - 1].at - like[0].at) / (like.length - 1);
  }

  first(rising: boolean): Edge | undefined {
    return this.edges.find((edge) => edge.rising === rising);
  }

  width(rising: boolean): number {
    const index = this.edges.findIndex((edge) => edge.rising === rising);
    return index < 0 ? NaN : (this.edges[index + 1]?.at ?? NaN) - this.edges[index].at;
  }

  /** From an edge of this trace to the nearest like edge of the other, within half a period. */
  delay(other: Analysis, rising: boolean): number {
    const delay = (other.first(rising)?.at ?? NaN) - (this.first(rising)?.at ?? NaN);
    return Number.isNaN(this.period) ? delay : delay - this.period * Math.round(delay / this.period);
  }
}

/** By mnemonic. NaN stands for a measurement that the screen does not allow. */
export const ONE_CHANNEL_ITEMS: Readonly<Record<string, (trace: Analysis) => number>> = {
  VMAX: ({ max }) => max,
  VMIN: ({ min }) => min,
  VPP: ({ max, min }) => max - min,
  VTOP: ({ top }) => top,
  VBASe: ({ base }) => base,
  VAMP: ({ amplitude }) => amplitude,
  VAVG: ({ mean }) => mean,
  VRMS: ({ rms }) => rms,
  OVERshoot: ({ max, top, amplitude }) => (max - top) / amplitude,
  PREShoot: ({ min, base, amplitude }) => (base - min) / amplitude,
  PERiod: ({ period }) => period,
  FREQuency: ({ period }) => 1 / period,
  RTIMe: (trace) => trace.first(true)?.duration ?? NaN,
  FTIMe: (trace) => trace.first(false)?.duration ?? NaN,
  PWIDth: (trace) => trace.width(true),
  NWIDth: (trace) => trace.width(false),
  PDUTy: (trace) => trace.width(true) / trace.period,
  NDUTy: (trace) => trace.width(false) / trace.period,
};

export const TWO_CHANNEL_ITEMS: Readonly<Record<string, (first: Analysis, second: Analysis) => number>> = {
  RDELay: (first, second) => first.delay(second, true),
  FDELay: (first, second) => first.delay(second, false),
  RPHase: (first, second) => 360 * first.delay(second, true) / first.period,
  FPHase: (first, second) => 360 * first.delay(second, false) / first.period,
};
