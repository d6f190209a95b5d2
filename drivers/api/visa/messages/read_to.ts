import { IoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { takeBlockEnd } from "./block_end.ts";
import { findHeader, leadingHeader } from "./block_header.ts";
import { checkedLayout } from "./block_types.ts";
import type { Reading } from "./exchange.ts";
import type { Reader, ReadOptions } from "./reader.ts";
import { type Destination, fileError, openOutput, type Output } from "./stream_ends.ts";

/** Hands a reply from the inbox to an output, piece by piece. */
class Copy {
  hasBegun = false;
  written = 0;
  /** After the output has failed, the rest of the reply is read away, so that the session stays in step. */
  failure: unknown;
  readonly #output: Output;

  constructor(output: Output) {
    this.#output = output;
  }

  async move({ input }: Reader, count: number, call: Call): Promise<void> {
    if (count === 0) return;
    const piece = input.view(0, count).slice();
    input.consume(count);
    this.hasBegun = true;
    if (this.failure !== undefined) return;
    await call.race(
      this.#output.write(piece).catch(fileError).then(
        () => this.written += count,
        (error) => this.failure = error,
      ),
    );
  }
}

async function copyBlock(reader: Reader, copy: Copy, options: ReadOptions, call: Call): Promise<void> {
  const { input } = reader;
  const layout = checkedLayout({});
  const { end, length: total } = await findHeader(reader, layout, call);
  if (total === undefined) {
    throw new IoError("VI_ERROR_NSUP_FMT", "the block has no length; read it with readBlock");
  }
  input.consume(end);
  copy.hasBegun = true;
  for (let received = 0;;) {
    const count = Math.min(input.length, total - received);
    await copy.move(reader, count, call);
    received += count;
    options.onProgress?.({ received, total });
    if (received === total) break;
    if (input.ended && reader.honoursEnd) {
      reader.finishMessage(0);
      throw new IoError("INSTR_ERROR_BAD_RESPONSE", `the reply ended within a block of ${total} bytes`);
    }
    call.check();
    await input.fill(call, Infinity, undefined);
  }
  const wait = options.silence || reader.settings.quietTime;
  if (await takeBlockEnd(reader, { layout, uncounted: 0, readsOn: false, wait }, call)) return;
  throw new IoError("INSTR_ERROR_BAD_RESPONSE", `${quoted(input.view(), 16)} follows the block's ${total} bytes`);
}

/** Every byte up to END; or where there is none, up to the silence if one is given, or else the termination. */
async function copyReply(reader: Reader, copy: Copy, options: ReadOptions, call: Call): Promise<void> {
  const { input } = reader;
  const termination = reader.honoursEnd || options.silence !== undefined ? undefined : reader.termination();
  for (let received = 0;;) {
    if (termination !== undefined && received === 0 && leadingHeader(reader)?.kind === "definite") {
      throw new IoError("VI_ERROR_NSUP_FMT", "the reply is a block, which may hold a termination; use readBlockTo");
    }
    const total = termination === undefined
      ? (input.ended && reader.honoursEnd ? input.length : undefined)
      : reader.findBoundary(termination, 0)?.total;
    // A termination, or a block's header, may lie across two pieces.
    const count = total ??
      (termination === undefined || input.length > 1024 ? input.length - (termination?.length ?? 0) : 0);
    await copy.move(reader, count, call);
    received += count;
    if (total !== undefined || !await reader.more(call, options, undefined, Infinity, received)) break;
  }
  reader.finishMessage(0);
}

/** Runs `exchange` with a reading that goes to `to`, and gives the count of bytes. */
export async function readTo(
  to: Destination,
  of: "block" | "bare",
  options: ReadOptions,
  call: Call,
  exchange: (reading: Reading<void>) => Promise<void>,
): Promise<number> {
  const output = await openOutput(to);
  const copy = new Copy(output);
  try {
    await exchange({
      of,
      options,
      read: (reader) => (of === "block" ? copyBlock : copyReply)(reader, copy, options, call),
      hasLostStart: () => copy.hasBegun,
    });
    if (copy.failure !== undefined) throw copy.failure;
    const finishing = output.finish().catch(fileError);
    await (typeof to === "string" ? finishing : call.race(finishing));
    return copy.written;
  } catch (thrown) {
    const error = toIoError(copy.failure ?? thrown);
    await output.abandon(error);
    throw error.with({ count: copy.written, detail: `${error.detail}, after ${copy.written} bytes were passed on` });
  }
}
