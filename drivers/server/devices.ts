import { badArgument } from "../platform/errors/arguments.ts";
import { IoError } from "../platform/errors/io_error.ts";
import { quoted } from "../platform/errors/quoted.ts";
import type { Backend } from "../platform/seams/backend.ts";
import { exact, rule } from "../platform/shape.ts";
import { formatName, identityOf, type ResourceName, transportOf } from "../transports/names.ts";
import { ATTRIBUTES, findAttribute } from "../api/visa/attributes/table.ts";
import { type OpenOptions, resolveName } from "../api/visa/open.ts";
import { checkInstrumentOptions, type InstrumentOptions, type Resources } from "./options.ts";

/** A resource, with the options that hold for it. */
export interface Device extends InstrumentOptions {
  readonly name: ResourceName;
}

const ENTRY = exact({
  resource: rule<string>("a resource name", (value) => typeof value === "string"),
  open: "unknown",
  replies: "unknown",
  prompt: "unknown",
  lineFeed: "boolean?",
});

const hasOption = ({ kind }: ResourceName, option: string): boolean => {
  const attribute = findAttribute(option);
  return attribute === undefined || (ATTRIBUTES[attribute].on?.includes(kind) ?? true);
};

/** Leaves out what is meant for another cable. What no instrument has stays, for `open` to refuse. */
function optionsFor(name: ResourceName, all: readonly ResourceName[], shared: OpenOptions = {}): OpenOptions {
  const fits = (option: string): boolean => hasOption(name, option) || !all.some((each) => hasOption(each, option));
  return Object.fromEntries(Object.entries(shared).filter(([option]) => fits(option)));
}

/** What a server offers: its resources as inst0, inst1 and so on, and their GPIB buses as gpib0, gpib1 and so on. */
export class Devices {
  readonly listed: readonly Device[];
  readonly #boards: readonly number[];

  static async of(backend: Backend, resources: Resources, shared: InstrumentOptions): Promise<Devices> {
    const entries = [resources].flat().map((entry, index) => {
      if (typeof entry !== "object") return { resource: entry };
      ENTRY(entry, `resources[${index}]`);
      return entry;
    });
    if (entries.length === 0) throw badArgument("resources", "at least one resource", resources);
    const names = await Promise.all(entries.map(({ resource }) => resolveName(backend, resource)));
    const identities = names.map((name) => identityOf(name, true));
    const twice = names.find((_, index) => identities.indexOf(identities[index]) < index);
    if (twice !== undefined) throw new IoError("VI_ERROR_INV_PARAMETER", `${twice.canonical} is listed twice`);
    return new Devices(entries.map((entry, index) => {
      const { replies = shared.replies, prompt = shared.prompt, lineFeed = shared.lineFeed } = entry;
      const name = names[index];
      return { name, replies, prompt, lineFeed, open: { ...optionsFor(name, names, shared.open), ...entry.open } };
    }));
  }

  constructor(listed: readonly Device[]) {
    listed.forEach(checkInstrumentOptions);
    this.listed = listed;
    this.#boards = [...new Set(listed.filter(({ name }) => transportOf(name).isOnBus).map(({ name }) => name.board))];
  }

  /** The board that a device name such as "gpib0" stands for. */
  boardOf(device: string): number | undefined {
    return this.#boards[Number(/^gpib(\d+)$/i.exec(device)?.[1])];
  }

  /** The instrument that a client means by "inst1" or "gpib0,22". */
  find(device: string): Device {
    const listed = this.listed[Number(/^inst(\d+)$/i.exec(device)?.[1])];
    if (listed !== undefined) return listed;
    const [, bus = "", ...digits] = /^(gpib\d+),(\d\d?)(?:,(\d\d?))?$/i.exec(device) ?? [];
    const board = this.boardOf(bus);
    const [primary, secondary] = digits.map((each) => each === undefined ? undefined : Number(each));
    if (board === undefined || primary === undefined || primary > 30 || (secondary ?? 0) > 31) {
      throw new IoError("VI_ERROR_RSRC_NFOUND", `the server has no device ${quoted(device)}`);
    }
    const parts = { kind: "gpib", board, primary, secondary } as const;
    const canonical = formatName(parts);
    // The options describe the listed resources, and not their neighbours on the bus.
    return this.listed.find(({ name }) => name.canonical === canonical) ?? { name: { ...parts, canonical } };
  }
}
