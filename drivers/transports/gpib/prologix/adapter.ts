import { MSA, packed, shownAddress } from "../../bus/commands.ts";
import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import type { BusAddress, BusData, BusRead } from "../../../platform/seams/bus.ts";
import { Call } from "../../../platform/seams/call.ts";
import { Mutex } from "../../../platform/seams/mutex.ts";
import type { CommandStream } from "./command_stream.ts";
import { toText } from "./adapter_port.ts";
import { endlessRead, explained, isTimeOut, unexpectedAnswer } from "./errors.ts";
import type { Model, ReadOrder } from "./models.ts";
import { Reply } from "./reply.ts";
import { EOT } from "./set_up.ts";

/** The most that a Prologix takes. The time-out for reading also limits how long it waits for a slow listener. */
const LONGEST_WAIT_MS = 3000;
/** A read first waits less, since a device without EOI keeps the adapter busy for all of it. */
const USUAL_WAIT_MS = 1000;
const SHORTEST_WAIT_MS = 100;
/** For the way to the adapter and back. */
const MARGIN_MS = 50;
/** How long a read that nobody waits for may go on, before it is broken into. */
const RUN_OUT_MS = 2000;
/** An AR488 cannot be broken into. After this long it is closed, since an Arduino restarts when it is opened again. */
const ENDLESS_MS = 10_000;
/** How long a write that was given up is waited for, to learn how much of it went out. */
const COUNT_WAIT_MS = 100;

interface Reading extends ReadOrder {
  readonly device: BusAddress;
  readonly reply: Reply;
  readonly wait: number;
  /** How long it has held up other calls while nobody wanted its reply. */
  overrun: number;
}

export const addressText = ({ primary, secondary }: BusAddress): string =>
  secondary === undefined ? `${primary}` : `${primary} ${MSA + secondary}`;

