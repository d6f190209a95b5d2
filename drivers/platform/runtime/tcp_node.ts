import type { Buffer } from "node:buffer";
import type { AddressInfo, Server, Socket } from "node:net";
import { setImmediate } from "node:timers/promises";
import type { IoError } from "../errors/io_error.ts";
import { connectionClosed, connectionLost, netError } from "./net_error.ts";
import type { Endpoint, Listener, Tcp, TcpConnection } from "./tcp_types.ts";

// Node wants each read's memory before the caller has asked, so input passes through one reused block. The block fits
// the processor's cache, which makes the copy cheap.
const STAGING_SIZE = 256 * 1024;
/** Node reports a write only once all of it has gone, so a limit keeps the count of a stalled write meaningful. */
const LARGEST_WRITE = 256 * 1024;
const KEEP_ALIVE_MS = 10_000;
const NOTHING = new Uint8Array(0);

interface Waiter {
  resolve(count: number): void;
  reject(error: IoError): void;
}

class NodeConnection implements TcpConnection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  readonly #socket: Socket;
  /** Input that no read has taken. The socket is paused while there is any. */
  #held: Uint8Array = NOTHING;
  #into: Uint8Array = NOTHING;
  #reader: Waiter | undefined;
  #writer: Waiter | undefined;
  #ended = false;
  #failure: IoError | undefined;
  #keepsAlive = true;

  constructor(socket: Socket) {
    this.#socket = socket;
    this.local = { host: socket.localAddress ?? "", port: socket.localPort ?? 0 };
    this.remote = { host: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 };
    socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS).unref();
    socket.on("error", (thrown) => this.#fail(connectionLost(thrown, this.remote)));
    socket.on("end", () => {
      this.#ended = true;
      this.#takeReader()?.resolve(0);
    });
  }

  /** Takes input from the socket. False asks it to pause. */
  deliver(data: Uint8Array): boolean {
    this.#held = data;
    const into = this.#into;
    this.#takeReader()?.resolve(this.#moveHeld(into));
    return this.#held.length === 0;
  }

  read(into: Uint8Array): Promise<number> {
    if (this.#held.length > 0) {
      const count = this.#moveHeld(into);
      if (this.#held.length === 0) this.#socket.resume();
      return Promise.resolve(count);
    }
    if (this.#failure !== undefined) return Promise.reject(this.#failure);
    if (this.#ended || into.length === 0) return Promise.resolve(0);
    if (this.#keepsAlive) this.#socket.ref();
    this.#into = into;
    return new Promise((resolve, reject) => this.#reader = { resolve, reject });
  }

  write(data: Uint8Array): Promise<number> {
    if (this.#failure !== undefined) return Promise.reject(this.#failure);
    const part = data.length > LARGEST_WRITE ? data.subarray(0, LARGEST_WRITE) : data;
    return new Promise((resolve, reject) => {
      this.#writer = { resolve, reject };
      this.#socket.write(part, (thrown) => {
        this.#writer = undefined;
        if (thrown) reject(connectionLost(thrown, this.remote));
        else resolve(part.length);
      });
    });
  }

  closeWrite(): Promise<void> {
    if (this.#failure !== undefined) return Promise.reject(this.#failure);
    this.#socket.end();
    return Promise.resolve();
  }

  unref(): void {
    this.#keepsAlive = false;
    this.#socket.unref();
  }

  close(): void {
    this.#held = NOTHING;
    this.#fail(connectionClosed(this.remote));
    this.#socket.destroy();
  }

  #moveHeld(into: Uint8Array): number {
    const held = this.#held;
    const fits = held.length <= into.length;
    into.set(fits ? held : held.subarray(0, into.length));
    this.#held = fits ? NOTHING : held.subarray(into.length);
    return fits ? held.length : into.length;
  }

  #takeReader(): Waiter | undefined {
    const reader = this.#reader;
    this.#reader = undefined;
    this.#into = NOTHING;
    this.#socket.unref();
    return reader;
  }

  #fail(error: IoError): void {
    this.#failure = error;
    this.#takeReader()?.reject(error);
    this.#writer?.reject(error);
  }
}

/** Node offers `onread` to outgoing connections only. */
function accepted(socket: Socket): TcpConnection {
  const connection = new NodeConnection(socket);
  socket.on("data", (data: Buffer) => connection.deliver(data) || socket.pause());
  return connection;
}

function listenerOn(server: Server): Listener {
  const { address, port } = server.address() as AddressInfo;
  const arrived: TcpConnection[] = [];
  const waiting: ((connection: TcpConnection | undefined) => void)[] = [];
  server.on("connection", (socket) => {
    const connection = accepted(socket);
    const waiter = waiting.shift();
    if (waiter === undefined) arrived.push(connection);
    else waiter(connection);
  });
  return {
    local: { host: address, port },
    accept: () =>
      arrived.length > 0 || !server.listening
        ? Promise.resolve(arrived.shift())
        : new Promise((resolve) => waiting.push(resolve)),
    close() {
      if (server.listening) server.close();
      for (const connection of arrived.splice(0)) connection.close();
      for (const waiter of waiting.splice(0)) waiter(undefined);
    },
  };
}

export const nodeTcp: Tcp = {
  async connect(to, call) {
    const { connect } = await import("node:net");
    call.check();
    let socket: Socket | undefined;
    try {
      return await call.race(
        new Promise<TcpConnection>((resolve, reject) => {
          let connection: NodeConnection;
          const buffer = new Uint8Array(STAGING_SIZE);
          const onread = { buffer, callback: (count: number) => connection.deliver(buffer.subarray(0, count)) };
          const opening = socket = connect({ host: to.host, port: to.port, allowHalfOpen: true, onread });
          opening.once("error", reject).once("connect", () => resolve(connection = new NodeConnection(opening)));
        }),
      );
    } catch (thrown) {
      socket?.destroy();
      throw netError(thrown, "connect to", to);
    }
  },

  // The event loop looks for input between two of these.
  poll: () => setImmediate().then(() => setImmediate()),

  async listen(on) {
    const { createServer } = await import("node:net");
    const server = createServer({ allowHalfOpen: true });
    try {
      // The handler stays, because a later error is one failed accept, which must not end the program.
      await new Promise<void>((resolve, reject) => server.on("error", reject).listen(on.port, on.host, resolve));
    } catch (thrown) {
      throw netError(thrown, "listen on", on);
    }
    return listenerOn(server);
  },
};
