import { type ChildProcessByStdio, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Readable, Writable } from "node:stream";

export type Environment = Record<string, string | undefined>;

/** A program that answers in lines of JSON, and ends when its standard input does. */
export class Child implements AsyncDisposable {
  readonly #title: string;
  readonly #process: ChildProcessByStdio<Writable, Readable, null>;
  readonly #lines: AsyncIterator<string>;
  readonly #ended: Promise<unknown>;

  constructor(title: string, [program, ...args]: readonly string[], env?: Environment) {
    this.#title = title;
    this.#process = spawn(program, args, { env, stdio: ["pipe", "pipe", "inherit"] });
    this.#lines = createInterface({ input: this.#process.stdout })[Symbol.asyncIterator]();
    this.#ended = once(this.#process, "close");
    // A program that has died shows by the answer that it does not give.
    this.#process.stdin.on("error", () => {});
  }

  async next<Answer>(): Promise<Answer> {
    const { done, value } = await this.#lines.next();
    if (done) throw new Error(`${this.#title} ended without an answer`);
    return JSON.parse(value);
  }

  ask<Answer>(line: string): Promise<Answer> {
    this.#process.stdin.write(line);
    return this.next();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#process.stdin.end();
    await this.#ended;
  }
}
