import { IoError } from "../../platform/errors/io_error.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { HislipChannel } from "./channel.ts";

/** As much as a reply may have unless `maxMessageSize` is raised. */
const MOST_BYTES = 2 ** 30;
const PIECE_SIZE = 64 * 1024;

/** The payloads of Data messages without an id, kept until a later message shows whose reply they are. */
export class HeldData {
  /** How many bytes are held. */
  size = 0;
  #pieces: Uint8Array[] = [];
  /** The unused end of the last piece. */
  #room: Uint8Array = new Uint8Array(0);

  /** Adds the rest of the current payload. It can be called again after a failure. */
  async fill(channel: HislipChannel, call: Call): Promise<void> {
    while (channel.remaining > 0) {
      if (this.size + channel.remaining > MOST_BYTES) {
        const detail = `more than ${MOST_BYTES} bytes came without a message id; call clear() just before such a query`;
        throw new IoError("VI_ERROR_ALLOC", detail);
      }
      if (this.#room.length === 0) this.#pieces.push(this.#room = new Uint8Array(PIECE_SIZE));
      const count = await channel.read(this.#room, call);
      this.#room = this.#room.subarray(count);
      this.size += count;
      if (channel.remaining > 0) call.check();
    }
  }

  /** Moves some of the first bytes to `into`, and gives their count. */
  take(into: Uint8Array): number {
    const [first] = this.#pieces;
    const count = copyInto(into, first.subarray(0, this.size));
    if (count === first.length) this.#pieces.shift();
    else this.#pieces[0] = first.subarray(count);
    this.size -= count;
    if (this.size === 0) this.clear();
    return count;
  }

  clear(): void {
    if (this.#pieces.length === 0 && this.#room.length === 0) return;
    this.size = 0;
    this.#pieces = [];
    this.#room = new Uint8Array(0);
  }
}
