import type { Endpoint } from "../../platform/runtime/tcp_types.ts";
import type { Call } from "../../platform/seams/call.ts";
import { RpcClient } from "./rpc_client.ts";
import { isPort } from "./wire/port_mapper.ts";
import { ABORT, DEVICE_ABORT, ERROR } from "./wire/vxi11.ts";

/** The second connection, on which a call that blocks the core channel is stopped. It opens when first needed. */
export class AbortChannel {
  readonly #host: string;
  readonly #ports: number[];
  readonly #link: number;
  #client: RpcClient | undefined;
  #closed = false;

  constructor(core: Endpoint, abortPort: number, link: number) {
    this.#host = core.host;
    // Through a tunnel the announced port leads nowhere, but a server may take aborts on its core port too.
    this.#ports = isPort(abortPort) ? [...new Set([abortPort, core.port])] : [];
    this.#link = link;
  }

  /** Whether the instrument took the request. Much firmware has no abort channel, so a failure is no error. */
  async abort(call: Call): Promise<boolean> {
    for (const port of this.#ports) {
      try {
        if (this.#client === undefined || this.#client.failure !== undefined) {
          const connected = await RpcClient.connect({ host: this.#host, port }, ABORT, call);
          // Another abort may have connected meanwhile.
          this.#client?.close();
          this.#client = connected;
        }
        if (this.#closed) break;
        const { state, words } = await this.#client.send(DEVICE_ABORT, [this.#link]).wait(call);
        if (state === "SUCCESS") return words[0] === ERROR.none;
      } catch {
        // The next port may do.
      }
      this.#client?.close();
    }
    this.#client?.close();
    return false;
  }

  close(): void {
    this.#closed = true;
    this.#client?.close();
  }
}
