import { IoError, isIoError, toIoError } from "../../platform/errors/io_error.ts";
import { copyInto } from "../../platform/seams/bytes.ts";
import { Call } from "../../platform/seams/call.ts";
import type { Received } from "../../platform/seams/link.ts";
import { ATTRIBUTE } from "../common/attribute_ids.ts";
import { VI_IO_IN_BUF_DISCARD } from "./constants.ts";
import type { NativeSession } from "./native_session.ts";
import { isInterruption, isStatus } from "./status.ts";

/** viRead and viWrite count in 32 bits, and some libraries take that number as signed. */
const LARGEST_TRANSFER = 2 ** 30;
/** What viRead returns when END stopped it, whatever else did too. */
const VI_SUCCESS = 0;
/** With no termination character enabled, some libraries mean END by this. */
const VI_SUCCESS_TERM_CHAR = 0x3fff0005;

/** Reads and writes through a VISA library. */
export class Transfers {
  readonly #session: NativeSession;
  readonly #hasEnd: boolean;
  #stopsAtCharacter = false;
  /** What the library has read and no caller has had yet, as when its caller gave up. */
  #arrived: { readonly data: Uint8Array; readonly end: boolean } | undefined;

  constructor(session: NativeSession, hasEnd: boolean) {
    this.#session = session;
    this.#hasEnd = hasEnd;
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    const session = this.#session;
    let count = 0;
    do {
      const piece = data.subarray(count, count + LARGEST_TRANSFER);
      const isLast = count + piece.length === data.length;
      if (this.#hasEnd) await session.ensure(ATTRIBUTE.SEND_END_EN, Number(end && isLast), 1, call);
      const written = new Uint32Array(1);
      const status = await session.run(session.visa.viWrite.step(session.id, piece, piece.length, written), call);
      count += written[0];
      await session.check("viWrite", status, call).catch((error) => Promise.reject(toIoError(error).with({ count })));
      if (written[0] < piece.length) {
        throw new IoError("VI_ERROR_IO", `the VISA library sent only ${count} of ${data.length} bytes`, { count });
      }
    } while (count < data.length);
  }

  async read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    await this.#session.settled(call);
    if (this.#arrived === undefined) await this.#stopAt(this.#hasEnd ? termination : undefined, call);
    while (this.#arrived === undefined) {
      // Without END, viRead would wait for the whole count. So take what is there, or else wait for one byte.
      if (!this.#hasEnd) await this.#fetch(into, call, false);
      if (this.#arrived === undefined) await this.#fetch(this.#hasEnd ? into : into.subarray(0, 1), call, true);
    }
    const { data, end } = this.#arrived;
    const count = copyInto(into, data);
    this.#arrived = count < data.length ? { data: data.subarray(count), end } : undefined;
    return { count, end: end && count === data.length };
  }

  /** Drops what has been read, and what an abandoned read may yet bring. */
  async forget(call: Call): Promise<void> {
    await this.#session.settled(call);
    this.#arrived = undefined;
  }

  discardInput(): void {
    const { visa, id } = this.#session;
    this.#arrived = undefined;
    if (visa.viFlush !== undefined) this.#session.post(visa.viFlush.step(id, VI_IO_IN_BUF_DISCARD));
  }

  /** Reads and drops input until none has come for `quiet` milliseconds. */
  async drain(quiet: number, call: Call): Promise<void> {
    const scrap = new Uint8Array(4096);
    await this.forget(call);
    try {
      while (true) await Call.run(quiet, (wait) => this.read(scrap, wait), call);
    } catch (error) {
      if (call.reason !== undefined || !isIoError(error, "VI_ERROR_TMO")) throw error;
    }
    await this.forget(call);
  }

  async #stopAt(termination: number | undefined, call: Call): Promise<void> {
    this.#stopsAtCharacter = termination !== undefined;
    if (termination !== undefined) await this.#session.ensure(ATTRIBUTE.TERMCHAR, termination, 0x0a, call);
    await this.#session.ensure(ATTRIBUTE.TERMCHAR_EN, Number(termination !== undefined), 0, call);
  }

  async #fetch(into: Uint8Array, call: Call, mayWait: boolean): Promise<void> {
    const session = this.#session;
    const count = new Uint32Array(1);
    const step = session.visa.viRead.step(session.id, into, Math.min(into.length, LARGEST_TRANSFER), count);
    const status = await session.run(step, call, (outcome) => {
      const end = this.#hasEnd &&
        (outcome === VI_SUCCESS || (outcome === VI_SUCCESS_TERM_CHAR && !this.#stopsAtCharacter));
      if (count[0] > 0 || end) this.#arrived = { data: into.subarray(0, count[0]), end };
    }, mayWait);
    const hasBytes = isInterruption(status) && this.#arrived !== undefined;
    if (!hasBytes && (mayWait || !isStatus(status, "VI_ERROR_TMO"))) await session.check("viRead", status, call);
  }
}
