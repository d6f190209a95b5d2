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

function parseEntry(entry: string): [string, Quirk[]] {
  const [, ids, list] = /^([\da-f]{4}:(?:[\da-f]{4}|\*))=(.+)$/i.exec(entry) ?? [];
  const names = list === "none" ? [] : list?.split("+") as Quirk[] | undefined;
  if (names?.every((name) => NAMES.includes(name))) return [ids.toLowerCase(), names];
  const detail = `${QUIRKS_VARIABLE} has ${quoted(entry)}. An entry is like 1234:00ab=wrongSize+noRemote, ` +
    `and takes none or any of ${NAMES.join(", ")}`;
  throw new IoError("VI_ERROR_INV_SETUP", detail);
}

/** `setting` is the user's list of entries. One that fits the device takes the place of the table's row. */
export function quirksOf({ vendorId, productId }: Ids, setting = ""): Quirks {
  const [model, maker] = [`${hex(vendorId)}:${hex(productId)}`, `${hex(vendorId)}:*`];
  const given = new Map(setting.split(/[\s,]+/).filter(Boolean).map(parseEntry));
  const names = given.get(model) ?? given.get(maker) ?? KNOWN[model] ?? KNOWN[maker] ?? [];
  return {
    has: (quirk) => names.includes(quirk),
    settingFor: (quirk) => `${QUIRKS_VARIABLE}=${model}=${[...names, quirk].join("+")}`,
  };
}
