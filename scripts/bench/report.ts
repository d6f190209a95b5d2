import { availableParallelism, cpus, release, totalmem, type } from "node:os";
import { runTool } from "../tools.ts";
import { median, medianRatio } from "./compare.ts";
import { PYTHON, RUNTIMES } from "./rig.ts";

/** A figure, and whether it is within the goal. */
export interface Figure {
  readonly text: string;
  readonly met: boolean;
}

export interface Row {
  readonly work: string;
  readonly beside: string;
  /** Left out where the figures are only for information. */
  readonly goal?: string;
  /** In the order of RUNTIMES. The goal is judged on the first that has one. */
  readonly figures: readonly (Figure | undefined)[];
}

const rounded = (value: number): string => value >= 100 ? value.toFixed(0) : value.toPrecision(value >= 1 ? 3 : 2);
export const ratio = (value: number): string => `${rounded(value)}×`;
export const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(1)} MB`;

function duration(milliseconds: number): string {
  return milliseconds < 1 ? `${rounded(1000 * milliseconds)} µs` : `${rounded(milliseconds)} ms`;
}

/** Our times on each runtime as a ratio to a rival's. A rival in the same process has times for each runtime too. */
export function ratioRow(
  work: string,
  ours: readonly (readonly number[] | undefined)[],
  rival: string,
  theirs: readonly (readonly number[])[],
  limit?: number,
): Row {
  return {
    work,
    beside: `${rival}: ${theirs.map((times) => duration(median(times))).join(", ")}`,
    goal: limit === undefined ? undefined : `≤ ${Number(limit.toFixed(3))}×`,
    figures: ours.map((times, runtime) => {
      if (times === undefined) return undefined;
      const value = medianRatio(times, theirs[runtime] ?? theirs[0]);
      return { text: `${ratio(value)} (${duration(median(times))})`, met: value <= (limit ?? Infinity) };
    }),
  };
}

const line = (cells: readonly string[]): string => `| ${cells.join(" | ")} |`;
const COLUMNS = ["Work", "Beside", ...RUNTIMES, "Goal", "Met"];

export const TABLE_HEAD: string = `${line(COLUMNS)}\n${line(COLUMNS.map(() => "---"))}`;

export function formatRow({ work, beside, goal, figures }: Row): string {
  const verdict = goal === undefined ? "" : figures.find(Boolean)?.met ? "yes" : "**no**";
  return line([work, beside, ...figures.map((figure) => figure?.text ?? ""), goal ?? "", verdict]);
}

const PYTHON_VERSIONS = `
import numpy, platform, pyvisa, pyvisa_py
print(f"Python {platform.python_version()}, PyVISA {pyvisa.__version__}, PyVISA-py {pyvisa_py.__version__}, NumPy {numpy.__version__}")`;

/** The machine, and the version of everything that takes part. */
export async function describeSetting(): Promise<string> {
  const [node, python, compiler] = await Promise.all([
    runTool("node", ["-p", "process.versions.node"]),
    runTool(PYTHON, ["-c", PYTHON_VERSIONS]),
    runTool("cc", ["--version"]),
  ]).then((outputs) => outputs.map((output) => output.split("\n")[0]));
  const system = `${type()} ${release().split("-")[0]}`;
  return `${cpus()[0].model}, ${availableParallelism()} cores, ${Math.round(totalmem() / 2 ** 30)} GiB, ${system}. ` +
    `Deno ${Deno.version.deno}, Node ${node}, ${python}, ${compiler}.`;
}
