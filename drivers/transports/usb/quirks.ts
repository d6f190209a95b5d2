import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { hex, type Ids } from "./libusb/errors.ts";

/**
 * How a device departs from USBTMC.
 * - `wrongSize`: a header announces only what fits its packet, with EOM, and the rest of the reply follows bare.
 * - `anyPadding`: the bytes after the announced ones are padding, however much they look like data.
 * - `noRemote`: it claims the remote and local requests, and fails or hangs on them.
 * - `noAbortOnOpening`: it does not survive an abort while it has no transfer open.
 */
const NAMES = ["wrongSize", "anyPadding", "noRemote", "noAbortOnOpening"] as const;
export type Quirk = typeof NAMES[number];

export interface Quirks {
  /** As the option `usbQuirks` would name them, in a fixed order. */
  readonly text: string;
  has(quirk: Quirk): boolean;
  /** The setting that gives this device that quirk too, for an error's advice. */
  settingFor(quirk: Quirk): string;
}

export const QUIRKS_VARIABLE = "BENCHWIRE_USB_QUIRKS";

/** By vendor and product id. `wrongSize` is from python-usbtmc and Linux's usbtmc driver, `noRemote` from libsigrok. */
const KNOWN: Readonly<Record<string, readonly Quirk[]>> = {
  "0957:0588": ["noRemote"], // Agilent DSO1000
  "0b21:*": ["noRemote"], // Yokogawa
  "1ab1:04b0": ["wrongSize", "noRemote"], // Rigol DS2000
  "1ab1:04b1": ["noRemote"], // Rigol DS4000
  "1ab1:04ce": ["wrongSize"], // Rigol DS1000Z
  "1ab1:0515": ["noRemote"], // Rigol MSO5000
  "1ab1:0588": ["wrongSize", "noRemote"], // Rigol DS1000
  "f4ec:*": ["noRemote"], // Siglent
};

function parseList(list: string): Quirk[] | undefined {
  const names = list === "none" ? [] : list.split("+") as Quirk[];
  return names.every((name) => NAMES.includes(name)) ? names : undefined;
}

/** Reads the option `usbQuirks`. Empty text leaves the choice to the variable and the table. */
export function parseQuirksOption(option: string): Quirk[] | undefined {
  const names = parseList(option);
  if (names !== undefined || option === "") return names;
  const detail = `usbQuirks takes none, or any of ${NAMES.join(", ")} joined by +, not ${quoted(option)}`;
  throw new IoError("VI_ERROR_NSUP_ATTR_STATE", detail);
}

function parseEntry(entry: string): [string, Quirk[]] {
  const [, ids, list] = /^([\da-f]{4}:(?:[\da-f]{4}|\*))=(.+)$/i.exec(entry) ?? [];
  const names = list === undefined ? undefined : parseList(list);
  if (names !== undefined) return [ids.toLowerCase(), names];
  const detail = `${QUIRKS_VARIABLE} has ${quoted(entry)}. An entry is like 1234:00ab=wrongSize+noRemote, ` +
    `and takes none or any of ${NAMES.join(", ")}`;
  throw new IoError("VI_ERROR_INV_SETUP", detail);
}

/** The option comes first, then an entry of the variable's `setting` that fits the device, then the table's row. */
export function quirksOf({ vendorId, productId }: Ids, setting = "", option = ""): Quirks {
  const [model, maker] = [`${hex(vendorId)}:${hex(productId)}`, `${hex(vendorId)}:*`];
  const given = new Map(setting.split(/[\s,]+/).filter(Boolean).map(parseEntry));
  const names = parseQuirksOption(option) ?? given.get(model) ?? given.get(maker) ?? KNOWN[model] ?? KNOWN[maker] ?? [];
  return {
    text: NAMES.filter((name) => names.includes(name)).join("+") || "none",
    has: (quirk) => names.includes(quirk),
    settingFor: (quirk) => {
      const list = [...names, quirk].join("+");
      return `the option usbQuirks: "${list}"${option === "" ? ` or ${QUIRKS_VARIABLE}=${model}=${list}` : ""}`;
    },
  };
}
