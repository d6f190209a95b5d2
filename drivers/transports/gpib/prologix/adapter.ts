import { MSA, packed } from "../../bus/commands.ts";
import { toIoError } from "../../../platform/errors/io_error.ts";
import type { BusAddress, BusData, BusRead } from "../../../platform/seams/bus.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import type { CommandStream } from "./command_stream.ts";
import { toText } from "./adapter_port.ts";
import type { Model } from "./models.ts";
import { Reply } from "./reply.ts";

/** The adapter adds this byte after one that came with EOI. It is no character of Latin-1, but binary data can have it. */
const EOT = "\x9d";
const SETUP = `++auto 0\n++eos 3\n++eot_enable 1\n++eot_char ${EOT.charCodeAt(0)}\n`;

/** The most that a Prologix takes. The time-out for reading also limits how long it waits for a slow listener. */
const LONGEST_WAIT_MS = 3000;
/** A read first waits less, since a device without EOI keeps the adapter busy for all of it. */
const USUAL_WAIT_MS = 1000;
const SHORTEST_WAIT_MS = 100;
/** For the way to the adapter and back. */
const MARGIN_MS = 50;
/** How long a read that nobody waits for may go on, before it is broken into. */
const RUN_OUT_MS = 2000;

interface Reading {
  readonly reply: Reply;
  readonly wait: number;
  /** The byte at which the adapter was told to stop. */
  readonly stopsAt: number | undefined;
}

export const addressText = ({ primary, secondary }: BusAddress): string =>
  secondary === undefined ? `${primary}` : `${primary} ${MSA + secondary}`;

/** Each new request addresses the talker again, so one that has been waited for is given as long as can be. */
function waitFor(call: Call, waited = 0): number {
  if (waited >= USUAL_WAIT_MS && call.remaining() > LONGEST_WAIT_MS) return LONGEST_WAIT_MS;
  return call.remaining() > USUAL_WAIT_MS / 2 ? USUAL_WAIT_MS : SHORTEST_WAIT_MS;
}

/** Undoes whatever another program has set. Each step fits the 63 bytes that an Arduino can hold while it is busy. */
export async function setUp(stream: CommandStream, model: Model, call: Call): Promise<void> {
  await stream.greet(model.preamble, call);
  // Even on a controller, an AR488's ++mode 1 releases REN and pulses IFC.
  if (!(await stream.finish("++mode\n", call)).endsWith("1\r\n")) await stream.finish("++mode 1\n", call);
  for (const commands of [SETUP, ...model.ownSetup]) await stream.finish(commands, call);
}

/** What a Prologix or AR488 can be told to do. Its methods may be called at any moment. */
export class Adapter {
  readonly #stream: CommandStream;
  readonly #model: Model;
  readonly #idle: Mutex = new Mutex();
  readonly #replies: Map<number, Reply> = new Map();
  #reading: Reading | undefined;
  /** A command is under way whose answer nobody will take. */
  #unfinished = false;

  constructor(stream: CommandStream, model: Model) {
    this.#stream = stream;
    this.#model = model;
  }

  /** Runs a `++` command, on `device` if there is one, and gives its answer. */
  run(command: string, device: BusAddress | undefined, call: Call): Promise<string> {
    return this.#exclusively(
      call,
      async () => (await this.#stream.finish(`${this.#select(device)}++${command}\n`, call)).trim(),
    );
  }

  /** Drops what one device, or every device, has sent and nobody has read. */
  forget(device?: BusAddress): void {
    if (device === undefined) this.#replies.clear();
    else this.#replies.delete(packed(device));
  }

