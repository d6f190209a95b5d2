import { Buffer } from "node:buffer";
import { promises, type PromiseSession, Sim } from "../../mod.ts";

const WORDS = 8 * 2 ** 20;
const SAMPLES = 7;
/**
 * Now and then the allocator hands out pages that the system has yet to map, which costs either side many times more
 * than the copying does and would hide the difference. The best of this many runs is free of that.
 */
const RUNS_IN_A_SAMPLE = 12;

/**
 * Times a 16 MiB moveIn16, which swaps the bytes of each word, against a plain copy of as many bytes. Both allocate
 * their result. Gives milliseconds, each the best of a few alternating runs.
 */
export async function measureRegisterMove(): Promise<{ ours: number[]; copy: number[] }> {
  const memory = await promises.withLayer(Sim.make().layer).open("VXI0::40::INSTR", { timeout: 60_000 });
  return await measure(memory).finally(memory.close);
}

async function measure(memory: PromiseSession): Promise<{ ours: number[]; copy: number[] }> {
  // Bytes go in unswapped, so the check below fails unless moveIn16 does swap them.
  const bytes = new Uint8Array(2 * WORDS).map((_, index) => index % 251);
  await memory.moveOut8("A32", 0, bytes);
  const expected = new Uint16Array(WORDS).map((_, index) => bytes[2 * index] << 8 | bytes[2 * index + 1]);

  const times = { ours: [] as number[], copy: [] as number[] };
  for (let sample = 0; sample < SAMPLES; sample++) {
    let [ours, copy] = [Infinity, Infinity];
    for (let run = 0; run < RUNS_IN_A_SAMPLE; run++) {
      ours = Math.min(ours, await timed(() => memory.moveIn16("A32", 0, WORDS), expected));
      copy = Math.min(copy, await timed(() => expected.slice(), expected));
    }
    times.ours.push(ours);
    times.copy.push(copy);
  }
  return times;
}

async function timed(job: () => Uint16Array | Promise<Uint16Array>, expected: Uint16Array): Promise<number> {
  const started = performance.now();
  const words = await job();
  const elapsed = performance.now() - started;
  if (Buffer.compare(bytesOf(words), bytesOf(expected)) !== 0) throw new Error("the move gave wrong words");
  return elapsed;
}

const bytesOf = (words: Uint16Array): Uint8Array => new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
