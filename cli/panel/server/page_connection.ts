import { Buffer } from "node:buffer";
import { randomUUID } from "node:crypto";
import type { ServerResponse } from "node:http";
import { IoError, isIoError } from "../../../mod.ts";
import type { Answer, Failure, Greeting, Order } from "../protocol.ts";
import { carryOut } from "./actions.ts";
import type { OpenResources } from "./open_resources.ts";
import { Refusal } from "./guards.ts";

const MOST_UNANSWERED = 256;
/** Orders overtake each other on their way, but not by this many. */
const REMEMBERED_IDS = 4096;

/** The other half of `decodeAnswer`. */
export function encodeAnswer(answer: Answer | Greeting): string {
  return JSON.stringify(answer, (_key, member) => {
    if (member instanceof Float64Array) {
      return { $float64: Buffer.from(member.buffer, member.byteOffset, member.byteLength).toString("base64") };
    }
    return typeof member === "number" && !Number.isFinite(member) ? { $number: `${member}` } : member;
  });
}

function failureOf(thrown: unknown, action: string): Failure {
  const { code, symbol, source, detail } = isIoError(thrown)
    ? thrown
    : new IoError("VI_ERROR_SYSTEM_ERROR", thrown instanceof Error ? thrown.message : String(thrown));
  return { code, symbol, source: source || action, message: detail };
}

/** One page, for as long as its stream of answers is open. Nothing is begun for it afterwards. */
export class PageConnection {
  readonly page: string = randomUUID();
  readonly #resources: OpenResources;
  readonly #stream: ServerResponse;
  readonly #unanswered: Set<AbortController> = new Set();
  readonly #seen: Set<number> = new Set();
  #forgottenUpTo = 0;

  constructor(resources: OpenResources, stream: ServerResponse, notice?: string) {
    this.#resources = resources;
    this.#stream = stream;
    this.#send({ page: this.page, notice, open: resources.forNewPage() });
  }

  /** Begins an order, whose answer goes to the stream. */
  accept(order: Order): void {
    const { id } = order;
    if (this.#isRepeat(id)) return;
    if (this.#unanswered.size >= MOST_UNANSWERED) throw new Refusal(429, "Too many orders are waiting.");
    const withdraw = new AbortController();
    this.#unanswered.add(withdraw);
    carryOut(order, { resources: this.#resources, poll: order.poll === true, withdrawn: withdraw.signal })
      .then((value) => this.#send({ id, value }))
      .catch((error) => this.#send({ id, failure: failureOf(error, order.action) }))
      .finally(() => this.#unanswered.delete(withdraw));
  }

  end(): void {
    for (const withdraw of this.#unanswered) withdraw.abort();
  }

  /** A browser posts again by itself when a connection that it kept open breaks. */
  #isRepeat(id: number): boolean {
    if (id <= this.#forgottenUpTo || this.#seen.has(id)) return true;
    this.#seen.add(id);
    if (this.#seen.size > REMEMBERED_IDS) {
      const [oldest] = this.#seen;
      this.#seen.delete(oldest);
      this.#forgottenUpTo = Math.max(this.#forgottenUpTo, oldest);
    }
    return false;
  }

  /** An answer counts as given once it has left, so a page that does not read cannot fill the memory. */
  #send(message: Answer | Greeting): Promise<unknown> {
    return new Promise((resolve) =>
      this.#stream.destroyed ? resolve(undefined) : this.#stream.write(`${encodeAnswer(message)}\n`, resolve)
    );
  }
}
