import { IoError, isIoError, toIoError } from "../platform/errors/io_error.ts";
import { formatEndpoint } from "../platform/runtime/net_error.ts";
import { tcp } from "../platform/runtime/tcp.ts";
import type { Listener, TcpConnection } from "../platform/runtime/tcp_types.ts";
import { transportOf } from "../transports/names.ts";
import type { Backend } from "../platform/seams/backend.ts";
import type { Bus } from "../platform/seams/bus.ts";
import { Call } from "../platform/seams/call.ts";
import { Mutex } from "../platform/seams/mutex.ts";
import { connect } from "../api/visa/open.ts";
import { Client } from "./client.ts";
import type { Device, Devices } from "./devices.ts";
import type { ReplyDelivery } from "./turn.ts";
import { ServedInstrument } from "./served_instrument.ts";
import { profileOf } from "./profile.ts";
import { checkedLimits, type Limits, type SharingOptions } from "./options.ts";

/** HiSLIP takes two connections for each client, and so does VXI-11 with its abort channel. */
const CONNECTIONS_PER_CLIENT = 2;
const SPARE_CONNECTIONS = 8;
const ACCEPT_RETRY_MS = 100;
/** Faults of the options, which no later try would mend. */
const MISTAKES = [
  "VI_ERROR_INV_PARAMETER",
  "VI_ERROR_INV_ACC_MODE",
  "VI_ERROR_NSUP_ATTR",
  "VI_ERROR_NSUP_ATTR_STATE",
  "VI_ERROR_ATTR_READONLY",
] as const;

/** One server: its instruments, its listeners and its limits. The protocols are built on it. */
export class Server {
  readonly host: string;
  readonly limits: Limits;
  readonly devices: Devices;
  readonly #backend: Backend;
  readonly #options: SharingOptions;
  readonly #instruments: Map<string, ServedInstrument> = new Map();
  /** One for each resource, so that an instrument that hangs keeps only its own clients waiting. */
  readonly #opening: Map<string, Mutex> = new Map();
  readonly #undo: Set<() => void | Promise<void>> = new Set();
  #clients = 0;
  #closing: Promise<void> | undefined;

  constructor(backend: Backend, devices: Devices, options: SharingOptions) {
    this.limits = checkedLimits(options);
    this.host = options.host ?? "127.0.0.1";
    this.devices = devices;
    this.#backend = backend;
    this.#options = options;
  }

  /** Whether any client has locked an instrument on that GPIB board. */
  hasLocks(board: number): boolean {
    return [...this.#instruments.values()].some(({ locks, sharedLink: { state: { name } } }) =>
      locks.holders > 0 && name.board === board && transportOf(name).isOnBus
    );
  }

  /** A new client of a device such as "inst0" or "gpib0,22". */
  async connect(device: string, style: ReplyDelivery, from: TcpConnection, call: Call, hasEnd = true): Promise<Client> {
    const found = this.devices.find(device);
    const releaseClient = this.admitClient();
    try {
      const client = new Client(await this.#open(found, call), style, hasEnd, releaseClient);
      client.onUnsent = (error) => this.#options.onProblem?.(error, formatEndpoint(from.remote));
      return client;
    } catch (error) {
      releaseClient();
      throw error;
    }
  }

  /** Opens the listed instruments. One that is absent is reported, and left to its first client, unless all are. */
  async openAll(call: Call): Promise<void> {
    const { listed } = this.devices;
    const patience = listed.length > 1 ? call.remaining() / 2 : Infinity;
    const tries = listed.map((device) => Call.run(patience, (own) => this.#open(device, own), call));
    const failures = (await Promise.allSettled(tries)).flatMap((result, index) =>
      result.status === "rejected" ? [toIoError(result.reason).with({ resource: listed[index].name.canonical })] : []
    );
    const mistake = failures.find((error) => isIoError(error, ...MISTAKES));
    if (mistake !== undefined || failures.length === listed.length) throw mistake ?? failures[0];
    for (const error of failures) this.#options.onProblem?.(error, error.resource!);
  }

  /** One whose link was lost is opened anew, but only for new clients. */
  #open(device: Device, call: Call): Promise<ServedInstrument> {
    const name = device.name.canonical;
    if (!this.#opening.has(name)) this.#opening.set(name, new Mutex());
    return this.#opening.get(name)!.run(call, async () => {
      const known = this.#instruments.get(name);
      if (known !== undefined && !known.sharedLink.lost) return known;
      this.#instruments.delete(name);
      if (known !== undefined) await this.#closeInstrument(known);
      const state = await connect(this.#backend, device.name, device.open ?? {}, call);
      try {
        if (this.#closing !== undefined) throw new IoError("VI_ERROR_INV_OBJECT", "the server has stopped");
        const instrument = new ServedInstrument(state, profileOf(state, device, this.limits));
        this.#instruments.set(name, instrument);
        return instrument;
      } catch (error) {
        await state.close();
        throw error;
      }
    });
  }

  bus(board: number, call: Call): Promise<Bus> {
    return this.#backend.bus(board, call);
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
}
