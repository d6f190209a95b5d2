import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { Call } from "../../platform/seams/call.ts";
import type { CoreChannel, Request } from "./core_channel.ts";
import { failureOf } from "./results.ts";
import type { Reply } from "./wire/replies.ts";
import { ERROR, FLAG } from "./wire/vxi11.ts";

/** How long a write goes on after its call has aborted, so that the instrument is not left with part of a command. */
const FINISHING_MS = 100;
/** With more than this left, an aborted write stops where it is. */
const LONGEST_TO_FINISH = 4096;
/** After these, some of the data may have reached the device, and only the reply's size tells how much. */
const MID_TRANSFER: readonly number[] = [ERROR.none, ERROR.timeout, ERROR.io, ERROR.abort];

/** Sends a message by device_write. An error has a `count` only if the server has said how much it took. */
export async function writeMessage(channel: CoreChannel, data: Uint8Array, end: boolean, call: Call): Promise<void> {
  let sent = 0;
  let isKnown = true;
  let finishing: Call | undefined;
  const onSent = (): void => {
    isKnown = false;
  };
  try {
    do {
      const left = data.length - sent;
      if (call.reason !== undefined && sent > 0 && left <= LONGEST_TO_FINISH) finishing ??= new Call(FINISHING_MS);
      const last = left <= channel.writeSize;
      const part = last && sent === 0 ? data : data.subarray(sent, sent + channel.writeSize);
      const flags = last && end ? FLAG.end : 0;
      const words = (link: number, timeout: number): number[] => [link, timeout, 0, flags];
      const grace = finishing === undefined ? FINISHING_MS : undefined;
      const request: Request = { procedure: "device_write", words, data: part, grace, onSent };
      const reply = await channel.perform(request, finishing ?? call);
      const taken = bytesTaken(reply, part.length);
      const failure = failureOf("device_write", reply);
      const begun = sent > 0;
      isKnown = taken !== undefined;
      sent += taken ?? 0;
      // A refusal promises that the instrument holds nothing of the message.
      if (begun && isIoError(failure, "VI_ERROR_RSRC_LOCKED", "VI_ERROR_NSUP_OPER")) {
        throw failure.with({ symbol: "VI_ERROR_IO" });
      }
      if (failure !== undefined) throw failure;
      if (taken === 0 && part.length > 0) {
        throw new IoError("VI_ERROR_IO", "device_write reported success but no bytes taken; nothing was sent again");
      }
    } while (sent < data.length);
    if (call.reason !== undefined) throw call.reason;
  } catch (thrown) {
    const error = toIoError(thrown === finishing?.reason ? call.reason : thrown);
    throw isKnown ? error.with({ count: sent }) : error;
  } finally {
    finishing?.finish();
  }
}

/** Undefined if the reply does not say. */
function bytesTaken({ state, words: [error, size] }: Reply, offered: number): number | undefined {
  if (state !== "SUCCESS") return state === "SYSTEM_ERR" ? undefined : 0;
  // Some firmware counts the padding too.
  if (size !== undefined) return Math.min(size, offered);
  return error === undefined || MID_TRANSFER.includes(error) ? undefined : 0;
}
