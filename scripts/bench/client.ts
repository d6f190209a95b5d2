// benchwire's side of the benchmark, on Deno and on Node. It takes orders as orders.ts describes.
import { readdirSync, readFileSync } from "node:fs";
import process from "node:process";
import { createInterface } from "node:readline";
import { setTimeout } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { Effect, Scope } from "../../drivers/platform/deps/effect.ts";
import { type IoError, promises, type PromiseSession, Visa } from "../../mod.ts";
import { findTerminator } from "../../wasm/scan.ts";
import { type Footprint, type Order, parseOrder, resourceName, type Task, type Timed } from "./orders.ts";
import { measureRegisterMove } from "./register_move.ts";

type Result = string | Uint8Array | Float64Array;

const OPTIONS = { timeout: 60_000 };
const LINE_FEED = Uint8Array.of(0x0a);
const SETTLING_MS = 10;

function cached<Key, Value>(make: (key: Key) => Value): (key: Key) => Value {
  const made = new Map<Key, Value>();
  return (key) => made.get(key) ?? made.set(key, make(key)).get(key)!;
}

const untilExit = Scope.makeUnsafe();
const opened = cached((name: string) => Effect.runPromise(Scope.provide(Visa.open(name, OPTIONS), untilExit)));
const openedAsPromises = cached((name: string): Promise<PromiseSession> => promises.open(name, OPTIONS));
const nameOf = ({ protocol, port }: Order, board?: number): string => resourceName(protocol, port, board);
const lineOf = cached((length: number) => new Uint8Array(length).fill(0x31).fill(LINE_FEED[0], -1));

/** Frees the last result, as the other clients do before their next run. Arrays are freed in the background. */
async function collectGarbage(): Promise<void> {
  (globalThis as unknown as { gc(): void }).gc();
  await setTimeout(SETTLING_MS);
}

async function timed(work: () => Result | Promise<Result>): Promise<Timed> {
  const started = performance.now();
  const result = await work();
  const milliseconds = performance.now() - started;
  const bytes = typeof result === "string"
    ? result
    : new Uint8Array(result.buffer, result.byteOffset, result.byteLength);
  return { milliseconds, crc: crc32(bytes) };
}

const timedEffect = (effect: Effect.Effect<Result, IoError>): Promise<Timed> => timed(() => Effect.runPromise(effect));

function same(first: string | undefined, next: string): string {
  if (first !== undefined && first !== next) throw new Error("the replies differ");
  return next;
}

function repeated(count: number, query: () => Effect.Effect<string, IoError>): Effect.Effect<string, IoError> {
  return Effect.gen(function* () {
    const first = yield* query();
    for (let done = 1; done < count; done++) same(first, yield* query());
    return first;
  });
}

const TASKS: Record<Task, (order: Order) => Promise<unknown>> = {
  async text(order) {
    const session = await opened(nameOf(order));
    return timedEffect(repeated(order.count, () => session.query(order.query)));
  },

  async promisedText(order) {
    const session = await openedAsPromises(nameOf(order));
    return timed(async () => {
      const first = await session.query(order.query);
      for (let done = 1; done < order.count; done++) same(first, await session.query(order.query));
      return first;
    });
  },

  async block(order) {
    const session = await opened(nameOf(order));
    await collectGarbage();
    return timedEffect(session.queryBlock(order.query));
  },

  async numbers(order) {
    const session = await opened(nameOf(order));
    await collectGarbage();
    return timedEffect(session.queryNumbers(order.query));
  },

  async together(order) {
    const sessions = await Promise.all(Array.from({ length: order.count }, (_, board) => opened(nameOf(order, board))));
    const all = Effect.forEach(sessions, (session) => session.query(order.query), { concurrency: "unbounded" });
    return timedEffect(Effect.map(all, (replies) => replies.reduce(same)));
  },

  reopen(order) {
    const once = Effect.flatMap(Visa.open(nameOf(order), OPTIONS), (session) => session.query(order.query));
    return timedEffect(repeated(order.count, () => Effect.scoped(once)));
  },

  scan({ count }) {
    const line = lineOf(count);
    return timed(() => String(findTerminator(line, LINE_FEED)));
  },

  indexOf({ count }) {
    const line = lineOf(count);
    return timed(() => String(line.indexOf(LINE_FEED[0])));
  },

  move: measureRegisterMove,

  async footprint(): Promise<Footprint> {
    await collectGarbage();
    await collectGarbage();
    const { heapUsed, external, rss } = process.memoryUsage();
    const peakKilobytes = Number(/VmHWM:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))![1]);
    const descriptors = readdirSync("/proc/self/fd").length;
    return { heap: heapUsed + external, resident: rss, peakResident: 1024 * peakKilobytes, descriptors };
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  const order = parseOrder(line);
  console.log(JSON.stringify(await TASKS[order.task](order)));
}
