// One instrument at a time, beside the peers.
import { alternate } from "../compare.ts";
import { type Protocol, PROTOCOLS, type Task } from "../orders.ts";
import { counted, type Job } from "../plan.ts";
import { blockReply, numbersReply, textReply } from "../replies.ts";
import { ratioRow } from "../report.ts";
import { type Client, RUNTIMES } from "../rig.ts";

const PEERS = ["PyVISA-py", "C"] as const;

/** The peers for each protocol, with the most that our time may be of theirs. PyVISA-py 0.5 has no HiSLIP. */
type Goals = Record<Protocol, Partial<Record<typeof PEERS[number], number>>>;

const QUERY_GOALS: Goals = {
  "socket": { "PyVISA-py": 1.2, "C": undefined },
  "VXI-11": { "PyVISA-py": 0.7, "C": undefined },
  "HiSLIP": { "C": 1.6 },
};
const BLOCK_GOALS: Goals = {
  "socket": { "PyVISA-py": 1 / 5, "C": 2 },
  "VXI-11": { "PyVISA-py": 1 / 3, "C": 2 },
  "HiSLIP": { "C": 2 },
};
const NUMBERS_GOAL = 1 / 8;

export const queries: Job = async function* (workshop, { rounds, queriesInRun }) {
  const reply = textReply("*IDN?");
  await using rig = await workshop.rig(reply);
  const ours = RUNTIMES.map((runtime) => rig.start(runtime));
  const peers = new Map<string, Client>(PEERS.map((peer) => [peer, rig.start(peer)]));
  for (const protocol of PROTOCOLS) {
    const goals = Object.entries(QUERY_GOALS[protocol]);
    const entrant = (task: Task) => (client: Client) => async () =>
      await client.time(task, protocol, reply, queriesInRun) / queriesInRun;
    const [deno, node, denoPromised, nodePromised, ...theirs] = await alternate(rounds, [
      ...ours.map(entrant("text")),
      ...ours.map(entrant("promisedText")),
      ...goals.map(([peer]) => peers.get(peer)!).map(entrant("text")),
    ]);
    const work = `Short query, ${protocol}`;
    yield* goals.map(([peer, limit], index) => ratioRow(work, [deno, node], peer, [theirs[index]], limit));
    yield ratioRow(`${work}, promise API`, [denoPromised, nodePromised], goals[0][0], [theirs[0]]);
  }
};

export const block: Job = async function* (workshop, { rounds, blockBytes }) {
  const reply = blockReply("CURV?", blockBytes);
  await using rig = await workshop.rig(reply);
  const ours = RUNTIMES.map((runtime) => rig.start(runtime));
  const peers = new Map<string, Client>(PEERS.map((peer) => [peer, rig.start(peer)]));
  for (const protocol of PROTOCOLS) {
    const goals = Object.entries(BLOCK_GOALS[protocol]);
    const clients = [...ours, ...goals.map(([peer]) => peers.get(peer)!)];
    const entrants = clients.map((client) => () => client.time("block", protocol, reply));
    const [deno, node, ...theirs] = await alternate(rounds, entrants);
    const work = `${blockBytes / 1e6} MB block, ${protocol}`;
    yield* goals.map(([peer, limit], index) => ratioRow(work, [deno, node], peer, [theirs[index]], limit));
  }
};

export const numbers: Job = async function* (workshop, plan) {
  const reply = numbersReply("FETC?", plan.numbers);
  await using rig = await workshop.rig(reply);
  const clients = [...RUNTIMES, "PyVISA-py" as const].map((side) => rig.start(side));
  const entrants = clients.map((client) => () => client.time("numbers", "socket", reply));
  const [deno, node, python] = await alternate(plan.rounds, entrants);
  yield ratioRow(`${counted(plan.numbers)} ASCII numbers`, [deno, node], "PyVISA-py", [python], NUMBERS_GOAL);
};
