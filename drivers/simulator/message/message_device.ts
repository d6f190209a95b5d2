import { clearTimeout, setTimeout } from "node:timers";
import type { Received } from "../../platform/seams/link.ts";
import { Signal } from "../../platform/seams/signal.ts";
import type { Surroundings } from "../definition.ts";
import type { SimDevice } from "../device.ts";
import type { FaultPlan } from "../faults.ts";
import type { Habits } from "../habits/habits.ts";
import { acknowledgement, isIgnored, type Outcome, withHabits } from "../habits/replies.ts";
import { seededNoise } from "../random.ts";
import { type Frame, Framer, type Framing, OVERRUN } from "./framer.ts";
import { toText } from "./latin1.ts";
import { OutputQueue } from "./output_queue.ts";
import type { Status } from "./status.ts";

/** Work that may have to wait. It yields the condition on which it can go on. */
export type Steps<Result> = Generator<() => boolean, Result, void>;

/** Hears of each error in a message, and says whether the instrument records it. */
export type ErrorFilter = (kind: Exclude<Outcome, "done">) => boolean;

/** The language of an instrument. */
export interface Protocol {
  readonly framing: Framing;
  /** Whether a new message discards an unread reply, as IEEE 488.2 has it. Otherwise replies queue up. */
  readonly interrupts: boolean;
  readonly inputLimit: number;
  readonly status: Status;
  /** A byte that acts as device clear, for a line that has no such message. */
  readonly clearByte?: number;
  /** What ends every reply, where that is fixed. */
  readonly terminator?: string;
  /** Carries out a message. Returns its replies with their terminators; each is sent with END. */
  run(message: string, keepsError?: ErrorFilter): Steps<readonly string[]>;
  report(problem: "interrupted" | "inputOverrun" | "outputOverrun"): void;
  trigger?(): void;
  /** Restores the settings that it starts with. */
  reset?(): void;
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

/** A connection with input and output of its own. Its replies bypass the output queue, so nothing interrupts them. */
export interface Client {
  readonly framer: Framer;
  /** Whether the instrument gets to see this message. */
  admits(message: Frame): boolean;
  /** False if there is no room. */
  deliver(text: string): boolean;
}

interface Input {
  readonly message: Frame;
  readonly client: Client | undefined;
  readonly isUnasked?: boolean;
}

const sizeOf = ({ message }: Input): number => message === OVERRUN ? 0 : message.length;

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
  readonly #habits: () => Habits | undefined;
  #input: Input[] = [];
  #runningFor: Client | undefined;
  #inputSize = 0;
  #running: Steps<void> | undefined;
  #canGoOn: (() => boolean) | undefined;
  #endGrace: (() => void) | undefined;
  #advancing = false;
  #isStale = false;

  constructor(
    start: (slot: Slot) => Protocol,
    surroundings: Surroundings,
    faults: FaultPlan,
    habits: () => Habits | undefined,
  ) {
    this.#habits = habits;
    this.#slot = {
      ...surroundings,
      wake: () => this.#advance(),
      after: (milliseconds, action) => {
        const timer = setTimeout(() => {
          action();
          this.#advance();
        }, milliseconds);
        timer.unref();
        return () => clearTimeout(timer);
      },
    };
    this.#protocol = start(this.#slot);
    this.#framer = this.makeFramer();
    this.#faults = faults;
    faults.plugged.subscribe(() => {
      this.#drop();
      this.#publish();
    });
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

  get habits(): Habits {
    return this.#habits() ?? {};
  }

  /** Whether it was given habits, even an empty set. */
  get hasHabits(): boolean {
    return this.#habits() !== undefined;
  }

  get terminator(): string {
    return this.#protocol.terminator ?? "\r\n";
  }

