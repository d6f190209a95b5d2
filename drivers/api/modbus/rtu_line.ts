import { badArgument } from "../../platform/errors/arguments.ts";
import { concat } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Notices } from "../visa/notices.ts";
import { type Frame, parseRtuReply, rtuFrame } from "./frames.ts";
import { type Line, readMore, unconfirmed, withDetail } from "./line.ts";
import { badReply, hex, misfit, readOfSingleWrite, type Request, startsWith, STATUS_REQUEST } from "./pdu.ts";
import type { Sent, Unanswered } from "./unanswered.ts";

/** Times are in milliseconds. */
export interface RtuSettings {
  readonly characterTime: number;
  readonly silentInterval: number;
  readonly turnaround: number;
  readonly lateReplyLimit: number;
  readonly localEcho: boolean | undefined;
}

const BROADCAST = 0;
const MOST_KEPT = 4096;
const NOTHING = new Uint8Array(0);

/** Modbus RTU. Replies name no request, so one is sent only when no earlier reply could pass for its own. */
export class RtuLine implements Line {
  readonly #link: Link;
  readonly #notices: Notices;
  readonly #settings: RtuSettings;
  readonly #unanswered: Unanswered;
  #input: Uint8Array = NOTHING;
  #echoes: boolean | undefined;
  #freeAt: number;

  constructor(link: Link, notices: Notices, settings: RtuSettings, unanswered: Unanswered) {
    this.#link = link;
    this.#notices = notices;
    this.#settings = settings;
    this.#unanswered = unanswered;
    this.#echoes = settings.localEcho;
    this.#freeAt = performance.now() + settings.silentInterval;
  }

  async exchange(unit: number, request: Request, call: Call): Promise<Uint8Array> {
    if (unit === BROADCAST) return await this.#broadcast(request, call);
    // The echo of such a write would pass for its reply. That of a read does not.
    const read = this.#echoes === undefined ? readOfSingleWrite(request) : undefined;
    if (read !== undefined) {
      await this.exchange(unit, read, call).catch((thrown) => {
        throw withDetail(thrown, ". The write was not sent: a read comes first unless the option localEcho is given");
      });
    }
    await this.#awaitSilence(call);
    await this.#ruleOutLateReplies(unit, request, call);
    call.check();
    return await this.#ask(unit, request, call).catch((thrown) => {
      throw unconfirmed(thrown, unit, request);
    });
  }

  async #broadcast(request: Request, call: Call): Promise<Uint8Array> {
    if (!request.isWrite) throw badArgument("the unit of a read", "1 or more, since nobody answers a broadcast", 0);
    await this.#awaitSilence(call);
    await this.#send(rtuFrame(BROADCAST, request.pdu), call);
    this.#freeAt += this.#settings.turnaround;
    await sleepUntil(this.#freeAt, call).catch((thrown) => {
      throw unconfirmed(thrown, BROADCAST, request);
    });
    return request.replyStart;
  }

  async #ruleOutLateReplies(unit: number, request: Request, call: Call): Promise<void> {
    const { lateReplyLimit } = this.#settings;
    try {
      for (let earlier: Sent | undefined; (earlier = this.#unanswered.lookalike(unit, request));) {
        if (lateReplyLimit === Infinity) {
          this.#notices.tell("marker", `asked unit ${unit} for its exception status, to rule out a late reply`);
          await this.#ask(unit, STATUS_REQUEST, call);
        } else {
          await sleepUntil(earlier.at + lateReplyLimit, call);
          this.#unanswered.forgetUntil(earlier.at);
        }
        await this.#awaitSilence(call);
      }
    } catch (thrown) {
      const more = `. The request was not sent, because unit ${unit} may still answer an earlier one like it. ` +
        "If the unit is there but ignores function 7, see the option lateReplyLimit";
      throw withDetail(thrown, more);
    }
  }

  async #ask(unit: number, request: Request, call: Call): Promise<Uint8Array> {
    const frame = rtuFrame(unit, request.pdu);
    const sent = { unit, request, at: performance.now() };
    this.#unanswered.add(sent);
    await this.#send(frame, call);
    const wasEchoed = await this.#skipEcho(frame, call);
    for (let isFirst = true;; isFirst = false) {
      const reply = await this.#readFrame(call);
      const settled = this.#unanswered.settle(reply.unit, reply.pdu);
      // An answer to any status request will do: the caller looks again at what is unanswered.
      if (settled === sent || (request === STATUS_REQUEST && settled?.request === request && reply.unit === unit)) {
        if (isFirst && settled === sent) this.#echoes ??= wasEchoed;
        return reply.pdu;
      }
      if (settled === undefined && reply.unit === unit) throw misfit(reply.pdu, request);
      const why = settled === undefined ? "which was not asked" : "as the reply to an earlier request";
      this.#notices.tell("droppedInput", `dropped ${hex(reply.pdu)} from unit ${reply.unit}, ${why}`);
      if (!wasEchoed) await this.#skipEcho(frame, call);
    }
  }

  async #send(frame: Uint8Array, call: Call): Promise<void> {
    const { characterTime, silentInterval } = this.#settings;
    try {
      await this.#link.write(frame, false, call);
    } finally {
      this.#freeAt = performance.now() + frame.length * characterTime + silentInterval;
    }
  }

  /** Gives whether there was one. */
  async #skipEcho(frame: Uint8Array, call: Call): Promise<boolean> {
    if (this.#echoes === false) return false;
    while (this.#input.length < frame.length && startsWith(frame, this.#input)) await this.#read(call);
    if (startsWith(this.#input, frame)) {
      this.#input = this.#input.subarray(frame.length);
      return true;
    }
    if (!this.#echoes) return false;
    throw badReply(`expected the adapter's echo of ${hex(frame)}, but got ${hex(this.#input)}; see localEcho`);
  }

  async #readFrame(call: Call): Promise<Frame> {
    let frame: Frame | undefined;
    while ((frame = parseRtuReply(this.#input)) === undefined) await this.#read(call);
    this.#input = this.#input.subarray(frame.size);
    return frame;
  }

  async #read(call: Call): Promise<void> {
    this.#input = await readMore(this.#link, this.#input, call);
    this.#freeAt = performance.now() + this.#settings.silentInterval;
  }

  /** Waits for the silent interval, and drops all input: none of it can answer what has not been sent. */
  async #awaitSilence(call: Call): Promise<void> {
    while (true) {
      await sleepUntil(this.#freeAt, call);
      call.check();
      const arrived = await this.#link.takeInput?.(call, true) ?? NOTHING;
      if (arrived.length === 0) break;
      if (this.#input.length < MOST_KEPT) this.#input = concat([this.#input, arrived]);
      this.#freeAt = performance.now() + this.#settings.silentInterval;
    }
    let dropped = this.#input;
    if (dropped.length === 0) return;
    this.#input = NOTHING;
    this.#notices.tell("droppedInput", `dropped ${hex(dropped)}, which came late or unasked`);
    // An echo may look like a reply.
    if (this.#echoes !== false) return;
    for (let frame: Frame | undefined; (frame = intactFrame(dropped)); dropped = dropped.subarray(frame.size)) {
      this.#unanswered.settle(frame.unit, frame.pdu);
    }
  }
}

function intactFrame(input: Uint8Array): Frame | undefined {
  try {
    return parseRtuReply(input);
  } catch {
    return undefined;
  }
}

/** A timer may fire a little early. */
async function sleepUntil(time: number, call: Call): Promise<void> {
  while (performance.now() < time) await call.sleep(Math.ceil(time - performance.now()));
}
