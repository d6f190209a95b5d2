import { IoError } from "../../platform/errors/io_error.ts";
import { quoted } from "../../platform/errors/quoted.ts";
import { concat } from "../../platform/seams/bytes.ts";
import { Call } from "../../platform/seams/call.ts";
import { Mutex } from "../../platform/seams/mutex.ts";
import type { ByteStream } from "../common/byte_stream.ts";
import { decodeHeader, encode, type Header, HEADER_SIZE, isData, isKnown, type Message, typeName } from "./codec.ts";

/** Of the messages that we know, only Data and DataEnd have a reason to be longer. The others are skipped. */
const LONGEST_CONTROL = 64 * 1024;
const SCRATCH_SIZE = 4096;
const LAST_MESSAGE_MS = 250;

/** One of a session's two connections. A call that aborts never costs it its place in the messages, either way. */
export class HislipChannel {
  readonly stream: ByteStream;
  /** What is left of the current message's payload. */
  remaining = 0;
  readonly #header: Uint8Array = new Uint8Array(HEADER_SIZE);
  #headerSize = 0;
  readonly #scratch: Uint8Array = new Uint8Array(SCRATCH_SIZE);
  readonly #sending: Mutex = new Mutex();
  #isClosing = false;

  constructor(stream: ByteStream) {
    this.stream = stream;
  }

  /** The next header, after what is left of the current message. VI_ERROR_INV_PROT means that the place is lost. */
  async next(call: Call): Promise<Header> {
    if (this.remaining > 0) await this.#skip(call);
    const bytes = this.#header;
    while (this.#headerSize < HEADER_SIZE) {
      const count = await this.stream.read(this.#headerSize === 0 ? bytes : bytes.subarray(this.#headerSize), call);
      this.#headerSize += count;
    }
    const header = decodeHeader(bytes);
    if (header === undefined) throw malformed(quoted(bytes));
    if (header.length > LONGEST_CONTROL && isKnown(header.type) && !isData(header.type)) {
      throw malformed(`${typeName(header.type)} with ${header.length} bytes`);
    }
    this.#headerSize = 0;
    this.remaining = header.length;
    return header;
  }

  /** Reads at least one byte of the payload, of which some must be left. */
  async read(into: Uint8Array, call: Call): Promise<number> {
    const count = await this.stream.read(into.length > this.remaining ? into.subarray(0, this.remaining) : into, call);
    this.remaining -= count;
    return count;
  }

  /** The payload of a message that is not data. */
  async payload(call: Call): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.min(this.remaining, LONGEST_CONTROL));
    for (let filled = 0; filled < bytes.length;) filled += await this.read(bytes.subarray(filled), call);
    return bytes;
  }

  /** Sends one message or several, after the earlier ones. Once begun, all of it goes out even if the call aborts. */
  send(message: Message | Message[], call: Call, onBegun?: () => void): Promise<void> {
    if (call.reason === undefined && this.#sending.tryAcquire()) return call.race(this.#write(message, onBegun));
    return this.#sending.acquire(call).then(() => call.race(this.#write(message, onBegun)));
  }

  /** Sends end-of-stream, after the messages that have begun. */
  closeWrite(call: Call): Promise<void> {
    return this.#sending.run(call, async () => {
      if (this.stream.failure === undefined) await call.race(this.stream.connection.closeWrite());
    });
  }

  /** Closes once `message` has gone, or has had its time. */
  closeAfter(message: Message): void {
    if (this.#isClosing) return;
    this.#isClosing = true;
    Call.run(LAST_MESSAGE_MS, (call) => this.send(message, call)).catch(() => {}).then(() => this.stream.close());
  }

  close(): void {
    if (!this.#isClosing) this.stream.close();
  }

  async #write(message: Message | Message[], onBegun: (() => void) | undefined): Promise<void> {
    try {
      if (this.stream.failure !== undefined) throw this.stream.failure;
      const bytes = Array.isArray(message)
        ? concat(message.map((each) => encode(each)))
        : encode(message, this.#scratch);
      const { connection } = this.stream;
      onBegun?.();
      let sent = await connection.write(bytes);
      while (sent < bytes.length) sent += await connection.write(bytes.subarray(sent));
    } finally {
      this.#sending.release();
    }
  }

  async #skip(call: Call): Promise<void> {
    const waste = new Uint8Array(Math.min(this.remaining, LONGEST_CONTROL));
    while (this.remaining > 0) {
      call.check();
      await this.read(waste, call);
    }
  }
}

function malformed(what: string): IoError {
  return new IoError("VI_ERROR_INV_PROT", `poorly formed HiSLIP message header: ${what}`);
}
