import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";

/** What the server sends for a query, and the size and CRC-32 of the result that a client must make of it. */
export interface Reply {
  readonly query: string;
  readonly parts: readonly Uint8Array[];
  readonly size: number;
  readonly crc: number;
}

export const IDENTITY = "benchwire,benchmark server,0,1.0";
const LINE_FEED = Buffer.from("\n");

function randomWords(count: number): Uint32Array {
  const words = new Uint32Array(count);
  for (let index = 0, state = 1; index < count; index++) {
    state ^= state << 13;
    state ^= state >>> 17;
    words[index] = state ^= state << 5;
  }
  return words;
}

function reply(query: string, parts: Uint8Array[], result: Uint8Array): Reply {
  return { query, parts: [...parts, LINE_FEED], size: result.length, crc: crc32(result) };
}

export function textReply(query: string): Reply {
  return reply(query, [Buffer.from(IDENTITY)], Buffer.from(IDENTITY));
}

/** An IEEE 488.2 block of random bytes, line feeds among them. */
export function blockReply(query: string, length: number): Reply {
  const data = new Uint8Array(randomWords(Math.ceil(length / 4)).buffer, 0, length);
  return reply(query, [Buffer.from(`#${String(length).length}${length}`), data], data);
}

/** Random readings as a 34401A writes them, such as -1.23456789E-03. A list of `count` is sent `times` over. */
export function numbersReply(query: string, count: number, times = 1): Reply {
  const fields = Array.from(randomWords(count), (word) => {
    const digits = String(100_000_000 + word % 900_000_000);
    return `${word & 1 ? "-" : "+"}${digits[0]}.${digits.slice(1)}E${word & 2 ? "-" : "+"}0${word % 7}`;
  });
  const list = Buffer.from(`,${fields.join(",")}`);
  const values = new Uint8Array(new Float64Array(fields.map(Number)).buffer);
  return reply(query, [list.subarray(1), ...Array(times - 1).fill(list)], Buffer.concat(Array(times).fill(values)));
}
