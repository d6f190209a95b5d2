import { dirname, resolve } from "node:path";
import { toIoError } from "../errors/io_error.ts";
import { shown } from "../errors/quoted.ts";
import { parseName, type ResourceName } from "../../transports/names.ts";
import type { SerialName } from "../../transports/serial/description.ts";
import type { SocketName } from "../../transports/socket/description.ts";
import type { Vxi11Name } from "../../transports/vxi11/description.ts";

/** What a GPIB board number stands for. */
export type BoardSettings =
  | { readonly adapter: "library"; readonly board: number }
  | { readonly adapter: "prologix" | "ar488"; readonly resource: SerialName | SocketName; readonly baudRate?: number }
  | { readonly adapter: "gateway"; readonly resource: Vxi11Name };

/** The content of benchwire.toml. */
export interface Settings {
  /** The file that was read, if there is one. */
  readonly path?: string;
  /** Why no file could be looked for, to mention when something is not found. */
  readonly unread?: string;
  readonly aliases: ReadonlyMap<string, string>;
  readonly gpib: ReadonlyMap<number, BoardSettings>;
  readonly serial: { readonly devices?: readonly string[] };
  readonly libraries: { readonly visa?: string; readonly gpib?: string; readonly libusb?: string };
}

/** A mistake at one key. */
export class SettingError extends Error {}

type Table = Readonly<Record<string, unknown>>;

function wrong(key: string, expected: string, value: unknown): SettingError {
  const found = typeof value === "object" ? (Array.isArray(value) ? "a list" : "a table or date") : shown(value);
  return new SettingError(
    value === undefined ? `${key} is missing; expected ${expected}` : `${key} is ${found}; expected ${expected}`,
  );
}

function table(key: string, value: unknown = {}, known?: readonly string[]): Table {
  if (typeof value !== "object" || value === null || Array.isArray(value) || value instanceof Date) {
    throw wrong(key, `a table, as under [${key}]`, value);
  }
  const stranger = known && Object.keys(value).find((name) => !known.includes(name));
  if (stranger === undefined) return value as Table;
  throw new SettingError(
    `${shown(key ? `${key}.${stranger}` : stranger)} is not a known key; expected ${known!.join(", ")}`,
  );
}

function text(key: string, value: unknown): string {
  // In double quotes, a Windows path's backslashes turn into control characters.
  if (typeof value === "string" && value.trim() !== "" && !/\p{Cc}/u.test(value.trim())) return value.trim();
  throw wrong(key, "text in quotes (single quotes, if it has backslashes)", value);
}

function integer(key: string, value: unknown, lowest: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= lowest) return value;
  throw wrong(key, `a whole number, ${lowest} or more`, value);
}

function resource(key: string, value: unknown): ResourceName {
  const name = text(key, value);
  try {
    return parseName(name);
  } catch (error) {
    throw new SettingError(`${key}: ${toIoError(error).detail}`);
  }
}

function aliases(value: unknown): Map<string, string> {
  const seen = new Set<string>();
  return new Map(
    Object.entries(table("aliases", value)).map(([written, target]) => {
      const alias = written.trim();
      if (!/^[\p{L}\p{N}_][\p{L}\p{N}_. -]*$/u.test(alias) || seen.has(alias.toLowerCase())) {
        throw new SettingError(
          `the alias ${shown(alias)} must be letters, digits, _ . - and unique in any letter case`,
        );
      }
      seen.add(alias.toLowerCase());
      return [alias, resource(`aliases.${alias}`, target).canonical];
    }),
  );
}

function board(number: string, value: unknown): [number, BoardSettings] {
  const key = `gpib.${number}`;
  if (!/^(0|[1-9]\d{0,3})$/.test(number)) {
    throw new SettingError(`${shown(key)} is not a known key; expected a board, as in [gpib.0]`);
  }
  const keys = table(key, value, ["adapter", "resource", "baudRate", "board"]);
  // A library has no resource, so with one the adapter must be named.
  const written = keys.adapter ?? (keys.resource === undefined ? "library" : undefined);
  const adapter = typeof written === "string" ? written.trim().toLowerCase() : written;
  if (adapter === "library") {
    const { board = Number(number) } = table(key, value, ["adapter", "board"]);
    return [Number(number), { adapter, board: integer(`${key}.board`, board, 0) }];
  }
  if (adapter !== "prologix" && adapter !== "ar488" && adapter !== "gateway") {
    throw wrong(`${key}.adapter`, '"library", "prologix", "ar488" or "gateway"', written);
  }
  const given = table(
    key,
    value,
    adapter === "gateway" ? ["adapter", "resource"] : ["adapter", "resource", "baudRate"],
  );
  const name = resource(`${key}.resource`, given.resource);
  if (adapter === "gateway") {
    if (name.kind === "vxi11") return [Number(number), { adapter, resource: name }];
    throw wrong(`${key}.resource`, "a name such as TCPIP::host::gpib0::INSTR", given.resource);
  }
  if (name.kind !== "serial" && name.kind !== "socket") {
    throw wrong(`${key}.resource`, "a serial port, or TCPIP::host::1234::SOCKET", given.resource);
  }
  const baudRate = given.baudRate === undefined ? undefined : integer(`${key}.baudRate`, given.baudRate, 1);
  return [Number(number), { adapter, resource: name, baudRate }];
}

function serial(value: unknown): Settings["serial"] {
  const { devices } = table("serial", value, ["devices"]);
  if (devices === undefined) return {};
  if (!Array.isArray(devices)) throw wrong("serial.devices", 'a list such as ["/dev/ttyUSB0", "COM3"]', devices);
  return { devices: devices.map((device, index) => text(`serial.devices[${index}]`, device)) };
}

function libraries(value: unknown, path: string): Settings["libraries"] {
  return Object.fromEntries(
    Object.entries(table("libraries", value, ["visa", "gpib", "libusb"])).map(([name, given]) => {
      const library = text(`libraries.${name}`, given);
      // A bare file name is left to the system's own search.
      return [name, /^\.\.?[/\\]/.test(library) ? resolve(dirname(path), library) : library];
    }),
  );
}

/** Checks parsed TOML. Throws a {@link SettingError}. */
export function checkSettings(parsed: unknown, path: string): Settings {
  const top = table("", parsed, ["aliases", "gpib", "serial", "libraries"]);
  return {
    path,
    aliases: aliases(top.aliases),
    gpib: new Map(Object.entries(table("gpib", top.gpib)).map(([number, value]) => board(number, value))),
    serial: serial(top.serial),
    libraries: libraries(top.libraries, path),
  };
}
