import { Buffer } from "node:buffer";
import { IoError, type PromiseSession, Visa } from "../mod.ts";

/** Where nothing marks the end of a reply, this much silence does, unless the user says otherwise. */
const SILENCE_MS = 500;
const PNG_END = "IEND";

type RawOptions = Visa.ReadOptions & { readonly signal: AbortSignal };

/** Every byte of a reply, up to END or silence, after sending `text` if there is any. */
export async function fetchRaw(
  session: PromiseSession,
  text: string | undefined,
  options: RawOptions,
): Promise<Uint8Array> {
  const silence = options.silence ?? await usualSilence(session);
  const layout = { ...options, silence, header: "none", terminated: false } as const;
  const data = await (text === undefined ? session.readBlock(layout) : session.queryBlock(text, layout));
  if (!isCutShort(Buffer.from(data.buffer, data.byteOffset, data.length))) return data;
  const detail = `the reply stopped after ${data.length} bytes, before the end that its own header gives; ` +
    "if the instrument pauses, give a longer --silence and --timeout";
  throw new IoError("INSTR_ERROR_BAD_RESPONSE", detail, { resource: session.name, partial: data });
}

async function usualSilence(session: PromiseSession): Promise<number | undefined> {
  if (await session.getAttribute("silence") > 0 || Visa.traitsOf(session.name).hasEnd) return undefined;
  return Math.min(SILENCE_MS, Math.ceil(await session.getAttribute("timeout") / 2));
}

/** A pause passes for the end of a reply, but a block, a BMP and a PNG show whether they are whole. */
function isCutShort(data: Buffer): boolean {
  const start = data.toString("latin1", 0, 11);
  if (/^BM[^]{4}\0{4}/.test(start)) return data.length < data.readUInt32LE(2);
  if (start.startsWith("\x89PNG")) return !data.includes(PNG_END);
  const [, size, digits] = /^#([1-9])(\d+)/.exec(start) ?? [];
  if (size === undefined || digits.length < Number(size)) return false;
  return data.length < 2 + Number(size) + Number(digits.slice(0, Number(size)));
}