  makeFramer(): Framer {
    return new Framer(this.#protocol.framing, this.#protocol.inputLimit);
  }

  after(milliseconds: number, action: () => void): () => void {
    return this.#slot.after(milliseconds, action);
  }

  isBusyWith(client: Client): boolean {
    return this.#runningFor === client || this.#input.some((input) => input.client === client);
  }

  dropInputOf(client: Client): void {
    this.#input = this.#input.filter((input) => input.client !== client);
    this.#inputSize = this.#input.reduce((size, input) => size + sizeOf(input), 0);
  }

  /** Sends the answer to `query` as if nobody had asked: with no prompt, and struck by no fault. */
  answerUnasked(query: string, client: Client): void {
    if (!this.connected) return;
    this.#input.push({ message: query, client, isUnasked: true });
    this.#inputSize += query.length;
    this.#advance();
  }

  receive(data: Uint8Array, end: boolean, client?: Client): void {
    const framer = client?.framer ?? this.#framer;
    const { clearByte, inputLimit } = this.#protocol;
    const clearAt = clearByte === undefined ? -1 : data.lastIndexOf(clearByte);
    if (clearAt >= 0) {
      this.receive(data.subarray(0, clearAt).filter((byte) => byte !== clearByte), false, client);
      framer.reset();
      this.clear();
    }
    if (!this.connected) return;
    const frames = framer.push(data.subarray(clearAt + 1), end).filter((frame) => client?.admits(frame) ?? true);
    if (frames.length > 0 && this.#input.length === 0) this.#stopGrace();
    for (const frame of frames) {
      if (frame !== OVERRUN && this.#inputSize + frame.length <= inputLimit && this.#input.length < MOST_QUEUED) {
        this.#input.push({ message: frame, client });
        this.#inputSize += frame.length;
      } else if (this.#input.at(-1)?.message !== OVERRUN) this.#input.push({ message: OVERRUN, client });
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
    if (this.habits.resetsOnClear) this.#protocol.reset?.();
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
      this.#running = this.#runningFor = undefined;
      // The sender of these messages has had no chance to read. On a socket or a serial line it is about to.
      const sentAhead = pipelined || this.#input.length > 0;
      if (sentAhead && this.hasOutput && this.#protocol.interrupts) this.#startGrace();
    }
    return true;
  }

  *#execute({ message, client, isUnasked }: Input): Steps<void> {
    const [protocol, habits] = [this.#protocol, this.habits];
    this.#runningFor = client;
    if (protocol.interrupts && this.hasOutput) {
      this.#output.clear();
      protocol.status.messageAvailable = false;
      protocol.report("interrupted");
      protocol.status.update();
    }
    if (message === OVERRUN) return protocol.report("inputOverrun");
    this.#inputSize -= message.length;
    if (habits.commandTime) yield* this.#wait(habits.commandTime);
    let outcome: Outcome = "done";
    let replies = yield* protocol.run(message, (kind) => {
      outcome = kind;
      return !isIgnored(habits, kind, []);
    });
    const isAnswered = !isIgnored(habits, outcome, replies);
    if (!isAnswered) replies = [];
    else if (replies.length === 0) replies = acknowledgement(habits, message, outcome, protocol.terminator);
    const output = (text: string, end: boolean): boolean => client?.deliver(text) ?? this.#queue(text, end);
    const asSent = (reply: string): string => withHabits(habits, reply, protocol.terminator);
    if (isUnasked) return replies.forEach((reply) => output(asSent(reply), true));

    const fault = this.#faults.take(message, replies.length > 0);
    if (fault?.kind === "disconnect") return this.#faults.unplug();
    if (fault?.kind === "silence") return;
    if (fault?.kind === "truncate") return void output(replies.join("").slice(0, fault.bytes), false);
    if (fault?.kind === "garbage") replies = [this.#garbage(fault.reply, replies[0])];
    if (fault?.kind === "delay") yield* this.#wait(fault.milliseconds);
    if (habits.replyDelay && replies.length > 0) yield* this.#wait(habits.replyDelay);
    for (const reply of replies) if (!output(asSent(reply), true)) return protocol.report("outputOverrun");
    if (habits.prompt !== undefined && isAnswered) output(habits.prompt, true);
  }

  *#wait(milliseconds: number): Steps<void> {
    let due = false;
    this.#slot.after(milliseconds, () => due = true);
    yield () => due;
  }

  #queue(reply: string, end: boolean): boolean {
    const fits = this.#output.size + reply.length <= OUTPUT_LIMIT && this.#output.count < MOST_QUEUED;
    if (fits) this.#output.push(reply, end);
    return fits;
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
    this.#running = this.#canGoOn = this.#runningFor = undefined;
  }

  #publish(): void {
    this.#protocol.refresh?.();
    this.#protocol.status.messageAvailable = this.hasOutput;
    this.#protocol.status.update();
    this.changed.notify();
  }
}
