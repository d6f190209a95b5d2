import type { Call } from "../seams/call.ts";

export interface Endpoint {
  readonly host: string;
  readonly port: number;
}

/** A TCP connection, with Nagle's algorithm off and keep-alive on. Its methods fail with an IoError. */
export interface TcpConnection {
  readonly local: Endpoint;
  readonly remote: Endpoint;
  /** Reads straight into `into`; 0 means that the peer closed. One read at a time, which only `close` can end. */
  read(into: Uint8Array): Promise<number>;
  /** Sends some of `data`, and says how much. One write at a time. */
  write(data: Uint8Array): Promise<number>;
  /** Sends end-of-stream after all that was written. Reading goes on. */
  closeWrite(): Promise<void>;
  /** From now on, a pending read does not keep the program alive. */
  unref(): void;
  /** Fails the pending read and write. It may be called twice. */
  close(): void;
}

export interface Listener {
  readonly local: Endpoint;
  /** The next client, or undefined once the listener is closed. */
  accept(): Promise<TcpConnection | undefined>;
  close(): void;
}

export interface Tcp {
  connect(to: Endpoint, call: Call): Promise<TcpConnection>;
  /** Resolves once input that the system holds now has reached the pending reads. */
  poll(): Promise<void>;
  /** Port 0 takes a free one. */
  listen(on: Endpoint): Promise<Listener>;
}
