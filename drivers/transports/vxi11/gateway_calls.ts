import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { BusData, BusRead } from "../../platform/seams/bus.ts";
import { joined } from "../../platform/seams/bytes.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Vxi11Link } from "./link.ts";
import { failureOf } from "./results.ts";
import { decodeValue, encodeValue } from "./wire/bus_values.ts";
import { BUS_COMMANDS, type BusCommand, ERROR, FLAG } from "./wire/vxi11.ts";

const FIRST_READ = 16 * 1024;
/** How long a read that was given up may take to report what it had got. */
const SALVAGING_MS = 200;

/** One device_docmd, in network order. It gives the answer to a busStatus. */
export async function sendBusCommand(link: Vxi11Link, name: BusCommand, data: Uint8Array, call: Call): Promise<number> {
  const { number, width } = BUS_COMMANDS[name];
  const words = (id: number, timeout: number): number[] => [id, FLAG.waitLock, timeout, timeout, number, 1, width];
  const reply = await link.channel.perform({ procedure: "device_docmd", words, data }, call);
  const failure = failureOf("device_docmd", reply);
  // Another computer kept the lock for all the time that we had.
  if (reply.words[0] === ERROR.locked && call.remaining() < SALVAGING_MS) {
    throw failure!.with({ symbol: "VI_ERROR_TMO" });
  }
  if (failure !== undefined) throw failure;
  if (name !== "busStatus") return 0;
  const [, length, first] = reply.words;
  if (first === undefined || length < 1 || length > 4) {
    throw new IoError("VI_ERROR_IO", `the gateway answered a status question with ${length} bytes`);
  }
  return decodeValue(encodeValue(first, 4).subarray(0, length));
}

/**
 * Reads from whoever talks. Nothing is kept for a later read, which may be from another device: the bytes that came
 * before a failure are in its `partial`.
 */
export async function readBus(link: Vxi11Link, request: BusRead, call: Call): Promise<BusData> {
  const { limit, termination, piecemeal = false } = request;
  const parts: Uint8Array[] = [];
  let [total, ended] = [0, false];
  const add = (data: Uint8Array, end: boolean): void => {
    parts.push(data);
    total += data.length;
    ended = end;
  };
  const isWhole = (): boolean =>
    ended || total >= (piecemeal ? 1 : limit) || (termination !== undefined && parts.at(-1)?.at(-1) === termination);
  try {
    for (let room = new Uint8Array(0); !isWhole();) {
      if (room.length === 0) room = new Uint8Array(Math.min(limit - total, Math.max(FIRST_READ, total)));
      const { count, end } = await link.read(room, call, termination);
      add(room.subarray(0, count), end);
      room = room.subarray(count);
    }
    link.discardInput();
  } catch (thrown) {
    const late = await Call.run(SALVAGING_MS, (short) => link.salvage(short));
    if (late !== undefined) add(late.data, late.end);
    if (thrown !== call.reason || !isWhole()) throw toIoError(thrown).with({ partial: joined(parts), count: total });
  }
  return { data: joined(parts), end: ended };
}
