import type { Call } from "../../seams/call.ts";
import type { Boundary, Reader, ReadOptions } from "./reader.ts";
import { decode } from "./text.ts";

/** Waits until the inbox holds a whole message, and says where it ends. */
async function awaitMessage(reader: Reader, call: Call, options: ReadOptions): Promise<Boundary> {
  const termination = reader.termination();
  const stopAt = termination?.[termination.length - 1];
  for (let scanned = 0;;) {
    const boundary = reader.findBoundary(termination, scanned);
    reader.checkSize(boundary?.content ?? reader.inbox.length - (termination?.length ?? 2));
    if (boundary !== undefined) return boundary;
    scanned = reader.owedTermination === "no" ? reader.inbox.length : 0;
    if (!await reader.more(call, options, stopAt)) return reader.wholeInbox();
  }
}

export async function readText(reader: Reader, call: Call, options: ReadOptions): Promise<string> {
  const { content, total } = await awaitMessage(reader, call, options);
  const data = reader.inbox.view(0, content);
  reader.finishMessage(total);
  return decode(data, reader.settings.encoding);
}
