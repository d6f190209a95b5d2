import { IoError, isIoError } from "../../platform/errors/io_error.ts";
import { tcp } from "../../platform/runtime/tcp.ts";
import type { Listener, TcpConnection } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Subscription } from "../../platform/seams/link.ts";
import { addressWord, plainHost } from "./addresses.ts";
import type { CoreChannel, Request } from "./core_channel.ts";
import { failureOf } from "./results.ts";
import { recordCollector } from "./wire/records.ts";
import { decodeCall, encodeReply } from "./wire/rpc.ts";
import { DEVICE_INTR_SRQ, DEVICE_TCP, ERROR, INTERRUPT } from "./wire/vxi11.ts";
import { textBytes } from "./wire/xdr.ts";

const LONGEST_CALL = 1024;
/** An instrument needs one connection, but may make a new one without closing the old. */
const MOST_CONNECTIONS = 4;
/** Each link has a listener to itself, so the handle need not tell links apart. */
const HANDLE = textBytes("benchwire");

const DESTROY_CHANNEL: Request = { procedure: "destroy_intr_chan", words: () => [] };

// Some gateways refuse to disable without a handle.
const enabling = (on: boolean): Request => ({
  procedure: "device_enable_srq",
  words: (link) => [link, Number(on)],
  data: HANDLE,
});

/** The interrupt channel: a small RPC server that the instrument calls when it requests service. */
export class Interrupts {
  readonly #listener: Listener;
  readonly #subscription: Subscription;
  readonly #connections: Set<TcpConnection> = new Set();
  #detach: (() => void) | undefined;

  constructor(listener: Listener, instrument: string, subscription: Subscription) {
    this.#listener = listener;
    this.#subscription = subscription;
    this.#accept(instrument).catch((error) => subscription.fail(error));
  }

  /** Listens only on the address by which the instrument knows us, and only to the instrument. */
  static async listen(channel: CoreChannel, subscription: Subscription): Promise<Interrupts> {
    const { local, remote } = channel.rpc.connection;
    if (addressWord(local.host) === undefined) {
      throw new IoError("VI_ERROR_INV_EVENT", "VXI-11 carries service requests over IPv4 only; use an IPv4 address");
    }
    const listener = await tcp.listen({ host: plainHost(local.host), port: 0 });
    return new Interrupts(listener, plainHost(remote.host), subscription);
  }

  /** Has the instrument connect to us, and report this link's service requests. */
  async enable(channel: CoreChannel, call: Call): Promise<void> {
    const { host, port } = this.#listener.local;
    const create: Request = {
      procedure: "create_intr_chan",
      words: () => [addressWord(host)!, port, INTERRUPT.number, INTERRUPT.version, DEVICE_TCP],
    };
    try {
      let reply = await channel.perform(create, call);
      // One is left over from a subscription that could not be ended, and leads to a listener that is gone.
      if (reply.words[0] === ERROR.channelExists) {
        await channel.run(DESTROY_CHANNEL, call);
        reply = await channel.perform(create, call);
      }
      const failure = failureOf("create_intr_chan", reply);
      if (failure !== undefined) throw failure;
      await channel.run(enabling(true), call);
    } catch (error) {
      if (!isIoError(error, "VI_ERROR_NSUP_OPER")) throw error;
      throw error.with({ symbol: "VI_ERROR_INV_EVENT", detail: `${error.detail}; poll the status byte instead` });
    }
    this.#detach = channel.rpc.lost.subscribe(() => {
      this.close();
      this.#subscription.fail(channel.rpc.failure);
    });
  }

  /** The channel is about to be replaced, so its end is no failure. */
  detach(): void {
    this.#detach?.();
  }

  /** Events stop whatever the instrument answers. */
  async disable(channel: CoreChannel, call: Call): Promise<void> {
    this.detach();
    try {
      if (channel.rpc.failure !== undefined) return;
      await channel.perform(enabling(false), call);
      await channel.perform(DESTROY_CHANNEL, call);
    } finally {
      this.close();
    }
  }

  close(): void {
    this.detach();
    this.#listener.close();
    for (const connection of this.#connections) connection.close();
  }

  async #accept(instrument: string): Promise<void> {
    for (let connection: TcpConnection | undefined; (connection = await this.#listener.accept()) !== undefined;) {
      if (plainHost(connection.remote.host) !== instrument) connection.close();
      else this.#serve(connection);
    }
  }

  async #serve(connection: TcpConnection): Promise<void> {
    if (this.#connections.size >= MOST_CONNECTIONS) [...this.#connections][0].close();
    this.#connections.add(connection);
    // Some instruments wait for the reply and others never read it, so a reply that cannot go out holds up nothing.
    let replying: Promise<unknown> | undefined;
    const records = recordCollector(LONGEST_CALL, (record) => {
      const { xid, procedure } = decodeCall(record);
      if (procedure === DEVICE_INTR_SRQ) this.#subscription.emit({ type: "serviceRequest" });
      const state = procedure === DEVICE_INTR_SRQ || procedure === 0 ? "SUCCESS" : "PROC_UNAVAIL";
      replying ??= connection.write(encodeReply(xid, state)).then(() => replying = undefined, () => {});
    });
    try {
      const buffer = new Uint8Array(LONGEST_CALL);
      for (let count: number; (count = await connection.read(buffer)) > 0;) records.push(buffer, count);
    } catch {
      // It costs only this connection; the instrument may make another.
    }
    connection.close();
    this.#connections.delete(connection);
  }
}
