import { appendFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { bundleForNode } from "../bundle_for_node.ts";
import { ROOT, runTool } from "../tools.ts";
import { Child, type Environment } from "./child.ts";
import { type Footprint, formatOrder, type Protocol, PROTOCOLS, type Task, type Timed } from "./orders.ts";
import type { Reply } from "./replies.ts";

export const RUNTIMES = ["Deno", "Node"] as const;
export type Runtime = typeof RUNTIMES[number];
export type Side = Runtime | "C" | "PyVISA-py";

/** Debian's own Python, which is the one that sees its PyVISA. */
export const PYTHON = "/usr/bin/python3";
export const benchFile = (name: string): string => join(ROOT, "scripts/bench", name);

/** Without the settings that hold NumPy back, and those that would send benchwire to the simulator. */
export const PLAIN: Environment = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(OPENBLAS|BENCHWIRE)_/.test(name)),
);
/**
 * glibc reuses freed memory for small results and maps new pages for large ones, at a cost that can dwarf the transfer.
 * This makes it reuse memory at every size.
 */
const REUSING_MEMORY: Environment = { ...PLAIN, MALLOC_MMAP_MAX_: "0", MALLOC_TRIM_THRESHOLD_: String(2 ** 40) };

/** The programs of the benchmark, built in a temporary folder. */
export class Workshop implements Disposable {
  readonly folder: string = mkdtempSync(join(tmpdir(), "benchwire-bench-"));

  async build(): Promise<void> {
    const flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", "-pthread"];
    const compile = (name: string): Promise<string> =>
      runTool("cc", [...flags, benchFile(`peers/${name}.c`), "-o", join(this.folder, name)]);
    const bundle = bundleForNode(benchFile("client.ts"), join(this.folder, "client.mjs"));
    await Promise.all([compile("server"), compile("client"), bundle]);
  }

  /** Starts a server that has these replies. */
  async rig(...replies: Reply[]): Promise<Rig> {
    const files = replies.map((_, index) => join(this.folder, `reply-${index}`));
    replies.forEach(({ parts }, index) => parts.forEach((part) => appendFileSync(files[index], part)));
    const pairs = replies.flatMap(({ query }, index) => [query, files[index]]);
    const server = new Child("the server", [join(this.folder, "server"), ...pairs]);
    const ports = await server.next<number[]>();
    for (const file of files) rmSync(file);
    return new Rig(server, ports, {
      "Deno": [Deno.execPath(), "run", "--quiet", "-A", "--v8-flags=--expose-gc", benchFile("client.ts")],
      "Node": ["node", "--expose-gc", join(this.folder, "client.mjs")],
      "C": [join(this.folder, "client")],
      "PyVISA-py": [PYTHON, benchFile("peers/pyvisa_client.py")],
    });
  }

  [Symbol.dispose](): void {
    rmSync(this.folder, { recursive: true });
  }
}

/** A running server, and the clients that were started for it. */
export class Rig implements AsyncDisposable {
  readonly #children: Child[];
  readonly #ports: readonly number[];
  readonly #commands: Record<Side, string[]>;

  constructor(server: Child, ports: readonly number[], commands: Record<Side, string[]>) {
    this.#children = [server];
    this.#ports = ports;
    this.#commands = commands;
  }

  port(protocol: Protocol): number {
    return this.#ports[PROTOCOLS.indexOf(protocol)];
  }

  start(side: Side, env: Environment = REUSING_MEMORY): Client {
    const child = new Child(`the ${side} client`, this.#commands[side], env);
    this.#children.unshift(child);
    const ask = <Answer>(task: Task, protocol: Protocol = "socket", query = "-", count = 1): Promise<Answer> =>
      child.ask(formatOrder({ task, protocol, port: this.port(protocol), query, count }));
    return {
      async time(task, protocol, expected, count) {
        const { milliseconds, crc } = await ask<Timed>(task, protocol, expected.query, count);
        if (crc !== expected.crc) throw new Error(`${side} got a wrong result for ${task} on ${protocol}`);
        return milliseconds;
      },
      footprint: () => ask("footprint"),
      move: () => ask("move"),
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    for (const child of this.#children) await child[Symbol.asyncDispose]();
  }
}

export interface Client {
  /** The milliseconds of one run. It fails unless the result is the expected one. */
  time(task: Task, protocol: Protocol, expected: { query?: string; crc: number }, count?: number): Promise<number>;
  footprint(): Promise<Footprint>;
  move(): Promise<{ ours: number[]; copy: number[] }>;
}
