import { IoError } from "../platform/errors/io_error.ts";
import type { Call } from "../platform/seams/call.ts";
import type { Link } from "../platform/seams/link.ts";
import { HabitStream } from "./habits/connection.ts";
import type { MessageDevice } from "./message/message_device.ts";

const CHUNK = 64 * 1024;

const lost = (why: string): IoError =>
  new IoError("VI_ERROR_CONN_LOST", `${why}. The connection is gone; open the resource again`);

/** The raw socket of one simulated instrument. Each client has a connection of its own. */
export class SimSocket {
  readonly #device: MessageDevice;
  #connections: HabitStream[] = [];

  constructor(device: MessageDevice) {
    this.#device = device;
  }

  open(): Link {
    const device = this.#device;
    let connection = this.#accept();
    let failure: IoError | undefined;
    let isShutDown = false;
    const detach = device.changed.subscribe(() => {
      if (device.connected) return;
      failure ??= lost("the simulated instrument was unplugged");
      connection.close();
    });
    /** The instrument closes its half once it has finished what came before the end of the input. */
    const hasEnded = (): boolean => connection.hungUp || (isShutDown && !connection.isBusy);
    const check = (): void => {
      if (failure !== undefined) throw failure;
      if (hasEnded()) throw lost("the other side closed the connection");
    };

    return {
      hasEnd: false,
      reconnects: true,
      // deno-lint-ignore require-await
      async write(data, _end, call) {
        check();
        if (isShutDown || !connection.isOpen) throw lost("the connection was closed");
        call.check();
        connection.receive(data);
      },
      async read(into, call) {
        const isReady = (): boolean => connection.hasOutput || failure !== undefined || hasEnded();
        await connection.changed.until(isReady, call);
        if (!connection.hasOutput) check();
        return connection.send(into);
      },
      takeInput() {
        if (!connection.hasOutput) return undefined;
        const input = new Uint8Array(CHUNK);
        return Promise.resolve(input.subarray(0, connection.send(input).count));
      },
      async shutdown(call) {
        check();
        isShutDown = true;
        connection.endInput();
        await connection.changed.until(() => failure !== undefined || hasEnded(), call);
        if (failure !== undefined) throw failure;
      },
      recover: async (call) => {
        if (!isShutDown || failure !== undefined) check();
        connection.close();
        await this.#untilFree(call);
        if (failure !== undefined) throw failure;
        connection = this.#accept();
        isShutDown = false;
      },
      close() {
        failure ??= lost("the connection was closed");
        detach();
        connection.close();
        return Promise.resolve();
      },
    };
  }

  #isFree(): boolean {
    this.#connections = this.#connections.filter((each) => (each.isOpen && !each.hungUp) || each.isBusy);
    return !this.#device.habits.oneClient || this.#connections.length === 0;
  }

  #untilFree(call: Call): Promise<void> {
    return this.#device.changed.until(() => this.#isFree(), call);
  }

  #accept(): HabitStream {
    if (!this.#isFree()) {
      throw new IoError(
        "VI_ERROR_RSRC_NFOUND",
        "the connection was refused; the instrument takes one client at a time",
      );
    }
    const connection = new HabitStream(this.#device);
    this.#connections.push(connection);
    connection.open();
    return connection;
  }
}
