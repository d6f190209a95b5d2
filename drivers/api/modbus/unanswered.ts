import { answers, type Request, startsWith } from "./pdu.ts";

export interface Sent {
  readonly unit: number;
  readonly request: Request;
  /** On the `performance.now()` clock. */
  readonly at: number;
}

/**
 * The requests on an RTU line that may yet be answered, oldest first. A unit answers in order or not at all. So a reply
 * counts for the oldest request that it fits, and shows that the unit is done with those before.
 */
export class Unanswered {
  #sent: Sent[] = [];

  add(sent: Sent): void {
    this.#sent.push(sent);
  }

  /** The latest request whose reply could pass for this one's. */
  lookalike(unit: number, { replyStart }: Request): Sent | undefined {
    return this.#sent.findLast((sent) => sent.unit === unit && startsWith(sent.request.replyStart, replyStart));
  }

  /** Gives the request that a reply counts for. */
  settle(unit: number, reply: Uint8Array): Sent | undefined {
    const found = this.#sent.findIndex((sent) => sent.unit === unit && answers(reply, sent.request));
    const settled = this.#sent[found];
    this.#sent = this.#sent.filter((sent, index) => sent.unit !== unit || index > found);
    return settled;
  }

  forgetUntil(time: number): void {
    this.#sent = this.#sent.filter(({ at }) => at > time);
  }
}
