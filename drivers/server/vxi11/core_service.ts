import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import type { TcpConnection } from "../../platform/runtime/tcp_types.ts";
import { Call } from "../../platform/seams/call.ts";
import { addressWord, plainHost } from "../../transports/vxi11/addresses.ts";
import { isPort } from "../../transports/vxi11/wire/port_mapper.ts";
import type { IncomingCall } from "../../transports/vxi11/wire/rpc.ts";
import {
  CORE,
  DEVICE_TCP,
  ERROR,
  FLAG,
  INTERRUPT,
  LONGEST_HANDLE,
  type Procedure,
  PROCEDURES,
} from "../../transports/vxi11/wire/vxi11.ts";
import { WireError, type XdrReader } from "../../transports/vxi11/wire/xdr.ts";
import { OPENING_MS } from "../options.ts";
import type { Server } from "../server.ts";
import type { FrontPanels } from "./front_panels.ts";
import { InterruptChannel } from "./interrupt_channel.ts";
import type { Results, Service } from "./rpc_server.ts";
import { codeOf, LARGEST_TRANSFER, milliseconds, ServedLink, type Target } from "./served_link.ts";

const LONGEST_DEVICE_NAME = 256;
const NAMES: ReadonlyMap<number, Procedure> = new Map(
  Object.entries(PROCEDURES).map(([name, { number }]) => [number, name as Procedure]),
);
const DONE: Results = { words: [ERROR.none] };

/** What the connections of one server share. */
export interface LinkRegistry {
  readonly server: Server;
  readonly links: Map<number, ServedLink>;
  readonly frontPanels: FrontPanels;
  nextLink(): number;
  open(device: string, connection: TcpConnection, call: Call): Promise<Target>;
}

/** A procedure gives its results, or just the number of its error. */
type Outcome = Results | number;

/** The core channel of one connection. Its links are its own: no other connection can use them. */
export class CoreService implements Service {
  readonly program = CORE;
  readonly #registry: LinkRegistry;
  readonly #connection: TcpConnection;
  readonly #host: string;
  readonly #links: Map<number, ServedLink> = new Map();
  /** Aborts when the client has gone. */
  readonly #presence: Call = new Call(Infinity);
  #interrupts: InterruptChannel | undefined;

  constructor(registry: LinkRegistry, connection: TcpConnection) {
    this.#registry = registry;
    this.#connection = connection;
    this.#host = plainHost(connection.remote.host);
  }

  async answer({ procedure, args }: IncomingCall): Promise<Results | undefined> {
    const name = NAMES.get(procedure);
    if (name === undefined) return undefined;
    let outcome: Outcome;
    try {
      outcome = await this.#dispatch(name, args);
    } catch (thrown) {
      if (thrown instanceof WireError) throw thrown;
      const error = toIoError(thrown);
      outcome = codeOf(error);
      // These two numbers tell the client little, so the server's owner hears the cause.
      if (outcome === ERROR.io || outcome === ERROR.outOfResources) {
        this.#registry.server.report(error, this.#connection);
      }
    }
    if (typeof outcome !== "number") return outcome;
    return { words: [outcome, 0, 0, 0].slice(0, PROCEDURES[name].results) };
  }

