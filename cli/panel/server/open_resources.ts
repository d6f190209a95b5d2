import { IoError, type Promises, Trace, Visa } from "../../../mod.ts";
import type { Listed, Opened } from "../protocol.ts";
import { OpenResource } from "./open_resource.ts";
import { Traffic } from "./traffic.ts";

const MOST_OPEN = 32;

export interface ResourceOptions {
  /** Resources to list, and to open once a page is there. */
  readonly resources?: readonly string[];
  readonly open?: Visa.OpenOptions;
}

/** The instruments that are open, which all pages share. */
export class OpenResources {
  readonly traffic: Traffic = new Traffic();
  readonly #api: ReturnType<Promises["withLayer"]>;
  readonly #options: Visa.OpenOptions;
  readonly #open: Map<string, OpenResource> = new Map();
  readonly #openings: Map<string, Promise<OpenResource>> = new Map();
  readonly #named: Set<string>;
  readonly #closing: AbortController = new AbortController();
  #unopened: readonly string[];

  constructor(api: Promises, { resources = [], open = {} }: ResourceOptions) {
    this.#unopened = resources.map(fullName);
    this.#named = new Set(this.#unopened.filter((name) => name.includes("::")));
    this.#options = Object.fromEntries(Object.entries(open).filter(([, value]) => value !== undefined));
    this.#api = api.withLayer(Trace.layer({
      onEntry: (entry) => this.traffic.add(entry, this.#open.get(entry.resource)?.turns.isPolling ?? false),
    }));
  }

  /** What a new page shows: all that is open, and for the first page the resources of the command line. */
  forNewPage(): string[] {
    const names = [...this.#open.keys(), ...this.#unopened];
    this.#unopened = [];
    return names;
  }

  async list(signal: AbortSignal): Promise<Listed[]> {
    const found = await this.#api.Visa.list("?*", { signal });
    const isFound = (name: string): boolean => found.some((each) => [each.name, ...each.aliases].includes(name));
    return [
      ...[...this.#named].filter((name) => !isFound(name)).map((name) => ({ name, description: "" })),
      ...found.map(({ name, aliases, description }) => ({ name, description: aliases.join(", ") || description })),
    ];
  }

  async open(resource: string, silent: boolean): Promise<Opened> {
    const name = await this.#withoutAlias(resource);
    const open = this.#open.get(name) ?? await (this.#openings.get(name) ?? this.#begin(name, silent));
    return open.opened;
  }

  get(resource: string): OpenResource {
    const open = this.#open.get(resource);
    if (open !== undefined) return open;
    throw new IoError("INSTR_ERROR_HANDLE", "it is not open; reconnect it", { resource });
  }

  async closeOne(resource: string): Promise<void> {
    const open = this.#open.get(resource);
    this.#open.delete(resource);
    await open?.close();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.allSettled(this.#openings.values());
    await Promise.allSettled([...this.#open.keys()].map((name) => this.closeOne(name)));
    await this.#api.close();
  }

  /** Two names for one instrument must come to one session. */
  async #withoutAlias(resource: string): Promise<string> {
    try {
      return Visa.parseName(resource).canonical;
    } catch (error) {
      if (resource.includes("::")) throw error;
      const found = await this.#api.Visa.list("?*", { signal: this.#closing.signal });
      // If it is no alias either, opening says so.
      return found.find(({ aliases }) => aliases.includes(resource))?.name ?? resource;
    }
  }

  #begin(name: string, silent: boolean): Promise<OpenResource> {
    if (this.#open.size + this.#openings.size >= MOST_OPEN) {
      throw new IoError("VI_ERROR_ALLOC", `${MOST_OPEN} instruments are open already; close one first`);
    }
    const onNotice = (notice: Visa.Notice): void => {
      const { resource, message: detail } = notice;
      this.traffic.add({ time: Date.now(), duration: 0, resource, operation: "notice", detail }, false);
      this.#options.onNotice?.(notice);
    };
    const options = { ...this.#options, onNotice, signal: this.#closing.signal };
    const opening = OpenResource.open(this.#api, name, silent, options)
      .then((open) => {
        this.#open.set(open.opened.resource, open);
        this.#named.add(open.opened.resource);
        return open;
      })
      .finally(() => this.#openings.delete(name));
    this.#openings.set(name, opening);
    return opening;
  }
}

/** Refuses a mistyped name at once. Anything shorter may be an alias. */
function fullName(resource: string): string {
  return resource.includes("::") ? Visa.parseName(resource).canonical : resource;
}
