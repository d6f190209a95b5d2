import { isIoError } from "../../platform/errors/io_error.ts";
import type { Backend } from "../../platform/seams/backend.ts";
import type { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import { DEFAULT_PORT_SETTINGS, type PortSettings } from "../../platform/seams/port.ts";
import { OpenPort } from "./open_port.ts";

/** A number counted from 0, a device path, or a name such as "COM3". */
export type PortId = number | string;

const tables: WeakMap<Backend, PortTable> = new WeakMap();

/** The ports that the port-number functions have open on one back end. A port may be known by its number and name. */
export class PortTable {
  readonly #backend: Backend;
  readonly #open: Map<PortId, OpenPort> = new Map();
  readonly #turns: Map<PortId, Mutex> = new Map();

  private constructor(backend: Backend) {
    this.#backend = backend;
  }

  static of(backend: Backend): PortTable {
    if (!tables.has(backend)) tables.set(backend, new PortTable(backend));
    return tables.get(backend)!;
  }

  find(id: PortId): OpenPort | undefined {
    return this.#open.get(id);
  }

  /** Opens the port with the default settings, unless it is open. A port that was unplugged stays lost until `init`. */
  use(id: PortId, call: Call): Promise<OpenPort> {
    const open = async (): Promise<OpenPort> => (await this.#openNew(id, DEFAULT_PORT_SETTINGS, call)).open;
    return this.#inTurn(id, call, async () => this.find(id) ?? await open());
  }

  init(id: PortId, settings: PortSettings, call: Call): Promise<OpenPort> {
    return this.#inTurn(id, call, async () => {
      const known = this.find(id);
      try {
        await known?.restart(settings, call);
        if (known !== undefined) return known;
      } catch (thrown) {
        if (!isIoError(thrown, "VI_ERROR_CONN_LOST")) throw thrown;
        await known!.port.close();
      }
      const { open, fresh } = await this.#openNew(id, settings, call);
      if (!fresh) await open.restart(settings, call);
      for (const [other, held] of this.#open) if (held === known) this.#open.delete(other);
      this.#open.set(id, open).set(open.port.name, open);
      return open;
    });
  }

  close(id: PortId, call: Call): Promise<void> {
    return this.#inTurn(id, call, async () => {
      const open = this.find(id);
      for (const [other, held] of this.#open) if (held === open) this.#open.delete(other);
      await open?.port.close();
    });
  }

  #inTurn<A>(id: PortId, call: Call, work: () => Promise<A>): Promise<A> {
    if (!this.#turns.has(id)) this.#turns.set(id, new Mutex());
    return this.#turns.get(id)!.run(call, work);
  }

  /** `fresh` is false if the port turns out to be open already, under another name. */
  async #openNew(id: PortId, settings: PortSettings, call: Call): Promise<{ open: OpenPort; fresh: boolean }> {
    let open: OpenPort;
    try {
      open = new OpenPort(await this.#backend.port(id, call), settings);
    } catch (thrown) {
      const name = isIoError(thrown, "VI_ERROR_RSRC_BUSY") ? (thrown.cause as { port?: string })?.port : undefined;
      const ours = name === undefined ? undefined : this.find(name);
      if (ours === undefined || ours === this.find(id)) throw thrown;
      this.#open.set(id, ours);
      return { open: ours, fresh: false };
    }
    try {
      await open.port.configure(settings, call);
    } catch (thrown) {
      await open.port.close();
      throw thrown;
    }
    this.#open.set(id, open).set(open.port.name, open);
    return { open, fresh: true };
  }
}
