import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Received } from "../../platform/seams/link.ts";
import { backgroundCall } from "../common/background_call.ts";
import type { ByteStream } from "../common/byte_stream.ts";
import { MessageScanner } from "../common/message_scanner.ts";
import { decodeHeader, encodeBlock, type Header, HEADER_SIZE, OPERATION } from "./codec.ts";
import { Sequence } from "./sequence.ts";

const PIECE_SIZE = 64 * 1024;
/** With this much unread, the rest waits in the instrument. */
const MOST_UNREAD = 16 * 1024 * 1024;
const SHORT_BLOCK = 1024;
const ASSERTED = "1".charCodeAt(0);
const NOTHING = new Uint8Array(0);

export interface ConnectionEvents {
  onServiceRequest(isAsserted: boolean): void;
  onFailure(error: IoError): void;
}

/** One TCP connection to a scope. It reads all the time, since service requests come between the replies. */
export class VicpConnection {
  readonly #stream: ByteStream;
  readonly #events: ConnectionEvents;
  readonly #sequence = new Sequence();
  readonly #scanner = new MessageScanner([], true);
  readonly #background: Call = backgroundCall();
  readonly #waiting = new Set<() => void>();
  /** The serial polls that await their byte, oldest first. One that timed out stays, to take its late answer. */
  readonly #polls: { statusByte?: number }[] = [];
  #unread: { data: Uint8Array; readonly end: boolean; readonly sequence: number }[] = [];
  #unreadSize = 0;
  #isMidMessage = false;
  /** A block went out in part, so whatever followed would be taken for the rest of it. */
  isCutOff = false;
  failure: IoError | undefined;

  constructor(stream: ByteStream, events: ConnectionEvents) {
    this.#stream = stream;
    this.#events = events;
    this.#receive().catch((thrown) => {
      if (this.failure !== undefined) return;
      const error = toIoError(thrown);
      const failure = error.with({ detail: `${error.detail}. The connection is gone; open the resource again` });
      this.close(failure);
      events.onFailure(failure);
    });
  }

  async write(data: Uint8Array, end: boolean, mode: number, call: Call): Promise<void> {
    this.#checkUsable(call);
    const sequence = this.#sequence;
    if (!this.#isMidMessage) {
      sequence.latest = sequence.upcoming();
      this.#scanner.reset();
      this.#unread = this.#unread.filter((piece) => piece.sequence === 0);
      this.#unreadSize = this.#unread.reduce((size, piece) => size + piece.data.length, 0);
      this.#wake();
    }
    this.#isMidMessage = !end;
    this.#scanner.next(data, 0);
    if (end && this.#scanner.isQuery) sequence.asked();
    await this.#send(encodeBlock(mode | (end ? OPERATION.end : 0), sequence.latest, data), call);
  }

  /** Sends a block with no data. */
  async signal(operation: number, call: Call): Promise<void> {
    this.#checkUsable(call);
    const number = this.#isMidMessage ? this.#sequence.latest : this.#sequence.upcoming();
    await this.#send(encodeBlock(operation, number, NOTHING), call);
  }

  async read(into: Uint8Array, call: Call): Promise<Received> {
    await this.#until(() => this.#unread.length > 0, call);
    const [piece] = this.#unread;
    const count = copyInto(into, piece.data);
    piece.data = piece.data.subarray(count);
    this.#unreadSize -= count;
    if (piece.data.length === 0) this.#unread.shift();
    this.#wake();
    return { count, end: piece.end && piece.data.length === 0 };
  }

  async poll(mode: number, call: Call): Promise<number> {
    if (this.#sequence.awaitsReply && !this.#sequence.isEchoed) {
      const detail = "a status byte could be mistaken for the reply that is owed, since this instrument has sent no " +
        "sequence number yet; read the reply first, or call clear()";
      throw new IoError("VI_ERROR_RESP_PENDING", detail);
    }
    this.#checkUsable(call);
    const poll: { statusByte?: number } = {};
    this.#polls.push(poll);
    await this.signal(mode | OPERATION.poll, call);
    await this.#until(() => poll.statusByte !== undefined, call);
    return poll.statusByte!;
  }

  /** Ends our side after all that was written, and waits for the scope to end its own. */
  async finish(call: Call): Promise<void> {
    this.#fail(new IoError("VI_ERROR_CONN_LOST", "the connection was closed"));
    await this.#stream.shutdown(call);
  }

  close(why: IoError = new IoError("VI_ERROR_CONN_LOST", "the connection was closed")): void {
    this.#fail(why);
    this.#stream.close();
  }

  #fail(why: IoError): void {
    this.failure ??= why;
    this.#background.abort(why);
    this.#wake();
  }

  #checkUsable(call: Call): void {
    const cutOff = this.isCutOff ? new IoError("VI_ERROR_IO", "an earlier write was cut off; call clear()") : undefined;
    const error = this.failure ?? call.reason ?? cutOff;
    if (error !== undefined) throw error.with({ count: 0 });
  }

  async #send(block: Uint8Array, call: Call): Promise<void> {
    try {
      await this.#stream.write(block, call);
    } catch (thrown) {
      // The system takes a short block whole, even if its caller has stopped waiting.
      const error = toIoError(thrown);
      this.isCutOff = block.length > SHORT_BLOCK || error.count !== 0;
      throw error.with({ count: undefined });
    }
  }

  async #receive(): Promise<void> {
    while (true) {
      const header = decodeHeader(await this.#take(HEADER_SIZE));
      if (header.sequence !== 0) this.#sequence.isEchoed = true;
      if (header.operation & OPERATION.srq) {
        for (let left = header.length; left > 0; left -= PIECE_SIZE) {
          const [state] = await this.#take(Math.min(left, PIECE_SIZE));
          if (left === header.length) this.#events.onServiceRequest(state === ASSERTED);
        }
      } else if (header.length === 1 && this.#polls.length > 0 && !this.#sequence.isOpen(header.sequence)) {
        const [statusByte] = await this.#take(1);
        this.#polls.shift()!.statusByte = statusByte;
        this.#wake();
      } else await this.#receiveData(header);
    }
  }

  async #receiveData({ operation, sequence, length }: Header): Promise<void> {
    let left = length;
    do {
      await this.#until(() => this.#unreadSize < MOST_UNREAD, this.#background);
      let data = new Uint8Array(Math.min(left, PIECE_SIZE));
      const count = left === 0 ? 0 : await this.#stream.read(data, this.#background);
      if (count < data.length) data = data.slice(0, count);
      left -= count;
      const end = left === 0 && (operation & OPERATION.end) !== 0;
      if (end) this.#sequence.answered(sequence);
      if (this.#sequence.isStale(sequence) || (count === 0 && !end)) continue;
      this.#unread.push({ data, end, sequence });
      this.#unreadSize += count;
      this.#wake();
    } while (left > 0);
  }

  async #take(length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let filled = 0; filled < length;) {
      this.#background.check();
      filled += await this.#stream.read(bytes.subarray(filled), this.#background);
    }
    return bytes;
  }

  async #until(isMet: () => boolean, call: Call): Promise<void> {
    while (!isMet()) {
      if (this.failure !== undefined) throw this.failure;
      await call.race(new Promise<void>((resolve) => this.#waiting.add(resolve)));
    }
  }

  #wake(): void {
    for (const resolve of this.#waiting) resolve();
    this.#waiting.clear();
  }
}
