import { findTerminator } from "../../../../wasm/scan.ts";
import { checkedInteger } from "../../../platform/errors/arguments.ts";
import { toIoError } from "../../../platform/errors/io_error.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { LF, type Reader, type ReadOptions } from "./reader.ts";

/** What VISA Read gives. */
export interface ReadResult {
  readonly data: Uint8Array;
  readonly count: number;
  /** Why the read stopped. When several hold, END comes first and the count last, as in VISA. */
  readonly reason: "end" | "termination" | "count" | "silence";
}

/** How the end of a read shows in the bytes themselves. */
export interface ByteRules {
  readonly terminationCharacter: number | undefined;
  /** The bit that marks END on a serial line, or 0. */
  readonly endBit: number;
  /** A short USB packet is END, although text and blocks read on past it. */
  readonly endsAtShortPacket?: boolean;
}

export function checkedCount(count: number): number {
  return checkedInteger("the byte count", count, 0, Number.MAX_SAFE_INTEGER);
}

/** VISA Read. Unlike the other reads, it hands over what it has when it fails, and the next read goes on from there. */
export async function readBytes(
  reader: Reader,
  count: number,
  rules: ByteRules,
  call: Call,
  options: ReadOptions,
): Promise<ReadResult> {
  const { input } = reader;
  const { terminationCharacter, endBit } = rules;
  const hasEnded = (): boolean =>
    input.ended && (reader.honoursEnd || (rules.endsAtShortPacket === true && input.length > 0));
  const take = (length: number, reason: ReadResult["reason"]): ReadResult => {
    reader.checkSize(length);
    const data = input.view(0, length).slice();
    const ended = hasEnded() && length === input.length;
    input.consumeMessage(length);
    reader.finished = ended || reason !== "count" ||
      [LF, reader.termination()?.at(-1)].includes(data[length - 1] ?? -1);
    return { data, count: length, reason: ended ? "end" : reason };
  };
  try {
    for (let scanned = 0;;) {
      const available = Math.min(input.length, count);
      const fresh = input.view(scanned, available);
      const stop = terminationCharacter === undefined ? -1 : findTerminator(fresh, Uint8Array.of(terminationCharacter));
      const marked = endBit === 0 ? -1 : fresh.findIndex((byte) => (byte & endBit) !== 0);
      if (marked >= 0 && (stop < 0 || marked <= stop)) return take(scanned + marked + 1, "end");
      if (stop >= 0) return take(scanned + stop + 1, "termination");
      if (available === count || hasEnded()) return take(available, "count");
      reader.checkSize(available);
      scanned = available;
      // Where the instrument holds the data, what was not asked for stays there.
      const most = reader.link.hasEnd ? count - available : Infinity;
      if (!await reader.more(call, options, terminationCharacter, most)) return take(available, "silence");
    }
  } catch (thrown) {
    const partial = input.lend();
    input.consumeMessage(partial.length);
    throw toIoError(thrown).with({ partial, count: partial.length });
  }
}
