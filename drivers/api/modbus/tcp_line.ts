import type { Call } from "../../platform/seams/call.ts";
import type { Link } from "../../platform/seams/link.ts";
import type { Notices } from "../visa/notices.ts";
import { parseTcpReply, tcpFrame } from "./frames.ts";
import { type Line, readMore, unconfirmed } from "./line.ts";
import { answers, badReply, hex, misfit, type Request } from "./pdu.ts";

const TRANSACTIONS = 0x10000;

/** Modbus TCP. A reply names its request by a transaction number. */
export class TcpLine implements Line {
  readonly #link: Link;
  readonly #notices: Notices;
  readonly #unanswered: Set<number> = new Set();
  #input: Uint8Array = new Uint8Array(0);
  #transaction = 0;
  /** Nothing shows where the next frame begins, in one direction or the other. */
  #isCut = false;

  constructor(link: Link, notices: Notices) {
    this.#link = link;
    this.#notices = notices;
  }

  async exchange(unit: number, request: Request, call: Call): Promise<Uint8Array> {
    if (this.#isCut || this.#unanswered.size === TRANSACTIONS) await this.#reconnect(call);
    call.check();
    do this.#transaction = (this.#transaction + 1) % TRANSACTIONS; while (this.#unanswered.has(this.#transaction));
    this.#unanswered.add(this.#transaction);
    let isSent = false;
    try {
      await this.#link.write(tcpFrame(this.#transaction, unit, request.pdu), false, call);
      isSent = true;
      return await this.#receive(unit, request, call);
    } catch (thrown) {
      this.#isCut = !isSent || this.#input.length > 0;
      throw unconfirmed(thrown, unit, request);
    }
  }

  async #receive(unit: number, request: Request, call: Call): Promise<Uint8Array> {
    while (true) {
      const frame = parseTcpReply(this.#input);
      if (frame === undefined) {
        this.#input = await readMore(this.#link, this.#input, call);
        continue;
      }
      this.#input = this.#input.subarray(frame.size);
      this.#unanswered.delete(frame.transaction);
      if (frame.transaction === this.#transaction) {
        if (frame.unit !== unit) throw badReply(`the reply came from unit ${frame.unit}`);
        if (!answers(frame.pdu, request)) throw misfit(frame.pdu, request);
        return frame.pdu;
      }
      this.#notices.tell("droppedInput", `dropped ${hex(frame.pdu)}, the reply to another request`);
    }
  }

  async #reconnect(call: Call): Promise<void> {
    await this.#link.recover(call, 0);
    this.#input = new Uint8Array(0);
    this.#unanswered.clear();
    this.#isCut = false;
    this.#notices.tell("reconnect", "made a new connection because the Modbus frames were out of step");
  }
}
