import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { tcp } from "../../platform/runtime/tcp.ts";
import type { Endpoint, TcpConnection } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Signal } from "../../platform/seams/signal.ts";
import { PORT_MAPPER } from "./wire/port_mapper.ts";
import { type Reply, ReplyDecoder } from "./wire/replies.ts";
import { encodeCall, type Program } from "./wire/rpc.ts";
import { WireError } from "./wire/xdr.ts";

const STAGING_SIZE = 64 * 1024;
/** From this size on, data goes from the socket straight into the caller's memory. */
const LEAST_DIRECT = 16 * 1024;
const SPARE_SIZE = 4096;
/** Each unanswered call holds memory, and a peer that is this far behind will not catch up. */
const MOST_UNANSWERED = 64;

/** A call that has been sent. Its reply still comes to it after the caller has stopped waiting. */
export class Pending {
  readonly xid: number;
  readonly into: Uint8Array | undefined;
  outcome: Reply | IoError | undefined;
  #waiters: ((outcome: Reply | IoError) => void)[] = [];

  constructor(xid: number, into: Uint8Array | undefined) {
    this.xid = xid;
    this.into = into;
  }

  settle(outcome: Reply | IoError): void {
    this.outcome = outcome;
    for (const waiter of this.#waiters) waiter(outcome);
  }

  wait(call: Call): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const finish = (outcome: Reply | IoError): void =>
        outcome instanceof IoError ? reject(outcome) : resolve(outcome);
      if (this.outcome !== undefined) return finish(this.outcome);
      const waiter = (outcome: Reply | IoError): void => {
        detach();
        finish(outcome);
      };
      this.#waiters.push(waiter);
      const detach = call.onAbort((reason) => {
        this.#waiters = this.#waiters.filter((other) => other !== waiter);
        reject(reason);
      });
    });
  }
}

/** Calls to one RPC program over TCP. Replies find their calls by xid. It never keeps an idle program alive. */
export class RpcClient {
  readonly connection: TcpConnection;
  /** Notified once, when the connection is gone. */
  readonly lost: Signal = new Signal();
  readonly #program: Program;
  /** Seldom more than one. A Map would rebuild its table each time that it ran empty. */
  readonly #unanswered: Pending[] = [];
  readonly #decoder: ReplyDecoder;
  readonly #staging: Uint8Array = new Uint8Array(STAGING_SIZE);
  readonly #spare: Uint8Array = new Uint8Array(SPARE_SIZE);
  /** The records still to be written. One that has begun is always finished, or the stream would lose its marks. */
  readonly #outgoing: Uint8Array[] = [];
  // Some firmware holds the xid in a signed integer, so it stays below 2^31.
  #xid: number = Math.floor(Math.random() * 2 ** 30);
  #failure: IoError | undefined;
  #staged = 0;

  constructor(connection: TcpConnection, program: Program) {
    this.connection = connection;
    this.#program = program;
    this.#decoder = new ReplyDecoder((xid) => this.#unanswered.find((each) => each.xid === xid)?.into, (reply) => {
      const index = this.#unanswered.findIndex((each) => each.xid === reply.xid);
      if (index >= 0) this.#unanswered.splice(index, 1)[0].settle(reply);
    });
    if (program === PORT_MAPPER) this.#decoder.endAfterOneWord();
    connection.unref();
    this.#receive().catch((thrown) => this.#fail(thrown));
  }

  static async connect(to: Endpoint, program: Program, call: Call): Promise<RpcClient> {
    return new RpcClient(await tcp.connect(to, call), program);
  }

  /** Why the connection is gone, once it is. */
  get failure(): IoError | undefined {
    return this.#failure;
  }

  get unanswered(): number {
    return this.#unanswered.length;
  }

  /** Whether a reply has begun and not ended. */
  get midReply(): boolean {
    return this.#decoder.midRecord;
  }

  /** The start of the latest packet, for an error's text. */
  get latestPacket(): string {
    return quoted(this.#staging.subarray(0, this.#staged), 40);
  }

  /** Sends a call. `data` is copied; `into` is where the data of a device_read goes. */
  send(procedure: number, words: readonly number[], data?: Uint8Array, into?: Uint8Array): Pending {
    if (this.#unanswered.length >= MOST_UNANSWERED) {
      this.#fail(new IoError("VI_ERROR_CONN_LOST", `the last ${MOST_UNANSWERED} calls got no reply`));
    }
    if (this.#failure !== undefined) throw this.#failure;
    const idle = this.#outgoing.length === 0;
    const xid = this.#xid = (this.#xid + 1) & 0x7fff_ffff;
    const pending = new Pending(xid, into);
    this.#unanswered.push(pending);
    this.#outgoing.push(encodeCall(xid, this.#program, procedure, words, data, idle ? this.#spare : undefined));
    if (idle) this.#transmit();
    return pending;
  }

  close(): void {
    this.#fail(new IoError("VI_ERROR_CONN_LOST", "the connection was closed"));
  }

  async #transmit(): Promise<void> {
    const outgoing = this.#outgoing;
    try {
      while (outgoing.length > 0) {
        const count = await this.connection.write(outgoing[0]);
        if (count === outgoing[0].length) outgoing.shift();
        else outgoing[0] = outgoing[0].subarray(count);
      }
    } catch (thrown) {
      this.#fail(thrown);
    }
  }

  async #receive(): Promise<never> {
    const decoder = this.#decoder;
    while (true) {
      const window = decoder.window(LEAST_DIRECT);
      const count = await this.connection.read(window ?? this.#staging);
      if (count === 0) {
        const when = decoder.midRecord ? " in the middle of a reply" : "";
        throw new IoError("VI_ERROR_CONN_LOST", `the other side closed the connection${when}`);
      }
      this.#staged = window === undefined ? count : 0;
      if (window === undefined) decoder.push(this.#staging, count);
      else decoder.advance(count);
    }
  }

  #fail(thrown: unknown): void {
    if (this.#failure !== undefined) return;
    const cause = thrown instanceof WireError
      ? new IoError(
        "VI_ERROR_IO",
        `the other side broke the rules of RPC: ${thrown.message}. It sent ${this.latestPacket}`,
      )
      : toIoError(thrown);
    // After a loss the instrument may have restarted with other settings, so reconnecting is left to the user.
    const error = cause.with({ detail: `${cause.detail}. The connection is gone; open the resource again` });
    this.#failure = error.with({ symbol: "VI_ERROR_CONN_LOST" });
    this.connection.close();
    for (const pending of this.#unanswered.splice(0)) pending.settle(error);
    this.lost.notify();
  }
}