  write(device: BusAddress, data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let count = 0;
    return this.#exclusively(call, async () => {
      this.forget(device);
      while (count < data.length) {
        const piece = data.subarray(count, count + this.#model.lineLength);
        // deno-lint-ignore no-control-regex
        const escaped = toText(piece).replace(/[\n\r\x1b+]/g, "\x1b$&");
        call.check();
        // A line that has begun goes out whole, whatever becomes of the call.
        count += piece.length;
        const settings = this.#select(device) + this.#stream.change("read_tmo_ms", LONGEST_WAIT_MS) +
          this.#stream.change("eoi", +(end && count === data.length));
        await this.#stream.finish(`${settings}${escaped}\n`, call);
      }
    }).catch((thrown) => Promise.reject(toIoError(thrown).with({ count })));
  }

  async read(device: BusAddress, request: BusRead, call: Call): Promise<BusData> {
    const reply = this.#replies.get(packed(device)) ?? new Reply();
    this.#replies.set(packed(device), reply);
    try {
      const began = performance.now();
      let taken = reply.take(request);
      while (taken === undefined) {
        taken = await this.#idle.run(call, () => this.#readMore(device, reply, request, began, call));
      }
      return taken;
    } catch (thrown) {
      // A caller that reads on needs the last byte to stay, since EOI may yet turn out to have come with it.
      throw toIoError(thrown).with({ partial: reply.take(request, !request.piecemeal)?.data });
    }
  }

  async serialPoll(device: BusAddress, call: Call): Promise<string> {
    while (true) {
      const answer = await this.#exclusively(call, async () => {
        const wait = waitFor(call);
        this.#unfinished = true;
        await this.#stream.send(`${this.#select(device)}${this.#stream.change("read_tmo_ms", wait)}++spoll\n`, call);
        const answered = (): boolean => this.#stream.input.endsWith("\n");
        while (!answered() && await this.#stream.receive(wait + MARGIN_MS, call));
        const text = answered() ? this.#stream.take() : await this.#stream.finish("", call);
        this.#unfinished = false;
        return text.trim();
      });
      if (answer !== "") return answer;
    }
  }

  #select(device: BusAddress | undefined): string {
    return device === undefined ? "" : this.#stream.change("addr", addressText(device));
  }

  #exclusively<A>(call: Call, work: () => Promise<A>): Promise<A> {
    return this.#idle.run(call, async () => {
      await this.#catchUp(call);
      return work();
    });
  }

  /** Waits until the adapter has finished what earlier calls began. */
  async #catchUp(call: Call): Promise<void> {
    const giveUp = performance.now() + RUN_OUT_MS;
    while (this.#reading !== undefined) {
      await (performance.now() < giveUp ? this.#follow(this.#reading, Infinity, call) : this.#endRead(call));
    }
    if (this.#unfinished || this.#stream.markerOwed) await this.#stream.finish("", call);
    this.#unfinished = false;
    call.check();
  }

  async #readMore(
    device: BusAddress,
    reply: Reply,
    request: BusRead,
    began: number,
    call: Call,
  ): Promise<BusData | undefined> {
    const waiting = reply.take(request);
    if (waiting !== undefined) return waiting;
    if (this.#reading?.reply !== reply) {
      await this.#catchUp(call);
      const stopsAt = this.#model.readsToByte ? request.termination : undefined;
      const { wait } = this.#reading = { reply, stopsAt, wait: waitFor(call, performance.now() - began) };
      reply.arriving = true;
      const settings = this.#select(device) + this.#stream.change("read_tmo_ms", wait);
      await this.#stream.send(`${settings}++read ${stopsAt ?? "eoi"}\n`, call);
    }
    // A device without EOI leaves the adapter waiting, but the caller has what it asked for.
    const terminated = reply.endsWith(request.termination);
    const moved = await this.#follow(this.#reading!, terminated ? MARGIN_MS : Infinity, call);
    return reply.take(request, !moved);
  }

  /** Takes the read that is under way one step further. False means that nothing happened within `timeout`. */
  async #follow({ reply, wait, stopsAt }: Reading, timeout: number, call: Call): Promise<boolean> {
    const stream = this.#stream;
    const mayHaveEnded = stream.input === EOT;
    if (stream.markerOwed || (!mayHaveEnded && reply.endsWith(stopsAt))) return this.#endRead(call);
    const untilQuiet = (mayHaveEnded ? 0 : wait) + MARGIN_MS - stream.silence;
    if (!await stream.receive(Math.min(untilQuiet, timeout), call)) {
      return timeout < untilQuiet ? false : this.#endRead(call);
    }
    const text = stream.take();
    // Whether a last EOT is data shows only by what follows it, except after a line of text.
    stream.input = text.endsWith(EOT) ? EOT : "";
    reply.add(text.slice(0, text.length - stream.input.length));
    if (stream.input === EOT && reply.isWholeLine) this.#close(stream.take());
    return true;
  }

  async #endRead(call: Call): Promise<true> {
    this.#close(await this.#stream.finish("", call));
    return true;
  }

  #close(rest: string): void {
    const { reply } = this.#reading!;
    reply.add(rest.endsWith(EOT) ? rest.slice(0, -1) : rest);
    if (rest.endsWith(EOT)) reply.markEnd();
    reply.arriving = false;
    this.#reading = undefined;
  }
}
