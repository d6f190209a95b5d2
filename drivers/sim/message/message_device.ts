import { clearTimeout, setTimeout } from "node:timers";
import type { Received } from "../../seams/link.ts";
import { Signal } from "../../seams/signal.ts";
import type { Surroundings } from "../definition.ts";
import type { SimDevice } from "../device.ts";
import type { FaultPlan } from "../faults.ts";
import { seededNoise } from "../random.ts";
import { type Frame, Framer, type Framing, OVERRUN } from "./framer.ts";
import { toText } from "./latin1.ts";
import { OutputQueue } from "./output_queue.ts";
import type { Status } from "./status.ts";

/** Work that may have to wait. It yields the condition on which it can go on. */
export type Steps<Result> = Generator<() => boolean, Result, void>;

/** The language of an instrument. */
export interface Protocol {
  readonly framing: Framing;
  /** Whether a new message discards an unread reply, as IEEE 488.2 has it. Otherwise replies queue up. */
  readonly interrupts: boolean;
  readonly inputLimit: number;
  readonly status: Status;
  /** A byte that acts as device clear, for a line that has no such message. */
  readonly clearByte?: number;
  /** Carries out a message. Returns its replies with their terminators; each is sent with END. */
  run(message: string): Steps<readonly string[]>;
  report(problem: "interrupted" | "inputOverrun" | "outputOverrun"): void;
  trigger?(): void;
  /** Follows a device clear. */
  cleared?(): void;
  /** Brings the status up to date, before it is shown. */
  refresh?(): void;
}

/** A place on the bench, as the instrument in it sees it. */
export interface Slot extends Surroundings {
  /** Runs `action` later, without keeping the program alive. Returns the function that cancels it. */
  after(milliseconds: number, action: () => void): () => void;
  /** Says that something has changed outside any command. */
  wake(): void;
}

/** A built-in instrument whose language is neither SCPI nor plain lines. */
export interface ProtocolInstrument {
  readonly description: string;
  protocol(slot: Slot): Protocol;
}

export const OUTPUT_LIMIT: number = 64 * 2 ** 20;

/** How long a reply may lie unread before a message that was sent ahead of it interrupts it. */
const READER_GRACE_MS = 50;
/** Of messages, and of replies. */
const MOST_QUEUED = 32768;
const GARBAGE_LENGTH = 12;

/** The message exchange that all simulated instruments share: input, execution in order, output and faults. */
export class MessageDevice implements SimDevice {
  readonly changed: Signal = new Signal();
  readonly #protocol: Protocol;
  readonly #faults: FaultPlan;
  readonly #slot: Slot;
  readonly #framer: Framer;
  readonly #output: OutputQueue = new OutputQueue();
  readonly #scramble: (deviation: number) => number = seededNoise(0, "garbage");
  #input: Frame[] = [];
  #inputSize = 0;
  #running: Steps<void> | undefined;
  #canGoOn: (() => boolean) | undefined;
  #endGrace: (() => void) | undefined;
  #advancing = false;
  #isStale = false;

