import { tcp } from "../../platform/runtime/tcp.ts";
import type { Endpoint, TcpConnection } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import { encodeCall } from "../../transports/vxi11/wire/rpc.ts";
import { DEVICE_INTR_SRQ, INTERRUPT } from "../../transports/vxi11/wire/vxi11.ts";

const CONNECTING_MS = 3000;

/** The connection back to a client, on which it is told of service requests. The calls are one-way. */
export class InterruptChannel {
  readonly #connection: TcpConnection;
  /** The handles still to be sent. A client that does not read costs one entry for each of its links. */
  readonly #due: Set<Uint8Array> = new Set();
  #sending = false;
  #xid = 0;

  constructor(connection: TcpConnection) {
    this.#connection = connection;
    this.#dropReplies().catch(() => {});
  }

  static async connect(to: Endpoint, call: Call): Promise<InterruptChannel> {
    return new InterruptChannel(await Call.run(CONNECTING_MS, (short) => tcp.connect(to, short), call));
  }

  request(handle: Uint8Array): void {
    this.#due.add(handle);
    if (!this.#sending) this.#send().catch(() => this.close());
  }

  /** The link no longer wants its requests. */
  withdraw(handle: Uint8Array): void {
    this.#due.delete(handle);
  }

  close(): void {
    this.#connection.close();
  }

  async #send(): Promise<void> {
    this.#sending = true;
    for (const handle of this.#due) {
      this.#due.delete(handle);
      const record = encodeCall(++this.#xid, INTERRUPT, DEVICE_INTR_SRQ, [], handle);
      for (let sent = 0; sent < record.length;) sent += await this.#connection.write(record.subarray(sent));
    }
    this.#sending = false;
  }

  async #dropReplies(): Promise<void> {
    const waste = new Uint8Array(1024);
    while (await this.#connection.read(waste) > 0);
  }
}