  /** Ends the call under way, unless it sends something. */
  abandon(): void {
    this.#presence.abort();
    for (const link of this.#links.values()) link.abandon();
  }

  close(): void {
    this.abandon();
    for (const id of this.#links.keys()) this.#destroyLink(id);
    this.#interrupts?.close();
  }

  #dispatch(name: Procedure, args: XdrReader): Outcome | Promise<Outcome> {
    if (name === "create_link") return this.#createLink(args);
    if (name === "create_intr_chan") return this.#createInterrupts(args);
    if (name === "destroy_intr_chan") return this.#destroyInterrupts();
    const id = args.word();
    const link = this.#links.get(id);
    if (link === undefined) return ERROR.invalidLink;
    const { target } = link;
    const generic = (work: (call: Call) => Promise<number | void>): Promise<Outcome> => {
      const [flags, lockTimeout, ioTimeout] = args.words(3);
      return link.operate({ flags, lockTimeout, ioTimeout }, work)
        .then((value) => typeof value === "number" ? { words: [ERROR.none, value] } : DONE);
    };
    switch (name) {
      case "device_write":
        return write(link, args);
      case "device_read": {
        const [size, ioTimeout, lockTimeout, flags, character] = args.words(5);
        const termination = flags & FLAG.terminationSet ? character & 0xff : undefined;
        return link.operate({ flags, lockTimeout, ioTimeout }, (call) => link.read(size, termination, call));
      }
      case "device_readstb":
        return generic((call) => target.readStatusByte(call));
      case "device_trigger":
        return generic((call) => target.trigger(call));
      case "device_clear":
        return generic((call) => target.clear(call));
      case "device_remote":
        return generic((call) => this.#registry.frontPanels.remote(link, call));
      case "device_local":
        return generic((call) => this.#registry.frontPanels.local(link, call));
      case "device_lock": {
        const [flags, lockTimeout] = args.words(2);
        const wait = flags & FLAG.waitLock ? milliseconds(lockTimeout) : 0;
        // The lock does not nest (rule B.6.72).
        if (target.holds("exclusive")) return ERROR.locked;
        return link.abortable(Infinity, (call) => target.lock(undefined, wait, call)).then(() => DONE);
      }
      case "device_unlock":
        return target.unlock().then(() => DONE);
      case "device_enable_srq":
        return this.#enableRequests(link, args);
      case "device_docmd":
        return command(link, args);
      case "destroy_link":
        this.#destroyLink(id);
        return DONE;
    }
  }

  async #createLink(args: XdrReader): Promise<Outcome> {
    const [, locks, lockTimeout] = args.words(3);
    // A client in C may count the zero that ends its string.
    const device = args.text(LONGEST_DEVICE_NAME).replace(/\0+$/, "");
    const presence = this.#presence;
    const target = await Call.run(OPENING_MS, (call) => this.#registry.open(device, this.#connection, call), presence);
    try {
      if (locks !== 0) await target.lock(undefined, milliseconds(lockTimeout), presence);
    } catch (error) {
      target.close();
      throw error;
    }
    const id = this.#registry.nextLink();
    const link = new ServedLink(target, device, this.#host);
    this.#links.set(id, link);
    this.#registry.links.set(id, link);
    return { words: [ERROR.none, id, this.#connection.local.port, LARGEST_TRANSFER] };
  }

  #destroyLink(id: number): void {
    const link = this.#links.get(id)!;
    if (link.handle !== undefined) this.#interrupts?.withdraw(link.handle);
    link.target.close();
    this.#links.delete(id);
    this.#registry.links.delete(id);
  }

  async #enableRequests(link: ServedLink, args: XdrReader): Promise<Outcome> {
    const handle = args.word() === 0 ? undefined : args.opaque(LONGEST_HANDLE).slice();
    if (link.handle !== undefined) this.#interrupts?.withdraw(link.handle);
    link.handle = handle;
    const listener = handle && (() => this.#interrupts?.request(handle));
    // device_abort does not end this call (rule B.6.106).
    await Call.run(OPENING_MS, (call) => link.target.onServiceRequest(listener, call), this.#presence);
    return DONE;
  }

  async #createInterrupts(args: XdrReader): Promise<Outcome> {
    const [address, port, number, version, family] = args.words(5);
    if (this.#interrupts !== undefined) return ERROR.channelExists;
    if (family !== DEVICE_TCP || number !== INTERRUPT.number || version !== INTERRUPT.version) {
      return ERROR.notSupported;
    }
    try {
      if (address !== addressWord(this.#host) || !isPort(port)) {
        throw new IoError("VI_ERROR_NPERMISSION", "it asked to be called back at something other than its own address");
      }
      this.#interrupts = await InterruptChannel.connect({ host: this.#host, port }, this.#presence);
      return DONE;
    } catch (error) {
      this.#registry.server.report(error, this.#connection);
      return ERROR.noChannel;
    }
  }

  #destroyInterrupts(): Outcome {
    if (this.#interrupts === undefined) return ERROR.noChannel;
    this.#interrupts.close();
    this.#interrupts = undefined;
    return DONE;
  }
}

async function write(link: ServedLink, args: XdrReader): Promise<Outcome> {
  const [ioTimeout, lockTimeout, flags] = args.words(3);
  const data = args.opaque();
  if (data.length > LARGEST_TRANSFER) return ERROR.parameter;
  const { target } = link;
  try {
    await link.operate({ flags, lockTimeout, ioTimeout }, (call) => target.write(data, (flags & FLAG.end) !== 0, call));
    return { words: [ERROR.none, data.length] };
  } catch (error) {
    // Only on the bus itself do the bytes that went out belong to this call; a device gets whole messages.
    if (target.command === undefined || !isIoError(error) || !error.count) throw error;
    return { words: [codeOf(error), error.count] };
  }
}

async function command(link: ServedLink, args: XdrReader): Promise<Outcome> {
  const [flags, ioTimeout, lockTimeout, number, networkOrder, width] = args.words(6);
  const input = args.opaque();
  const { target } = link;
  if (target.command === undefined) return ERROR.notSupported;
  // Even a command that only looks is kept out by a lock (rule B.6.101).
  const wait = flags & FLAG.waitLock ? milliseconds(lockTimeout) : 0;
  await link.abortable(Infinity, (call) => target.waitForAccess(wait, call));
  const work = (call: Call): Promise<Uint8Array> => target.command!(number, networkOrder !== 0, width, input, call);
  return { words: [ERROR.none], data: await link.operate({ flags, lockTimeout: 0, ioTimeout }, work) };
}
