import { CurrentBackend } from "../../api/backend/current.ts";
import { Effect, Layer } from "../../platform/deps/effect.ts";
import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import type { Link } from "../../platform/seams/link.ts";
import { configurationRegion, type Registers } from "../../platform/seams/registers.ts";
import { decode, encode } from "../../api/visa/messages/text.ts";

type Data = string | Uint8Array;

/** A command and the replies that it gets, if any; or one access to a register, by its offset. */
export type TranscriptStep =
  | readonly [command: Data, ...replies: Data[]]
  | { readonly read: number; readonly value: number }
  | { readonly write: number; readonly value: number };

const hex = (value: number): string => `0x${value.toString(16).toUpperCase()}`;
const asText = (data: Data): string => typeof data === "string" ? data : decode(data, "latin1");

function wording(step: TranscriptStep): string {
  if ("read" in step) return `a read at ${hex(step.read)}`;
  if ("write" in step) return `a write of ${hex(step.value)} at ${hex(step.write)}`;
  return quoted(asText(step[0]), Infinity);
}

class Player {
  readonly #steps: readonly TranscriptStep[];
  #next = 0;
  #mistake: IoError | undefined;
  /** Replies that the driver has yet to read. */
  readonly replies: Uint8Array[] = [];

  constructor(steps: readonly TranscriptStep[]) {
    this.#steps = steps;
  }

  /** The first mistake stands for good, even if the driver catches it. */
  fail(problem: string): never {
    throw this.#mistake ??= new IoError("VI_ERROR_IO", `transcript, ${problem}`, { source: "transcript" });
  }

  /** The next step, which must be what the driver did. */
  take(done: TranscriptStep): TranscriptStep {
    this.#checkRead();
    const expected = this.#steps.at(this.#next++);
    if (expected !== undefined && wording(expected) === wording(done)) return expected;
    const wanted = expected === undefined ? "nothing more" : wording(expected);
    return this.fail(`step ${this.#next}: expected ${wanted}, but got ${wording(done)}`);
  }

  failUnanswered(): never {
    return this.fail(`step ${this.#next}: the driver waits for a reply, but none is left`);
  }

  finish(): void {
    this.#checkRead();
    const left = this.#steps.slice(this.#next);
    if (left.length > 0) this.fail(`step ${this.#next + 1}: left over: ${left.map(wording).join(", ")}`);
  }

  #checkRead(): void {
    if (this.#mistake !== undefined) throw this.#mistake;
    if (this.replies.length > 0) this.fail(`step ${this.#next}: the reply ${quoted(this.replies[0])} was never read`);
  }
}

const later = <A>(work: () => A): Promise<A> => Promise.resolve().then(work);
const unsupported = (): Promise<never> =>
  Promise.reject(new IoError("VI_ERROR_NSUP_OPER", "a transcript has only messages and single register accesses"));

function playRegisters(player: Player): Registers {
  return {
    region: (space) => later(() => space === "A16" ? configurationRegion(0) : { base: 0, size: 2 ** 24 }),
    read: ({ offset }) => later(() => (player.take({ read: offset, value: 0 }) as { value: number }).value),
    write: ({ offset }, value) => later(() => void player.take({ write: offset, value })),
    moveIn: unsupported,
    moveOut: unsupported,
    allocate: unsupported,
    free: unsupported,
  };
}

function playLink(player: Player): Link {
  const { replies } = player;
  return {
    hasEnd: true,
    isScripted: true,
    registers: playRegisters(player),
    write: (data) =>
      later(() => {
        // Only a text command can end in CR; in a block, it would be data.
        const text = asText(data);
        const command = text.replace(/#\d/.test(text) ? /\n$/ : /\r?\n$|\r$/, "");
        const [, ...answers] = player.take([command]) as readonly Data[];
        replies.push(...answers.map((reply) => typeof reply === "string" ? encode(`${reply}\n`, "latin1") : reply));
      }),
    read: (into) =>
      later(() => {
        const reply = replies.shift() ?? player.failUnanswered();
        const count = Math.min(reply.length, into.length);
        into.set(reply.subarray(0, count));
        if (count < reply.length) replies.unshift(reply.subarray(count));
        return { count, end: count === reply.length };
      }),
    recover: () => later(() => void replies.splice(0)),
    // Such as a baud rate, which a transcript has no use for.
    setAttribute: () => Promise.resolve(true),
    close: () => Promise.resolve(),
  };
}

/**
 * A layer in which any resource name opens an instrument that follows these steps. A wrong command fails at once.
 * Releasing the layer fails too, after any mistake or if a step or a reply is left over.
 *
 * @throws VI_ERROR_IO, naming the step: from the call that differs, and as a defect on releasing the layer.
 * @example
 * ```ts
 * import { Driver, promises } from "benchwire";
 *
 * await using lab = promises.withLayer(Driver.transcript([["*IDN?", "ACME,OVEN-1,0,1.4"]]));
 * console.log(await lab.Instruments.identify("GPIB0::3::INSTR"));
 * ```
 */
export function transcript(steps: readonly TranscriptStep[]): Layer.Layer<never> {
  const play = Effect.acquireRelease(
    Effect.sync(() => new Player(steps)),
    (player) => Effect.sync(() => player.finish()),
  );
  return Layer.effect(
    CurrentBackend,
    Effect.map(play, (player): Backend => ({
      shared: false,
      aliases: () => Promise.resolve(new Map()),
      open: () => Promise.resolve(playLink(player)),
      bus: unsupported,
      port: unsupported,
      list: () => Promise.resolve([]),
    })),
  );
}
