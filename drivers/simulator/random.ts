/** A stream of Gaussian noise that depends only on the seed and the name. */
export function seededNoise(seed: number, name: string): (deviation: number) => number {
  let state = 0x811c9dc5;
  for (const character of `${seed}/${name}`) state = Math.imul(state ^ character.charCodeAt(0), 0x01000193);

  // A counter through MurmurHash3's finaliser; never 0, so that the logarithm is finite.
  const uniform = (): number => {
    let bits = state = (state + 0x9e3779b9) | 0;
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (((bits ^ (bits >>> 16)) >>> 0) + 0.5) / 2 ** 32;
  };
  return (deviation) => deviation * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}
