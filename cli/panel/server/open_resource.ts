import { type Driver, Instruments, IoError, isIoError, type Promised, type Promises, Visa } from "../../../mod.ts";
import type { Actions, Opened, Returned } from "../protocol.ts";
import { Turns } from "./turns.ts";

type Instrument = Promised<Driver.Instrument>;
type Session = Instrument["session"];
export type OpenOptions = Visa.OpenOptions & { readonly signal: AbortSignal };

const LONGEST_IDENTITY = 200;
const LONGEST_REPLY = 65_536;

/** One open instrument: with its driver, or else a bare session for the console. */
export class OpenResource {
  readonly opened: Opened;
  readonly turns: Turns = new Turns();
  readonly close: () => Promise<void>;
  readonly #session: Session;
  readonly #instrument: Instrument | undefined;

  private constructor(session: Session, identity?: string, instrument?: Instrument) {
    this.opened = {
      resource: session.name,
      identity: identity?.slice(0, LONGEST_IDENTITY),
      driver: instrument?.describe(),
    };
    this.close = () => (instrument ?? session).close();
    this.#session = session;
    this.#instrument = instrument;
  }

  /** Asks for the identity and no more; if `silent`, not even that. */
  static async open(api: Promises, resource: string, silent: boolean, options: OpenOptions): Promise<OpenResource> {
    const identity = silent ? undefined : await api.Instruments.identify(resource, options).catch((error) => {
      // An instrument that does not know the query can still be talked to.
      if (isIoError(error, "VI_ERROR_TMO")) return undefined;
      throw error;
    });
    const driver = identity === undefined ? undefined : Instruments.driverFor(identity);
    if (driver === undefined) return new OpenResource(await api.open(resource, options), identity);
    const instrument = await api.Instruments.drivers[driver].attach(resource, options);
    return new OpenResource(instrument.session, identity, instrument);
  }

  get instrument(): Instrument {
    if (this.#instrument !== undefined) return this.#instrument;
    throw new IoError("INSTR_ERROR_UNSUPPORTED", "there is no driver for it", { resource: this.opened.resource });
  }

  declared(name: string): Driver.FunctionDescription | undefined {
    return this.opened.driver?.groups.flatMap(({ functions }) => functions).find((each) => each.name === name);
  }

  /** Calls a function, and finds its unit in the same turn, so that no change of function can come between. */
  async call(name: string, args: Record<string, unknown>, signal?: AbortSignal): Promise<Returned> {
    const value = await this.instrument.call(name, { ...args, signal });
    const { returns, args: declared = [] } = this.declared(name) ?? {};
    const unit = returns !== undefined && "unit" in returns ? returns.unit : undefined;
    if (typeof unit !== "object") return { value, unit };
    const argument = declared.find((each) => each.name === unit.by);
    const quantity = String(
      argument ? args[unit.by] ?? argument.default : await this.instrument.get(unit.by, { signal }),
    );
    for (const other of unit.except ?? []) {
      if (await this.#holds(other.when, signal)) return { value, unit: other.unit, quantity };
    }
    return { value, unit: unit.units[quantity], quantity };
  }

  async #holds(settings: Readonly<Record<string, unknown>>, signal?: AbortSignal): Promise<boolean> {
    for (const [name, wanted] of Object.entries(settings)) {
      if (await this.instrument.get(name, { signal }) !== wanted) return false;
    }
    return true;
  }

  async talk(how: Actions["talk"]["given"]["how"], text: string, signal: AbortSignal): Promise<string | undefined> {
    const session = this.#session;
    if (how === "clear") return void await session.clear({ signal });
    if (how === "statusByte") {
      const status = await session.readStb({ signal });
      return `${status} (binary ${status.toString(2).padStart(8, "0")})`;
    }
    // A driver knows of its instrument's echoes and prompts.
    const driven = this.#instrument;
    const args = { message: text, signal };
    if (how === "send" && !Visa.isQuery(text)) {
      return void await (driven?.call("sendMessage", args) ?? session.write(text, { signal }));
    }
    const reply = String(
      how === "read"
        ? await (driven?.call("receiveMessage", { signal }) ?? session.read({ signal }))
        : await (driven?.call("queryMessage", args) ?? session.query(text, { signal })),
    );
    return reply.length > LONGEST_REPLY ? `${reply.slice(0, LONGEST_REPLY)}… (${reply.length} in all)` : reply;
  }
}
