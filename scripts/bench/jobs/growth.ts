// More instruments, larger replies and longer runs, each beside our own figure for less.
import { alternate } from "../compare.ts";
import { type Footprint, PROTOCOLS } from "../orders.ts";
import { counted, type Job } from "../plan.ts";
import { blockReply, numbersReply, type Reply, textReply } from "../replies.ts";
import { type Figure, megabytes, ratio, ratioRow } from "../report.ts";
import { type Client, PLAIN, RUNTIMES } from "../rig.ts";

const TOGETHER_GOAL = 1.5;
const TENFOLD_GOAL = { time: 12, extraMemory: 1.5 };
/** What counts as flat, in bytes. The resident size also moves with the sizes that V8 picks for its spaces. */
const FLAT = { heap: 1e6, resident: 32e6 };

export const together: Job = async function* (workshop, { briefRounds, instruments }) {
  const reply = textReply("SLOW?");
  await using rig = await workshop.rig(reply);
  const entrants = RUNTIMES.map((runtime) => rig.start(runtime))
    .flatMap((client) => [instruments, 1].map((count) => () => client.time("together", "socket", reply, count)));
  const [deno, denoOne, node, nodeOne] = await alternate(briefRounds, entrants);
  yield ratioRow(`${instruments} instruments of 5 ms at once`, [deno, node], "one", [denoOne, nodeOne], TOGETHER_GOAL);
};

export const tenfold: Job = async function* (workshop, plan) {
  const cases = [
    [
      "block",
      `${10 * plan.blockBytes / 1e6} MB block`,
      (query: string, times: number) => blockReply(query, times * plan.blockBytes),
    ],
    [
      "numbers",
      `${counted(10 * plan.numbers)} numbers`,
      (query: string, times: number) => numbersReply(query, plan.numbers, times),
    ],
  ] as const;
  const identity = textReply("*IDN?");
  for (const [task, work, replyOf] of cases) {
    const [large, small] = [replyOf("LARGE?", 10), replyOf("SMALL?", 1)];
    await using rig = await workshop.rig(large, small, identity);
    const entrants = RUNTIMES.map((runtime) => rig.start(runtime))
      .flatMap((client) => [large, small].map((reply) => () => client.time(task, "socket", reply)));
    const [deno, denoSmall, node, nodeSmall] = await alternate(plan.longRounds, entrants);
    yield ratioRow(work, [deno, node], "a tenth", [denoSmall, nodeSmall], TENFOLD_GOAL.time);

    // A new process has no freed memory in which a copy could hide.
    const figures = await Promise.all(RUNTIMES.map(async (runtime) => {
      const client = rig.start(runtime, PLAIN);
      await client.time("text", "socket", identity);
      const before = await client.footprint();
      await client.time(task, "socket", large);
      return extraMemory(before, await client.footprint(), large);
    }));
    const beside = `the result: ${megabytes(large.size)}`;
    yield { work: `${work}, peak memory beyond the result`, beside, goal: `≤ ${TENFOLD_GOAL.extraMemory}×`, figures };
  }
};

function extraMemory(before: Footprint, after: Footprint, { size }: Reply): Figure {
  const extra = Math.max(0, after.peakResident - before.resident - size);
  return { text: `${ratio(extra / size)} (${megabytes(extra)})`, met: extra <= TENFOLD_GOAL.extraMemory * size };
}

export const endurance: Job = async function* (workshop, { enduredQueries, enduredOpens }) {
  const reply = textReply("*IDN?");
  await using rig = await workshop.rig(reply);
  const cases = [["text", enduredQueries, enduredQueries / 4, "queries"], [
    "reopen",
    enduredOpens,
    enduredOpens,
    "opens and closes",
  ]] as const;
  for (const [task, count, warmUp, what] of cases) {
    const footprintAfter = async (client: Client, total: number): Promise<Footprint> => {
      for (const protocol of PROTOCOLS) await client.time(task, protocol, reply, Math.ceil(total / PROTOCOLS.length));
      return client.footprint();
    };
    // Nothing is timed, so the runtimes can work side by side. The warm-up lets V8 grow its spaces to their full size.
    const figures = await Promise.all(RUNTIMES.map(async (runtime) => {
      const client = rig.start(runtime, PLAIN);
      return growth(await footprintAfter(client, warmUp), await footprintAfter(client, count));
    }));
    yield { work: `${counted(count)} ${what}`, beside: "before", goal: "flat", figures };
  }
};

function growth(before: Footprint, after: Footprint): Figure {
  const [heap, resident, descriptors] = (["heap", "resident", "descriptors"] as const)
    .map((key) => after[key] - before[key]);
  const signed = (bytes: number): string => `${bytes < 0 ? "" : "+"}${megabytes(bytes)}`;
  return {
    text: `heap ${signed(heap)}, resident ${signed(resident)}, ${descriptors} descriptors`,
    met: heap <= FLAT.heap && resident <= FLAT.resident && descriptors <= 0,
  };
}
