import { checkedInteger } from "../../../platform/errors/arguments.ts";
import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { CallOptions } from "../../../platform/seams/operation.ts";
import { textOf } from "../step/known_questions.ts";
import { REFUSALS } from "../step/session_link.ts";
import { countQueriesInBytes } from "./command.ts";
import type { Exchange } from "./exchange.ts";
import { fileError, type Input, openInput, type Source } from "./stream_ends.ts";
import { encode } from "./text.ts";
import { blockMessage } from "./write_data.ts";

/** The options of `writeBlockFrom`. */
export interface WriteFromOptions extends CallOptions {
  /** How many bytes the source holds. A stream needs it; a file has its size. */
  readonly count?: number;
}

const LEAST_PIECE = 64 * 1024;
const LONGEST_BLOCK = 999_999_999;
const HASH = 0x23;
const NOTHING = new Uint8Array(0);

interface Frame {
  readonly command: string;
  readonly head: Uint8Array;
  readonly size: number;
  readonly tail: Uint8Array;
}

function frameOf({ io }: Exchange, command: string, count: number | undefined): Frame {
  const size = checkedInteger("count, the number of bytes in the source,", count!, 0, LONGEST_BLOCK);
  const empty = blockMessage(command, NOTHING, {}, io.settings);
  const tail = io.encode("");
  const start = empty.lastIndexOf(HASH, empty.length - tail.length - 1);
  const head = concat([empty.subarray(0, start), encode(`#${String(size).length}${size}`, "latin1")]);
  return { command, head, size, tail };
}

/** Gives the message in pieces. The last is held back until the source has ended, so a wrong one is never completed. */
function piecesOf(input: Input, frame: Frame | undefined, call: Call): () => Promise<[Uint8Array, isLast: boolean]> {
  let held = frame?.head ?? NOTHING;
  let taken = 0;
  return async () => {
    const parts = [held];
    for (let length = held.length;; length += held.length) {
      call.check();
      const next = await call.race(input.next().catch(fileError));
      taken += next?.length ?? 0;
      if (frame !== undefined && (next === undefined ? taken < frame.size : taken > frame.size)) {
        const detail = `the source has ${next === undefined ? "only" : "at least"} ${taken} bytes, not ${frame.size}`;
        throw new IoError("VI_ERROR_INV_LENGTH", detail);
      }
      if (next === undefined) return [concat([...parts, frame?.tail ?? NOTHING]), true];
      held = next;
      if (length >= LEAST_PIECE && next.length > 0) return [concat(parts), false];
      parts.push(next);
    }
  };
}

/** Sends a source as one message, or as a block after `command`. Gives the count of the source's bytes. */
export async function writeFrom(
  exchange: Exchange,
  command: string | undefined,
  from: Source,
  options: WriteFromOptions,
  call: Call,
): Promise<number> {
  const { link, settings, step } = exchange.io;
  const input = await openInput(from);
  try {
    const frame = command === undefined ? undefined : frameOf(exchange, command, options.count ?? input.size);
    const next = piecesOf(input, frame, call);
    let [piece, isLast] = await next();
    let sent = 0;
    const transmit = async (): Promise<void> => {
      try {
        for (;; [piece, isLast] = await next()) {
          await link.write(piece, isLast && settings.sendEndEnable, call);
          sent += piece.length;
          if (isLast) return;
        }
      } catch (thrown) {
        const error = toIoError(thrown);
        const count = sent + (error.count ?? 0);
        if (count > 0 || (error.count !== 0 && !isIoError(error, ...REFUSALS))) step.isCutOff = true;
        throw count === 0
          ? error
          : error.with({ count, detail: `${error.detail}, after ${count} bytes of the message` });
      }
    };
    const questions = frame === undefined ? countQueriesInBytes(piece) : 0;
    await exchange.send({ data: piece, text: command ?? textOf(piece), questions, transmit }, call);
    if (frame !== undefined) await exchange.awaitAcknowledgement(frame.command, call);
    return frame?.size ?? sent;
  } finally {
    await input.close();
  }
}
