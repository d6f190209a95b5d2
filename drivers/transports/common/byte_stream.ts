import { nextTick } from "node:process";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { tcp } from "../../platform/runtime/tcp.ts";
import type { Endpoint, TcpConnection } from "../../platform/runtime/tcp_types.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";

const BUFFER_SIZE = 64 * 1024;
/** A read larger than this goes from the socket straight into the caller's memory. */
const DIRECT = 4 * BUFFER_SIZE;
/** A look into the system takes a millisecond or two. It is saved this soon after a write, and after input. */
const FRESH_WRITE_MS = 1;
const FRESH_INPUT_MS = 20;
const NOTHING = new Uint8Array(0);
const CLOSED_BY_PEER = new IoError("VI_ERROR_CONN_LOST", "the other side closed the connection");

/**
 * A TCP connection whose reads and writes obey a {@link Call}. An aborted read loses nothing: its bytes come with the
 * next. It reads a little ahead, and so learns of a closed connection before anything more is written to it.
 * One read and one write at a time.
 */
export class ByteStream {
  readonly connection: TcpConnection;
  readonly #buffer: Uint8Array = new Uint8Array(BUFFER_SIZE);
  #unread: Uint8Array = NOTHING;
  #reading = false;
  #hasWritten = false;
  /** Until then, the system is taken to hold no input that has not been seen. */
  #freshUntil = -Infinity;
  /** Reading ahead waits until the caller has sent its next command, and still begins before any input can come. */
  #readsSoon = false;
  readonly #readAhead = (): void => {
    this.#readsSoon = false;
    if (!this.#reading && this.#unread.length === 0) this.#startRead(this.#buffer);
  };
  #wake: (() => void) | undefined;
  /** A write that was abandoned and has not ended. */
  #writing: Promise<unknown> | undefined;
  #failure: IoError | undefined;

  constructor(connection: TcpConnection) {
    this.connection = connection;
    this.#startRead(this.#buffer);
  }

  /** A client's connection. While no call waits on it, it does not keep the program alive. */
  static async connect(to: Endpoint, call: Call): Promise<ByteStream> {
    const connection = await tcp.connect(to, call);
    connection.unref();
    return new ByteStream(connection);
  }

  /** Why the connection is gone, once that is known. */
  get failure(): IoError | undefined {
    return this.#failure;
  }

  /** How many bytes can be read without waiting. */
  get available(): number {
    return this.#unread.length;
  }

  /** Reads at least one byte. After a failure, `into` may still be written to. */
  async read(into: Uint8Array, call: Call): Promise<number> {
    while (this.#unread.length === 0) {
      if (this.#failure !== undefined) throw this.#failure;
      if (!this.#reading) this.#startRead(into.length > DIRECT ? into : this.#buffer);
      await this.#arrival(call);
    }
    const unread = this.#unread;
    const count = copyInto(into, unread);
    this.#unread = count === unread.length ? NOTHING : unread.subarray(count);
    if (count === unread.length && into.length <= DIRECT && !this.#readsSoon) {
      this.#readsSoon = true;
      nextTick(this.#readAhead);
    }
    return count;
  }

  /** Sends all of `data`. An error's `count` says how much the system had taken; more may still go out. */
  async write(data: Uint8Array, call: Call): Promise<void> {
    let sent = 0;
    if (!this.#hasWritten) this.#freshUntil = Math.min(this.#freshUntil, call.startedAt + FRESH_WRITE_MS);
    this.#hasWritten = true;
    try {
      if (this.#writing !== undefined) await call.race(this.#writing);
      while (sent < data.length) {
        if (this.#failure !== undefined) throw this.#failure;
        if (call.reason !== undefined) throw call.reason;
        const writing = this.#writing = this.connection.write(sent === 0 ? data : data.subarray(sent));
        sent += await call.race(writing);
        this.#writing = undefined;
      }
    } catch (thrown) {
      throw toIoError(thrown).with({ count: sent });
    }
  }

  /** Some of the input that has arrived. Undefined if there is none, and the system was asked a moment ago. */
  takeArrived(now: number): Promise<Uint8Array> | undefined {
    const isFresh = (this.#reading || this.#readsSoon) && now < this.#freshUntil;
    return this.#unread.length === 0 && isFresh ? undefined : this.#lookAndTake();
  }

  async #lookAndTake(): Promise<Uint8Array> {
    if (this.#unread.length === 0) {
      if (!this.#reading) this.#startRead(this.#buffer);
      await tcp.poll();
    }
    const taken = this.#unread.slice();
    this.#unread = NOTHING;
    this.#freshUntil = -Infinity;
    if (!this.#reading) this.#startRead(this.#buffer);
    return taken;
  }

  /**
   * Sends end-of-stream, and drops all input until the other side closes. Closing with input unread would reset the
   * connection, which throws away what the system has not yet sent.
   */
  async shutdown(call: Call): Promise<void> {
    if (this.#writing !== undefined) await call.race(this.#writing);
    if (this.#failure === undefined) await call.race(this.connection.closeWrite());
    while (this.#failure === undefined) {
      call.check();
      this.#unread = NOTHING;
      if (!this.#reading) this.#startRead(this.#buffer);
      await this.#arrival(call);
    }
    if (this.#failure !== CLOSED_BY_PEER) throw this.#failure;
  }

  close(): void {
    this.#failure ??= new IoError("VI_ERROR_CONN_LOST", "the connection was closed");
    this.connection.close();
    this.#wake?.();
  }

  #startRead(target: Uint8Array): void {
    if (this.#failure !== undefined) return;
    this.#reading = true;
    this.connection.read(target).then((count) => {
      this.#unread = target.subarray(0, count);
      this.#freshUntil = performance.now() + FRESH_INPUT_MS;
      this.#hasWritten = false;
      this.#endRead(count === 0 ? CLOSED_BY_PEER : undefined);
    }, (thrown) => this.#endRead(toIoError(thrown)));
  }

  #endRead(failure: IoError | undefined): void {
    this.#reading = false;
    this.#failure ??= failure;
    this.#wake?.();
  }

  #arrival(call: Call): Promise<void> {
    return new Promise((resolve, reject) => {
      const detach = call.onAbort(reject);
      this.#wake = () => {
        this.#wake = undefined;
        detach();
        resolve();
      };
    });
  }
}
