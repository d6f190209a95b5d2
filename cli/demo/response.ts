/** The filter's gain at one frequency. */
export interface Point {
  readonly frequency: number;
  readonly decibels: number;
}

const HALF_POWER_DB = 10 * Math.log10(0.5);
const HEIGHT = 12;
const COLUMNS_PER_POINT = 2;

/** Where the gain first falls to half power, interpolated on the logarithmic scale. */
export function cornerFrequency(points: readonly Point[]): number | undefined {
  const target = points[0].decibels + HALF_POWER_DB;
  const index = points.findIndex(({ decibels }) => decibels <= target);
  if (index < 1) return undefined;
  const [above, below] = [points[index - 1], points[index]];
  const share = (above.decibels - target) / (above.decibels - below.decibels);
  return above.frequency * (below.frequency / above.frequency) ** share;
}

/** A Bode plot in text, for points that are evenly spaced on the logarithmic scale. */
export function plot(points: readonly Point[]): string {
  const step = Math.max(1, Math.ceil(-Math.min(...points.map(({ decibels }) => decibels)) / HEIGHT));
  const rows = Array.from({ length: HEIGHT + 1 }, (_, row) => {
    const marks = points.map(({ decibels }) => Math.round(-decibels / step) === row ? "●" : "");
    const label = row % 3 === 0 ? `${-row * step} dB ┤` : "│";
    return `${label.padStart(9)}${marks.map((mark) => mark.padEnd(COLUMNS_PER_POINT)).join("")}`.trimEnd();
  });
  let [axis, labels] = ["└".padStart(9), ""];
  for (const { frequency } of points) {
    const isDecade = Number.isInteger(Math.log10(frequency));
    if (isDecade) {
      labels = labels.padEnd(axis.length - 2) + (frequency < 1000 ? `${frequency} Hz` : `${frequency / 1000} kHz`);
    }
    axis += (isDecade ? "┬" : "").padEnd(COLUMNS_PER_POINT, "─");
  }
  return [...rows, axis, labels].join("\n");
}
