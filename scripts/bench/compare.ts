export interface Rounds {
  readonly warmUp: number;
  readonly counted: number;
}

/** Runs each entrant once a round, and gives each one's times. The order turns round, so that none always goes first. */
export async function alternate(rounds: Rounds, entrants: readonly (() => Promise<number>)[]): Promise<number[][]> {
  const times = entrants.map((): number[] => []);
  for (let round = 0; round < rounds.warmUp + rounds.counted; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const index = (round + turn) % entrants.length;
      times[index].push(await entrants[index]());
    }
  }
  return times.map((all) => all.slice(rounds.warmUp));
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Each time is divided by its rival's of the same round, so a slow spell of the machine falls on both. */
export function medianRatio(ours: readonly number[], theirs: readonly number[]): number {
  return median(ours.map((time, round) => time / theirs[round]));
}
