import { IoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Handle } from "./libusb/handle.ts";
import { hex, type Ids } from "./libusb/errors.ts";

/** How a device names itself. What it does not say is "". */
export interface Identity {
  readonly maker: string;
  readonly product: string;
  readonly serialNumber: string;
}

const STANDARD_TO_DEVICE = 0x80;
const GET_DESCRIPTOR = 6;
const STRING = 3;
const US_ENGLISH = 0x0409;

/** A string descriptor as text that is safe in a resource name and on a terminal. Odd bytes and NULs are common. */
export function decodeString(descriptor: Uint8Array): string {
  const body = descriptor.subarray(2, descriptor[0]);
  let text = "";
  for (let index = 0; index < body.length; index += 2) text += String.fromCharCode(body[index] | body[index + 1] << 8);
  return text.split("\0")[0].trim().replace(/[\p{Cc}\p{Cs}]|^:|:$|:(?=:)/gu, "_");
}

const known: WeakMap<Handle, Identity> = new WeakMap();

/** Asks the device, unless it has been asked since it was opened: it may be in the middle of a measurement. */
export async function identify(handle: Handle, call: Call): Promise<Identity> {
  if (known.has(handle)) return known.get(handle)!;
  const { stringIndexes } = handle.device;
  const read = async (number: number, index: number): Promise<Uint8Array> => {
    const setup = { requestType: STANDARD_TO_DEVICE, request: GET_DESCRIPTOR, value: STRING << 8 | number, index };
    const { status, data } = await handle.control({ ...setup, length: 255 }, call);
    if (status === "ok" || status === "stall") return data;
    throw unanswered(handle.device);
  };
  const languages = Object.values(stringIndexes).some(Boolean) ? await read(0, 0) : [];
  const language = languages.length >= 4 ? languages[2] | languages[3] << 8 : US_ENGLISH;
  const text = async (number: number): Promise<string> =>
    number === 0 ? "" : decodeString(await read(number, language));
  const identity = {
    maker: await text(stringIndexes.maker),
    product: await text(stringIndexes.product),
    serialNumber: await text(stringIndexes.serialNumber),
  };
  known.set(handle, identity);
  return identity;
}

export function unanswered({ vendorId, productId }: Ids): IoError {
  const detail = `USB device ${hex(vendorId)}:${hex(productId)} does not answer. Plug it in again, or restart it`;
  return new IoError("VI_ERROR_IO", detail);
}
