import { Buffer } from "node:buffer";
import { isIoError, type PromiseSession, Visa } from "../../mod.ts";
import { unescape } from "../arguments.ts";
import { print, printReply } from "../output.ts";
import { withAdvice } from "../reply_advice.ts";
import { hexView } from "./hex_view.ts";
import type { ShellState } from "./state.ts";

/** The hex view takes everything up to END, or to this much silence. */
const HEX_SILENCE_MS = 100;

export function outgoing(shell: ShellState, text: string): string {
  return shell.escapes ? unescape(text) : text;
}

export function showBytes(shell: ShellState, data: Uint8Array): void {
  if (shell.hex) print(hexView(data));
  else printReply(Buffer.from(data).toString("latin1").replace(/\r?\n$/, ""));
}

/** Reads one reply, after sending `text` if there is any. */
export async function showReply(shell: ShellState, text: string | undefined, signal: AbortSignal): Promise<void> {
  const session = shell.current;
  try {
    if (!shell.hex) {
      return printReply(await (text === undefined ? session.read({ signal }) : session.query(text, { signal })));
    }
    if (text !== undefined) await session.write(text, { signal });
    print(hexView((await readAll(session, signal)).data));
  } catch (error) {
    if (shell.hex && isIoError(error) && error.partial?.length) print(hexView(error.partial));
    throw withAdvice(error, [[/read a block with queryBlock/, "hex on shows every byte of a reply"]]);
  }
}

/** A serial session stops at each LF by default, which would cut binary data short. */
async function readAll(session: PromiseSession, signal: AbortSignal): Promise<Visa.ReadResult> {
  const endIn = Visa.traitsOf(session.name).isSerialLine ? await session.getAttribute("endIn") : undefined;
  await session.setAttributes({ endIn: endIn && "none" });
  const reading = session.readBytes(2 ** 30, { silence: HEX_SILENCE_MS, signal });
  return reading.finally(() => session.setAttributes({ endIn }));
}