  constructor(start: (slot: Slot) => Protocol, surroundings: Surroundings, faults: FaultPlan) {
    this.#slot = {
      ...surroundings,
      wake: () => this.#advance(),
      after: (milliseconds, action) => {
        const timer = setTimeout(() => (action(), this.#advance()), milliseconds);
        timer.unref();
        return () => clearTimeout(timer);
      },
    };
    this.#protocol = start(this.#slot);
    this.#framer = new Framer(this.#protocol.framing, this.#protocol.inputLimit);
    this.#faults = faults;
    faults.plugged.subscribe(() => (this.#drop(), this.#publish()));
  }

  get connected(): boolean {
    return this.#faults.connected;
  }

  get hasOutput(): boolean {
    return this.#output.size > 0;
  }

  get requestsService(): boolean {
    return this.connected && this.#protocol.status.requestsService;
  }

  get individualStatus(): boolean {
    return this.#protocol.status.individualStatus;
  }

  receive(data: Uint8Array, end: boolean): void {
    const { clearByte, inputLimit } = this.#protocol;
    const clearAt = clearByte === undefined ? -1 : data.lastIndexOf(clearByte);
    if (clearAt >= 0) {
      this.receive(data.subarray(0, clearAt).filter((byte) => byte !== clearByte), false);
      this.clear();
    }
    if (!this.connected) return;
    const frames = this.#framer.push(data.subarray(clearAt + 1), end);
    if (frames.length > 0 && this.#input.length === 0) this.#stopGrace();
    for (const frame of frames) {
      if (frame !== OVERRUN && this.#inputSize + frame.length <= inputLimit && this.#input.length < MOST_QUEUED) {
        this.#input.push(frame);
        this.#inputSize += frame.length;
      } else if (this.#input.at(-1) !== OVERRUN) this.#input.push(OVERRUN);
      if (this.connected) this.#advance(frames.length > 1);
      else return this.#drop();
    }
  }

  send(into: Uint8Array, termination?: number): Received {
    const received = this.#output.take(into, termination);
    if (received.count === 0) return received;
    if (!this.hasOutput) this.#stopGrace();
    else if (this.#endGrace !== undefined) this.#startGrace();
    this.#protocol.status.messageAvailable = this.hasOutput;
    this.#protocol.status.update();
    this.#advance();
    return received;
  }

  clear(): void {
    if (!this.connected) return;
    this.#drop();
    this.#protocol.cleared?.();
    this.#publish();
  }

  trigger(): void {
    if (!this.connected) return;
    this.#protocol.trigger?.();
    this.#advance();
  }

  serialPoll(): number {
    this.#protocol.refresh?.();
    const wasRequesting = this.requestsService;
    const byte = this.#protocol.status.serialPoll();
    if (wasRequesting) this.changed.notify();
    return byte;
  }

  /** Runs what can be run. `pipelined` says that more messages came in the same piece of input. */
  #advance(pipelined = false): void {
    // A listener may call back in, to take output or to send more.
    this.#isStale = true;
    if (this.#advancing) return;
    this.#advancing = true;
    try {
      do {
        while (this.#step(pipelined));
        this.#isStale = false;
        this.#publish();
      } while (this.#isStale);
    } finally {
      this.#advancing = false;
    }
  }

  #canStep(): boolean {
    if (this.#running !== undefined) return this.#canGoOn?.() ?? true;
    return this.#input.length > 0 && this.#endGrace === undefined;
  }

  #step(pipelined: boolean): boolean {
    if (!this.#canStep()) return false;
    const step = (this.#running ??= this.#execute(this.#input.shift()!)).next();
    this.#canGoOn = step.done ? undefined : step.value;
    if (step.done) {
      this.#running = undefined;
      // The sender of these messages has had no chance to read. On a socket or a serial line it is about to.
      const sentAhead = pipelined || this.#input.length > 0;
      if (sentAhead && this.hasOutput && this.#protocol.interrupts) this.#startGrace();
    }
    return true;
  }

  *#execute(message: Frame): Steps<void> {
    const protocol = this.#protocol;
    if (protocol.interrupts && this.hasOutput) {
      this.#output.clear();
      protocol.status.messageAvailable = false;
      protocol.report("interrupted");
      protocol.status.update();
    }
    if (message === OVERRUN) return protocol.report("inputOverrun");
    this.#inputSize -= message.length;
    let replies = yield* protocol.run(message);

    const fault = this.#faults.take(message, replies.length > 0);
    if (fault?.kind === "disconnect") return this.#faults.unplug();
    if (fault?.kind === "silence") return;
    if (fault?.kind === "truncate") return this.#output.push(replies.join("").slice(0, fault.bytes), false);
    if (fault?.kind === "garbage") replies = [this.#garbage(fault.reply, replies[0])];
    if (fault?.kind === "delay") {
      let due = false;
      this.#slot.after(fault.milliseconds, () => due = true);
      yield () => due;
    }
    for (const reply of replies) {
      const fits = this.#output.size + reply.length <= OUTPUT_LIMIT && this.#output.count < MOST_QUEUED;
      if (!fits) return protocol.report("outputOverrun");
      this.#output.push(reply, true);
    }
  }

  #garbage(given: string | Uint8Array | undefined, original: string): string {
    if (given !== undefined) return typeof given === "string" ? given : toText(given);
    // From the upper half of Latin-1, so that it is never a number, a block or a terminator.
    const codes = Array.from({ length: GARBAGE_LENGTH }, () => 0xa1 + Math.floor(Math.abs(this.#scramble(1e4))) % 94);
    return String.fromCharCode(...codes) + (original.endsWith("\r\n") ? "\r\n" : original.endsWith("\r") ? "\r" : "\n");
  }

  #startGrace(): void {
    this.#stopGrace();
    this.#endGrace = this.#slot.after(READER_GRACE_MS, () => this.#endGrace = undefined);
  }

  #stopGrace(): void {
    this.#endGrace?.();
    this.#endGrace = undefined;
  }

  #drop(): void {
    this.#framer.reset();
    this.#output.clear();
    this.#stopGrace();
    this.#input = [];
    this.#inputSize = 0;
    this.#running = this.#canGoOn = undefined;
  }

  #publish(): void {
    this.#protocol.refresh?.();
    this.#protocol.status.messageAvailable = this.hasOutput;
    this.#protocol.status.update();
    this.changed.notify();
  }
}
