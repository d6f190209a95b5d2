import { IoError, isIoError, toIoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import { formatEndpoint } from "../platform/runtime/net_error.ts";
import { tcp } from "../platform/runtime/tcp.ts";
import type { Listener, TcpConnection } from "../platform/runtime/tcp_types.ts";
import { formatName, type ResourceName, transportOf } from "../transports/names.ts";
import type { Backend } from "../platform/seams/backend.ts";
import type { Bus } from "../platform/seams/bus.ts";
import { Call } from "../platform/seams/call.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { connect } from "../api/visa/open.ts";
import { Client } from "./client.ts";
import type { ReplyDelivery } from "./turn.ts";
import { ServedInstrument } from "./served_instrument.ts";
import { profileOf } from "./profile.ts";
import { checkedLimits, type Limits, type SharingOptions } from "./options.ts";

/** HiSLIP takes two connections for each client, and so does VXI-11 with its abort channel. */
const CONNECTIONS_PER_CLIENT = 2;
const SPARE_CONNECTIONS = 8;
const ACCEPT_RETRY_MS = 100;

/** One server: its instruments, its listeners and its limits. The protocols are built on it. */
export class Server {
  readonly host: string;
  readonly limits: Limits;
  readonly resource: ResourceName;
  readonly #backend: Backend;
  readonly #options: SharingOptions;
  readonly #instruments: Map<string, ServedInstrument> = new Map();
  readonly #opening: Mutex = new Mutex();
  readonly #undo: Set<() => void | Promise<void>> = new Set();
  #clients = 0;
  #closing: Promise<void> | undefined;

  constructor(backend: Backend, resource: ResourceName, options: SharingOptions) {
    this.limits = checkedLimits(options);
    this.host = options.host ?? "127.0.0.1";
    this.resource = resource;
    this.#backend = backend;
    this.#options = options;
  }

  /** Whether any client has locked one of the instruments. */
  get hasLocks(): boolean {
    return [...this.#instruments.values()].some(({ locks }) => locks.holders > 0);
  }

  /** A new client of "inst0", which is the resource, or of "gpib0,N", which is a device on the resource's bus. */
  async connect(device: string, style: ReplyDelivery, from: TcpConnection, call: Call, hasEnd = true): Promise<Client> {
    const name = this.#nameOf(device);
    const releaseClient = this.admitClient();
    try {
      const client = new Client(await this.open(name, call), style, hasEnd, releaseClient);
      client.onUnsent = (error) => this.#options.onProblem?.(error, formatEndpoint(from.remote));
      return client;
    } catch (error) {
      releaseClient();
      throw error;
    }
  }

  /** The instrument of that name. One whose link was lost is opened anew, but only for new clients. */
  open(name: string, call: Call): Promise<ServedInstrument> {
    return this.#opening.run(call, async () => {
      const known = this.#instruments.get(name);
      if (known !== undefined && !known.sharedLink.lost) return known;
      this.#instruments.delete(name);
      if (known !== undefined) await this.#closeInstrument(known);
      // The options describe the resource, and not its neighbours on the bus.
      const options = name === this.resource.canonical ? this.#options : {};
      const state = await connect(this.#backend, name, options.open ?? {}, call);
      try {
        if (this.#closing !== undefined) throw new IoError("VI_ERROR_INV_OBJECT", "the server has stopped");
        const instrument = new ServedInstrument(state, profileOf(state, options, this.limits));
        this.#instruments.set(name, instrument);
        return instrument;
      } catch (error) {
        await state.close();
        throw error;
      }
    });
  }

  /** The GPIB bus that the resource is on. */
  async bus(call: Call): Promise<Bus> {
    if (!transportOf(this.resource).isOnBus) {
      throw new IoError("VI_ERROR_RSRC_NFOUND", "the resource is not on a GPIB bus");
    }
    return await this.#backend.bus(this.resource.board, call);
  }

  /** Counts one client against the limit. Returns the function that takes it off the count. */
  admitClient(): () => void {
    const { maxClients } = this.limits;
    if (this.#clients >= maxClients) {
      throw new IoError("VI_ERROR_ALLOC", `the server has ${maxClients} clients already`);
    }
    this.#clients++;
    let held = true;
    return () => {
      if (held) this.#clients--;
      held = false;
    };
  }

  /** Serves each connection to `port`, and closes it afterwards. Gives the port, which is a free one for 0. */
  async listen(port: number, serve: (connection: TcpConnection) => Promise<void>): Promise<number> {
    const listener = await tcp.listen({ host: this.host, port });
    const open = new Set<TcpConnection>();
    const accepting = this.#accept(listener, open, serve);
    this.onClose(() => {
      listener.close();
      for (const connection of open) connection.close();
      // The port is free only once the waiting accept has ended.
      return accepting;
    });
    return listener.local.port;
  }

  /** Passes on why a client was dropped, unless it simply went. */
  report(thrown: unknown, connection: TcpConnection): void {
    const wentAway = isIoError(thrown, "VI_ERROR_ABORT", "VI_ERROR_CONN_LOST") && thrown.resource === undefined;
    if (wentAway || this.#closing !== undefined) return;
    this.#options.onProblem?.(toIoError(thrown), formatEndpoint(connection.remote));
  }

  /** Returns the function that takes `undo` off the list. */
  onClose(undo: () => void | Promise<void>): () => void {
    this.#undo.add(undo);
    return () => void this.#undo.delete(undo);
  }

  close(): Promise<void> {
    const attempt = async (undo: () => void | Promise<void>): Promise<void> => await undo();
    const each = (work: (instrument: ServedInstrument) => Promise<void>): Promise<unknown> =>
      Promise.allSettled([...this.#instruments.values()].map(work));
    return this.#closing ??= each((instrument) => instrument.finishSending())
      .then(() => Promise.allSettled([...this.#undo].map(attempt)))
      .then(() => each((instrument) => this.#closeInstrument(instrument)))
      .then(() => {});
  }

  #closeInstrument(instrument: ServedInstrument): Promise<void> {
    const { canonical } = instrument.sharedLink.state.name;
    return instrument.close().catch((error) => this.#options.onProblem?.(toIoError(error), canonical));
  }

  async #accept(
    listener: Listener,
    open: Set<TcpConnection>,
    serve: (each: TcpConnection) => Promise<void>,
  ): Promise<void> {
    const most = CONNECTIONS_PER_CLIENT * this.limits.maxClients + SPARE_CONNECTIONS;
    const serveConnection = async (connection: TcpConnection): Promise<void> => {
      open.add(connection);
      try {
        if (open.size > most) throw new IoError("VI_ERROR_ALLOC", `the port has ${most} connections already`);
        if (this.#closing === undefined) await serve(connection);
      } catch (error) {
        this.report(error, connection);
      } finally {
        open.delete(connection);
        connection.close();
      }
    };
    while (true) {
      try {
        const connection = await listener.accept();
        if (connection === undefined) return;
        serveConnection(connection).catch(() => {});
      } catch {
        // Out of descriptors, most likely, which passes.
        await Call.run(Infinity, (call) => call.sleep(ACCEPT_RETRY_MS));
      }
    }
  }

  #nameOf(device: string): string {
    const { resource } = this;
    if (device.toLowerCase() === "inst0") return resource.canonical;
    const [primary, secondary] =
      /^gpib0,(\d\d?)(?:,(\d\d?))?$/i.exec(device)?.slice(1).map((digits) =>
        digits === undefined ? undefined : Number(digits)
      ) ?? [];
    if (!transportOf(resource).isOnBus || primary === undefined || primary > 30 || (secondary ?? 0) > 30) {
      throw new IoError("VI_ERROR_RSRC_NFOUND", `the server has no device ${quoted(device)}`);
    }
    return formatName({ kind: "gpib", board: resource.board, primary, secondary });
  }
}
