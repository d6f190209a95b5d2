// The C core, beside what the runtime has built in.
import { crc32 } from "node:zlib";
import { alternate } from "../compare.ts";
import type { Job } from "../plan.ts";
import { ratioRow } from "../report.ts";
import { RUNTIMES } from "../rig.ts";

const SCAN_GOAL = 1 / 5;
const MOVE_GOAL = 2;

export const scan: Job = async function* (workshop, { rounds, blockBytes }) {
  await using rig = await workshop.rig();
  const lastIndex = { crc: crc32(String(blockBytes - 1)) };
  const entrants = RUNTIMES.map((runtime) => rig.start(runtime)).flatMap((client) =>
    (["scan", "indexOf"] as const).map((task) => () => client.time(task, "socket", lastIndex, blockBytes))
  );
  const [deno, denoPlain, node, nodePlain] = await alternate(rounds, entrants);
  const work = `Terminator scan of ${blockBytes / 1e6} MB`;
  yield ratioRow(work, [deno, node], "`indexOf`", [denoPlain, nodePlain], SCAN_GOAL);
};

export const move: Job = async function* (workshop) {
  await using rig = await workshop.rig();
  const [deno, node] = [await rig.start("Deno").move(), await rig.start("Node").move()];
  yield ratioRow(
    "16 MiB `moveIn16` with byte swap",
    [deno.ours, node.ours],
    "a copy",
    [deno.copy, node.copy],
    MOVE_GOAL,
  );
};
