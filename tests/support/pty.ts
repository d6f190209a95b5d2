import { Buffer } from "node:buffer";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { clearTimeout, setTimeout } from "node:timers";
import { compileProgram } from "./compile_c.ts";
import { repoPath } from "./paths.ts";

/** A pseudo-terminal, seen from the instrument's end. Text is Latin-1. */
export interface Pty {
  /** The device for the code under test to open. */
  readonly path: string;
  write(data: Uint8Array | string): void;
  /** Waits for exactly `count` bytes. */
  read(count: number, timeout?: number): Promise<Uint8Array>;
  /** Waits for `ending`, and gives the text up to and including it. */
  readUntil(ending: string, timeout?: number): Promise<string>;
  /** Takes whatever has arrived. */
  take(): Uint8Array;
  /** Hands all input to `listener` from now on, in place of the three methods above. */
  onData(listener: (data: Uint8Array) => void): void;
  /** Stops and restarts taking input, so that a long write to the device stalls. */
  pause(): void;
  resume(): void;
  /** Removes the device, as unplugging an adapter does. Every test must end with it; it may be called twice. */
  hangUp(): Promise<void>;
}

export async function openPty(): Promise<Pty> {
  const child = spawn(compileProgram(repoPath("tests", "support", "pty.c")));
  const exited = once(child, "exit");
  child.stdin.on("error", () => {});
  const path = String((await once(child.stderr, "data"))[0]).trim();
  if (!path.startsWith("/dev/")) throw new Error(`no pseudo-terminal: ${path}`);

  let chunks: Buffer[] = [];
  let length = 0;
  let wake = () => {};
  let listener = (data: Uint8Array) => {
    chunks.push(Buffer.from(data));
    length += data.length;
    wake();
  };
  child.stdout.on("data", (data) => listener(data));

  function take(count = length) {
    const all = Buffer.concat(chunks);
    chunks = [all.subarray(count)];
    length -= count;
    return new Uint8Array(all.subarray(0, count));
  }

  function until(ready: () => boolean, what: string, timeout: number) {
    return new Promise<void>((resolve, reject) => {
      const timer = setTimeout(() => reject(new Error(`${path} waited for ${what}, and has ${length} bytes`)), timeout);
      wake = () => void (ready() && (clearTimeout(timer), resolve()));
      wake();
    });
  }

  return {
    path,
    write: (data) => void child.stdin.write(typeof data === "string" ? Buffer.from(data, "latin1") : data),
    async read(count, timeout = 20_000) {
      await until(() => length >= count, `${count} bytes`, timeout);
      return take(count);
    },
    async readUntil(ending, timeout = 20_000) {
      const position = () => Buffer.concat(chunks).indexOf(ending, 0, "latin1");
      await until(() => position() >= 0, JSON.stringify(ending), timeout);
      return Buffer.from(take(position() + ending.length)).toString("latin1");
    },
    take: () => take(),
    onData(next) {
      listener = next;
      if (length > 0) next(take());
    },
    pause: () => void child.stdout.pause(),
    resume: () => void child.stdout.resume(),
    async hangUp() {
      child.kill("SIGKILL");
      await exited;
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
    },
  };
}
