import { dirname, resolve } from "node:path";
import { toIoError } from "../../platform/errors/io_error.ts";
import { shown } from "../../platform/errors/quoted.ts";
import { checkShape, exact, integer, invalid, isRecord, mismatch, optional, rule } from "../../platform/shape.ts";
import { parseName, type ResourceName } from "../names.ts";
import type { SerialName } from "../serial/description.ts";
import type { SocketName } from "../socket/description.ts";
import type { Vxi11Name } from "../vxi11/description.ts";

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

// In double quotes, a Windows path's backslashes turn into control characters.
const TEXT = rule<string>(
  "text in quotes (single quotes, if it has backslashes)",
  (value) => typeof value === "string" && /^\P{Cc}+$/u.test(value.trim()),
);
const FILE = exact({ aliases: "unknown", gpib: "unknown", serial: "unknown", libraries: "unknown" });
const ANY_BOARD = exact({ adapter: "unknown", resource: "unknown", baudRate: "unknown", board: "unknown" });
const ADAPTERS = new Set(["library", "prologix", "ar488", "gateway"] as const);
const LIBRARY_BOARD = exact({ adapter: "unknown", board: "count?" });
const GATEWAY_BOARD = exact({ adapter: "unknown", resource: TEXT });
const ADAPTER_BOARD = exact({ adapter: "unknown", resource: TEXT, baudRate: optional(integer(1)) });
const SERIAL = exact({ devices: optional(rule('a list such as ["/dev/ttyUSB0", "COM3"]', Array.isArray)) });
const LIBRARIES = exact({ visa: optional(TEXT), gpib: optional(TEXT), libusb: optional(TEXT) });

function table(key: string, value: unknown = {}): Readonly<Record<string, unknown>> {
  if (isRecord(value)) return value;
  throw mismatch(key, `a table, as under [${key}]`, value);
}

function resource(key: string, value: unknown): ResourceName {
  const name = TEXT(value, key).trim();
  try {
    return parseName(name);
  } catch (error) {
    throw invalid(`${key}: ${toIoError(error).detail}`);
  }
}

function aliases(value: unknown): Map<string, string> {
  const seen = new Set<string>();
  return new Map(
    Object.entries(table("aliases", value)).map(([written, target]) => {
      const alias = written.trim();
      if (!/^[\p{L}\p{N}_][\p{L}\p{N}_. -]*$/u.test(alias) || seen.has(alias.toLowerCase())) {
        throw invalid(`the alias ${shown(alias)} must be letters, digits, _ . - and unique in any letter case`);
      }
      seen.add(alias.toLowerCase());
      const name = resource(`aliases.${alias}`, target);
      // The full form would choose a protocol.
      return [alias, "mayBeHislip" in name ? String(target).trim() : name.canonical];
    }),
  );
}

function board(number: string, value: unknown): BoardSettings {
  const key = `gpib.${number}`;
  if (!/^(0|[1-9]\d{0,3})$/.test(number)) {
    throw invalid(`${shown(key)} is not a known key; expected a board, as in [gpib.0]`);
  }
  const given = ANY_BOARD(table(key, value), key);
  // A library has no resource, so with one the adapter must be named.
  const written = given.adapter ?? (given.resource === undefined ? "library" : undefined);
  const known = [...ADAPTERS].find((name) => typeof written === "string" && name === written.trim().toLowerCase());
  const adapter = checkShape(known ?? written, ADAPTERS, `${key}.adapter`);
  if (adapter === "library") return { adapter, board: LIBRARY_BOARD(given, key).board ?? Number(number) };
  if (adapter === "gateway") {
    const name = resource(`${key}.resource`, GATEWAY_BOARD(given, key).resource);
    if (name.kind === "vxi11") return { adapter, resource: name };
    throw mismatch(`${key}.resource`, "a name such as TCPIP::host::gpib0::INSTR", given.resource);
  }
  const { baudRate } = ADAPTER_BOARD(given, key);
  const name = resource(`${key}.resource`, given.resource);
  if (name.kind === "serial" || name.kind === "socket") return { adapter, resource: name, baudRate };
  throw mismatch(`${key}.resource`, "a serial port, or TCPIP::host::1234::SOCKET", given.resource);
}

function serial(value: unknown): Settings["serial"] {
  const { devices } = SERIAL(table("serial", value), "serial");
  return devices ? { devices: checkShape(devices, [TEXT], "serial.devices").map((device) => device.trim()) } : {};
}

function libraries(value: unknown, path: string): Settings["libraries"] {
  // A bare file name is left to the system's own search.
  const located = (library: string): string => /^\.\.?[/\\]/.test(library) ? resolve(dirname(path), library) : library;
  const given = Object.entries(LIBRARIES(table("libraries", value), "libraries"));
  return Object.fromEntries(given.map(([name, library]) => [name, located(library!.trim())]));
}

/** Checks parsed TOML. Throws VI_ERROR_INV_PARAMETER, naming the key. */
export function checkSettings(parsed: unknown, path: string): Settings {
  const top = FILE(parsed, "");
  return {
    path,
    aliases: aliases(top.aliases),
    gpib: new Map(Object.entries(table("gpib", top.gpib)).map(([key, value]) => [Number(key), board(key, value)])),
    serial: serial(top.serial),
    libraries: libraries(top.libraries, path),
  };
}
