import { Worker } from "node:worker_threads";
import { IoError } from "../../errors/io_error.ts";
import type { Call } from "../../seams/call.ts";
import { messageOf } from "../system_error.ts";
import { engine } from "./engine.ts";
import { guardExit } from "./exit_guard.ts";
import { ARRAYS } from "./memory.ts";
import type { Raw, Step } from "./types.ts";

/** The step that gives errno, or GetLastError on Windows, as the call before it left it. */
export const LAST_ERROR: Step<number> = { instruction: "errno", memory: [], convert: Number };

export interface RunOptions {
  /**
   * If it aborts before the thread has begun these steps, they never run, and `run` fails. If it aborts later, they run
   * on and `run` still gives their results, but they no longer keep the program alive.
   */
  readonly call?: Call;
  /** Never keep the program alive, as befits a wait for events. */
  readonly background?: boolean;
}

export type Results<S extends readonly Step<unknown>[]> = {
  -readonly [I in keyof S]: S[I] extends Step<infer A> ? A : never;
};

interface Job {
  readonly steps: readonly Step<unknown>[];
  keepsAlive: boolean;
  resolve(raws: (Raw | undefined)[]): void;
  reject(error: IoError): void;
}

type Reply = "ready" | { readonly raws: (Raw | undefined)[] } | { readonly failure: string };

// The script is text, and not a file or a function, so that no bundler can lose or rewrite it.
function script(): string {
  const arrays = Object.entries(ARRAYS).map(([type, { name }]) => `${type}: ${name}`);
  return `
    const { parentPort, workerData } = require("node:worker_threads");
    ${engine().threadPrelude}
    const arrays = { ${arrays.join(", ")} };
    const busy = new Int32Array(workerData);
    const bound = new Map();
    function perform(instruction) {
      if (instruction === "errno") return lastError();
      const { peek, type, target, values } = instruction;
      if (target === undefined) return new arrays[type](view(peek, arrays[type].BYTES_PER_ELEMENT))[0];
      const key = [target.address, target.result, ...target.parameters].join();
      if (!bound.has(key)) bound.set(key, bind(target));
      return bound.get(key)(values);
    }
    parentPort.on("message", (instructions) => {
      let reply;
      try {
        reply = { raws: instructions.map(perform) };
      } catch (error) {
        reply = { failure: String(error) };
      }
      Atomics.store(busy, 0, 0);
      Atomics.notify(busy, 0);
      parentPort.postMessage(reply);
    });
    parentPort.postMessage("ready");`;
}

/**
 * One thread of its own for native calls that may block. It starts with the first `run`, takes jobs in order, and does
 * not keep an idle program alive. Meanwhile this thread, or another NativeThread, can make the call that ends the wait.
 */
export class NativeThread {
  readonly #interrupt: (() => void) | undefined;
  readonly #busy: Int32Array = new Int32Array(new SharedArrayBuffer(4));
  readonly #queue: Job[] = [];
  #worker: Worker | undefined;
  #unguard: (() => void) | undefined;
  #ready = false;
  #running: Job | undefined;
  #closed: IoError | undefined;

  /** `interrupt` is called if the program ends during a job, and should make the blocked call return. */
  constructor(options: { readonly interrupt?: () => void } = {}) {
    this.#interrupt = options.interrupt;
  }

  /** Whether the thread has started, so that a job would begin at once. */
  get ready(): boolean {
    return this.#ready;
  }

  /** Whether a job is running or waiting. */
  get busy(): boolean {
    return this.#running !== undefined || this.#queue.length > 0;
  }

  /** Runs the steps one after another with nothing in between. Their arrays are used in place until it settles. */
  async run<const S extends readonly Step<unknown>[]>(steps: S, options: RunOptions = {}): Promise<Results<S>> {
    if (this.#closed !== undefined) throw this.#closed;
    options.call?.check();
    let detach: (() => void) | undefined;
    try {
      const raws = await new Promise<(Raw | undefined)[]>((resolve, reject) => {
        const job: Job = { steps, keepsAlive: !options.background, resolve, reject };
        this.#worker ??= this.#start();
        this.#queue.push(job);
        detach = options.call?.onAbort((reason) => this.#abandon(job, reason));
        this.#advance();
      });
      return steps.map((step, index) => step.convert(raws[index])) as Results<S>;
    } finally {
      detach?.();
    }
  }

  /** Fails the jobs that have not begun. The thread ends once the running job has. It may be called twice. */
  close(): void {
    this.#closed ??= new IoError("VI_ERROR_ABORT", "the call was cancelled, because its resource was closed");
    for (const job of this.#queue.splice(0)) job.reject(this.#closed);
    if (this.#running !== undefined) this.#running.keepsAlive = false;
    this.#advance();
  }

  #start(): Worker {
    // Without an execArgv of its own, the worker would repeat the program's --import and --input-type.
    const worker = new Worker(script(), { eval: true, workerData: this.#busy.buffer, execArgv: [] });
    worker.on("message", (reply: Reply) => this.#receive(reply));
    worker.on("error", (thrown) => {
      this.#closed = new IoError("VI_ERROR_SYSTEM_ERROR", `a thread for native calls failed: ${messageOf(thrown)}`);
      Atomics.store(this.#busy, 0, 0);
      this.#running?.reject(this.#closed);
      this.#running = undefined;
      this.close();
    });
    this.#unguard = guardExit({ busy: this.#busy, interrupt: () => this.#running && this.#interrupt?.() });
    return worker;
  }

  #receive(reply: Reply): void {
    const job = this.#running;
    this.#running = undefined;
    if (reply === "ready") this.#ready = true;
    else if ("raws" in reply) job?.resolve(reply.raws);
    else job?.reject(new IoError("VI_ERROR_SYSTEM_ERROR", `a native call failed: ${reply.failure}`));
    this.#advance();
  }

  #abandon(job: Job, reason: IoError): void {
    job.keepsAlive = false;
    if (this.#queue.includes(job)) {
      this.#queue.splice(this.#queue.indexOf(job), 1);
      job.reject(reason);
    }
    this.#advance();
  }

  #advance(): void {
    const worker = this.#worker;
    if (worker === undefined) return;
    if (this.#ready && this.#running === undefined && this.#queue.length > 0) {
      this.#running = this.#queue.shift()!;
      Atomics.store(this.#busy, 0, 1);
      worker.postMessage(this.#running.steps.map((step) => step.instruction));
    }
    if (this.#running?.keepsAlive || this.#queue.some((job) => job.keepsAlive)) worker.ref();
    else worker.unref();
    // A worker that is stopped while it loads its addon can bring the process down, so it is left to get ready first.
    if (this.#closed !== undefined && this.#ready && this.#running === undefined) {
      this.#worker = undefined;
      this.#unguard?.();
      void worker.terminate();
    }
  }
}
