import { setImmediate } from "node:timers/promises";
import type { ErrorSymbol } from "../../../wasm/errors.ts";
import { IoError, toIoError } from "../../platform/errors/io_error.ts";
import type { Call } from "../../platform/seams/call.ts";
import type { Received } from "../../platform/seams/link.ts";
import type { Access, Registers } from "../../platform/seams/registers.ts";
import type { Signal } from "../../platform/seams/signal.ts";
import { REGISTER } from "./module.ts";
import { COMMAND, END_BIT, PROTOCOL_ERROR, RESPONSE } from "./word_serial_codes.ts";

const RESPONSE_WORD: Access = { space: "A16", offset: REGISTER.response, width: 2 };
const DATA_LOW: Access = { space: "A16", offset: REGISTER.dataLow, width: 2 };
const CAN_SEND = RESPONSE.writeReady | RESPONSE.dataInReady;
const CAN_REQUEST = RESPONSE.writeReady | RESPONSE.dataOutReady;

/** A module that is always ready would keep timers and cancellation from their turn. */
const BYTES_BETWEEN_PAUSES = 2048;

const VIOLATIONS: Readonly<Record<number, readonly [ErrorSymbol, string]>> = {
  [PROTOCOL_ERROR.multipleQuery]: ["VI_ERROR_RESP_PENDING", "a query came before the last answer was read"],
  [PROTOCOL_ERROR.unsupportedCommand]: ["VI_ERROR_IO", "it was sent a command that it does not have"],
  [PROTOCOL_ERROR.dataInViolation]: ["VI_ERROR_INP_PROT_VIOL", "a byte came while it could take none"],
  [PROTOCOL_ERROR.dataOutViolation]: ["VI_ERROR_OUTP_PROT_VIOL", "a byte was requested while it had none"],
  [PROTOCOL_ERROR.readReadyViolation]: ["VI_ERROR_RAW_RD_PROT_VIOL", "data low was read while it was empty"],
  [PROTOCOL_ERROR.writeReadyViolation]: ["VI_ERROR_RAW_WR_PROT_VIOL", "data low was written while it was full"],
};

/** The controller's side of the word-serial protocol: messages, a byte at a time, through any Registers. */
export class WordSerialCommander {
  readonly #registers: Registers;
  readonly #changed: Signal;
  #changes = 0;
  /** A Byte Request went out, and its call ended before the answer was read. */
  #requested = false;
  /** That answer, if it had to make room for another. */
  #held: number | undefined;

  /** `changed` notifies whenever the response register may have changed. It must not outlive the commander. */
  constructor(registers: Registers, changed: Signal) {
    this.#registers = registers;
    this.#changed = changed;
    changed.subscribe(() => this.#changes++);
  }

  async write(data: Uint8Array, end: boolean, call: Call): Promise<void> {
    let count = 0;
    try {
      for (; count < data.length; count++) {
        if (count % BYTES_BETWEEN_PAUSES === BYTES_BETWEEN_PAUSES - 1) await setImmediate();
        const mark = end && count === data.length - 1 ? END_BIT : 0;
        await this.#send(COMMAND.byteAvailable | mark | data[count], CAN_SEND, call);
      }
    } catch (thrown) {
      throw toIoError(thrown).with({ count });
    }
  }

  async read(into: Uint8Array, call: Call, termination?: number): Promise<Received> {
    let count = 0;
    try {
      while (count < into.length) {
        if (count % BYTES_BETWEEN_PAUSES === BYTES_BETWEEN_PAUSES - 1) await setImmediate();
        if (count > 0 && (await this.#registers.read(RESPONSE_WORD, call) & CAN_REQUEST) !== CAN_REQUEST) break;
        const word = await this.#nextByte(call);
        into[count++] = word;
        if (word & END_BIT) return { count, end: true };
        if (into[count - 1] === termination) break;
      }
    } catch (error) {
      // The bytes so far must not be lost. A time-out or a lost link fails the next read just as well.
      if (count === 0 || !(error === call.reason || toIoError(error).symbol === "VI_ERROR_CONN_LOST")) throw error;
    }
    return { count, end: false };
  }

  /** It does not look at the error bit, since it is what clears that. */
  async clear(call: Call): Promise<void> {
    await this.#until(RESPONSE.writeReady, call, false);
    call.check();
    await this.#registers.write(DATA_LOW, COMMAND.clear, call);
    this.#requested = false;
    this.#held = undefined;
    await this.#until(RESPONSE.writeReady, call, false);
  }

  trigger(call: Call): Promise<void> {
    return this.#send(COMMAND.trigger, CAN_SEND, call);
  }

  async readStatusByte(call: Call): Promise<number> {
    if (this.#requested) this.#held = await this.#nextByte(call);
    await this.#send(COMMAND.readStatusByte, RESPONSE.writeReady, call);
    return await this.#answer(call) & 0xff;
  }

  async #nextByte(call: Call): Promise<number> {
    if (this.#held === undefined && !this.#requested) {
      await this.#send(COMMAND.byteRequest, CAN_REQUEST, call);
      this.#requested = true;
    }
    const word = this.#held ?? await this.#answer(call);
    this.#requested = false;
    this.#held = undefined;
    return word;
  }

  async #send(word: number, ready: number, call: Call): Promise<void> {
    await this.#until(ready, call, true);
    call.check();
    await this.#registers.write(DATA_LOW, word, call);
  }

  async #answer(call: Call, watchErrors = true): Promise<number> {
    await this.#until(RESPONSE.readReady, call, watchErrors);
    return this.#registers.read(DATA_LOW, call);
  }

  async #until(bits: number, call: Call, watchErrors: boolean): Promise<void> {
    while (true) {
      const seen = this.#changes;
      const response = await this.#registers.read(RESPONSE_WORD, call);
      if (watchErrors && !(response & RESPONSE.noError)) throw await this.#violation(call);
      if ((response & bits) === bits) return;
      await this.#changed.until(() => this.#changes !== seen, call);
    }
  }

  async #violation(call: Call): Promise<IoError> {
    await this.#until(RESPONSE.writeReady, call, false);
    await this.#registers.write(DATA_LOW, COMMAND.readProtocolError, call);
    this.#requested = false;
    const code = await this.#answer(call, false);
    const [symbol, cause] = VIOLATIONS[code] ?? ["VI_ERROR_IO", `code 0x${code.toString(16)}`];
    return new IoError(symbol, `the module reports a word-serial error: ${cause}`);
  }
}