/** Each new request addresses the talker again, so one that has been waited for is given as long as can be. */
function waitFor(call: Call, waited = 0): number {
  if (waited >= USUAL_WAIT_MS && call.remaining() > LONGEST_WAIT_MS) return LONGEST_WAIT_MS;
  return call.remaining() > USUAL_WAIT_MS / 2 ? USUAL_WAIT_MS : SHORTEST_WAIT_MS;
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
    let count: number | undefined = 0;
    return this.#exclusively(call, async () => {
      this.forget(device);
      for (let sent = 0; sent < data.length; count = sent) {
        const piece = data.subarray(sent, sent + this.#model.lineLength);
        call.check();
        sent += piece.length;
        // Only the adapter's next answer shows that the device has taken the line.
        count = undefined;
        await this.#writeLine(device, piece, end && sent === data.length, call);
      }
    }).catch((thrown) => Promise.reject(toIoError(thrown).with({ count })));
  }

  async read(device: BusAddress, request: BusRead, call: Call): Promise<BusData> {
    const reply = this.#replies.get(packed(device)) ?? new Reply();
    this.#replies.set(packed(device), reply);
    reply.isWanted = true;
    try {
      const began = performance.now();
      let taken = reply.take(request);
      while (taken === undefined) {
        taken = await this.#idle.run(call, () => this.#readMore(device, reply, request, began, call));
      }
      return taken;
    } catch (thrown) {
      // A caller that reads on needs the last byte to stay, since EOI may yet turn out to have come with it.
      const error = toIoError(thrown).with({ partial: reply.take(request, !request.piecemeal)?.data });
      const { missesEoi, stopsAt } = this.#model.readOrder(request.termination);
      const isUnended = reply.latest !== "" && reply.latest.charCodeAt(reply.latest.length - 1) !== stopsAt;
      if (!isTimeOut(error) || !missesEoi || !isUnended) throw error;
      const cure = "if the device ends with EOI alone, read with no readTermination";
      throw explained(error, `${this.#model.name} cannot see EOI while it watches for a termination; ${cure}`);
    } finally {
      reply.isWanted = false;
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

  /** A line that has begun goes out whole, whatever becomes of the call. */
  async #writeLine(device: BusAddress, data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const stream = this.#stream;
    // deno-lint-ignore no-control-regex
    const escaped = toText(data).replace(/[\n\r\x1b+]/g, "\x1b$&");
    const settings = this.#select(device) + stream.change("read_tmo_ms", LONGEST_WAIT_MS) + stream.change("eoi", +end);
    const began = performance.now();
    const answer = await stream.finish(`${settings}${escaped}\n`, call).catch((thrown) => {
      if (thrown !== call.reason) throw thrown;
      return Call.run(COUNT_WAIT_MS, (wait) => stream.finish("", wait)).catch(() => Promise.reject(thrown));
    });
    if (answer !== "") throw unexpectedAnswer("a write", answer);
    // Only the time shows that it has given up. Its clock may run a little fast.
    if (this.#model.dropsWrites && performance.now() - began > LONGEST_WAIT_MS - MARGIN_MS) {
      const detail = `device ${shownAddress(device)} did not take the data within ${LONGEST_WAIT_MS} ms`;
      throw new IoError("VI_ERROR_TMO", `${detail}, after which ${this.#model.name} drops it; it is absent or busy`);
    }
  }

  /** Waits until the adapter has finished what earlier calls began. */
  async #catchUp(call: Call): Promise<void> {
    const giveUp = performance.now() + RUN_OUT_MS;
    while (this.#reading !== undefined) {
      if (this.#reading.overrun > ENDLESS_MS) throw this.#stream.lose(endlessRead(this.#reading));
      await this.#runOut(this.#reading, performance.now() > giveUp, call);
    }
    if (this.#unfinished || this.#stream.markerOwed) await this.#stream.finish("", call);
    this.#unfinished = false;
    call.check();
  }

  /** Follows an earlier call's read for a while. */
  async #runOut(reading: Reading, breaksIn: boolean, call: Call): Promise<void> {
    const began = performance.now();
    const step = (slice: Call) => breaksIn ? this.#endRead(slice) : this.#follow(reading, Infinity, slice);
    try {
      await Call.run(RUN_OUT_MS, step, call);
    } catch (thrown) {
      if (!isTimeOut(thrown)) throw thrown;
      if (call.reason === undefined) return;
      const isFlowing = reading.reply.latest !== "" && !reading.reply.isWanted;
      throw isFlowing ? explained(thrown, `the adapter is busy; ${endlessRead(reading)}`) : thrown;
    } finally {
      // Time in which the program was busy elsewhere does not count.
      if (!reading.reply.isWanted) reading.overrun += Math.min(performance.now() - began, RUN_OUT_MS);
    }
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
      const order = this.#model.readOrder(request.termination);
      const wait = waitFor(call, performance.now() - began);
      this.#reading = { ...order, device, reply, wait, overrun: 0 };
      reply.arriving = true;
      const settings = Object.entries({ read_tmo_ms: wait, ...order.settings })
        .map(([name, value]) => this.#stream.change(name, value));
      await this.#stream.send(`${this.#select(device)}${settings.join("")}++${order.command}\n`, call);
    }
    // A device without EOI leaves the adapter waiting, but the caller has what it asked for.
    const terminated = reply.endsWith(request.termination);
    const moved = await this.#follow(this.#reading!, terminated ? MARGIN_MS : Infinity, call);
    return reply.take(request, !moved);
  }

  /** Takes the read that is under way one step further. False means that nothing happened within `timeout`. */
  async #follow({ reply, wait, stopsAt, missesEoi }: Reading, timeout: number, call: Call): Promise<boolean> {
    const stream = this.#stream;
    const mayHaveEnded = stream.input === EOT;
    if (stream.markerOwed || (!mayHaveEnded && reply.endsWith(stopsAt))) return this.#endRead(call);
    const untilQuiet = (mayHaveEnded ? 0 : wait) + MARGIN_MS - stream.silence;
    if (!await stream.receive(Math.min(untilQuiet, timeout), call)) {
      return timeout < untilQuiet ? false : this.#endRead(call);
    }
    const text = stream.take();
    // Whether a last EOT is data shows only by what follows it, except after a line of text.
    stream.input = !missesEoi && text.endsWith(EOT) ? EOT : "";
    reply.add(text.slice(0, text.length - stream.input.length));
    if (stream.input === EOT && reply.isWholeLine) this.#close(stream.take());
    return true;
  }

  async #endRead(call: Call): Promise<true> {
    this.#close(await this.#stream.finish("", call));
    return true;
  }

  #close(rest: string): void {
    const { reply, missesEoi } = this.#reading!;
    const hasEnded = !missesEoi && rest.endsWith(EOT);
    reply.add(hasEnded ? rest.slice(0, -1) : rest);
    if (hasEnded) reply.markEnd();
    reply.arriving = false;
    this.#reading = undefined;
  }
}
