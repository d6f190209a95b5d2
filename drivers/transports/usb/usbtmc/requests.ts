// The control requests of USBTMC 1.0, section 4.2, and USB488 1.0, section 4.3.
import { IoError } from "../../../platform/errors/io_error.ts";
import { inHex, type Procedure, type TmcInterface, transferError } from "./actions.ts";
import { endsTransfer } from "./reply.ts";

const CLASS_TO_INTERFACE = 0xa1;
const CLASS_TO_ENDPOINT = 0xa2;

const REQUESTS = {
  INITIATE_ABORT_BULK_OUT: { request: 1, length: 2, to: "bulkOut" },
  CHECK_ABORT_BULK_OUT_STATUS: { request: 2, length: 8, to: "bulkOut" },
  INITIATE_ABORT_BULK_IN: { request: 3, length: 2, to: "bulkIn" },
  CHECK_ABORT_BULK_IN_STATUS: { request: 4, length: 8, to: "bulkIn" },
  INITIATE_CLEAR: { request: 5, length: 1, to: "interface" },
  CHECK_CLEAR_STATUS: { request: 6, length: 2, to: "interface" },
  GET_CAPABILITIES: { request: 7, length: 24, to: "interface" },
  READ_STATUS_BYTE: { request: 128, length: 3, to: "interface" },
  REN_CONTROL: { request: 160, length: 1, to: "interface" },
  GO_TO_LOCAL: { request: 161, length: 1, to: "interface" },
  LOCAL_LOCKOUT: { request: 162, length: 1, to: "interface" },
} as const;

/** The requests that start work in the device, each with the one that asks how it is going. */
const SPLITS = {
  INITIATE_ABORT_BULK_OUT: "CHECK_ABORT_BULK_OUT_STATUS",
  INITIATE_ABORT_BULK_IN: "CHECK_ABORT_BULK_IN_STATUS",
  INITIATE_CLEAR: "CHECK_CLEAR_STATUS",
} as const;

export type RequestName = keyof typeof REQUESTS;
type Split = keyof typeof SPLITS;
type Abort = Exclude<Split, "INITIATE_CLEAR">;

export const SUCCESS = 0x01;
export const INTERRUPT_IN_BUSY = 0x20;
const PENDING = 0x02;
const TRANSFER_NOT_IN_PROGRESS = 0x81;
const SPLIT_NOT_IN_PROGRESS = 0x82;
const SPLIT_IN_PROGRESS = 0x83;
const BULK_IN_HOLDS_DATA = 1;

const DRAIN_LENGTH = 64 * 1024;
/** How long to wait for data that the device has promised, as Linux does; and for data that it may not have. */
const PROMISED_MS = 300;
const POSSIBLE_MS = 20;
const LONGEST_PAUSE_MS = 50;

/** A response: its first byte is the status. It is empty if the device stalled the request. */
type Answer = Uint8Array;

export function refusal(name: RequestName, answer: Answer, advice = ""): IoError {
  const whole = answer.length > 1 ? ` (it sent ${inHex(answer)})` : "";
  const how = answer.length === 0 ? "a stall" : `status 0x${inHex(answer.subarray(0, 1))}${whole}`;
  return new IoError("VI_ERROR_IO", `the instrument refused ${name} with ${how}${advice}`);
}

/** Makes control requests, and runs the abort and clear sequences. One that is cut short is finished later. */
export class Requests {
  readonly #interface: TmcInterface;
  #unfinished: Split | undefined;

  constructor(tmcInterface: TmcInterface) {
    this.#interface = tmcInterface;
  }

  /** An optional request that gets no answer counts as stalled. */
  *ask(name: RequestName, value = 0, isOptional = false): Procedure<Answer> {
    yield* this.finishSequence();
    const split = name in SPLITS ? name as Split : undefined;
    for (let again = false;; again = true) {
      this.#unfinished = split;
      const answer = yield* this.#control(name, value, isOptional);
      if (answer[0] !== SUCCESS) this.#unfinished = undefined;
      if (answer[0] !== SPLIT_IN_PROGRESS || again) return answer;
      // Another program stopped in the middle of a sequence, and nothing says which.
      for (const each of Object.keys(SPLITS) as Split[]) {
        const [status] = yield* this.#poll(each);
        if (status === SUCCESS) yield* this.#conclude(each);
      }
    }
  }

  *abortBulkOut(tag: number): Procedure<void> {
    const [status] = yield* this.#initiateAbort("INITIATE_ABORT_BULK_OUT", tag);
    if (status === SUCCESS) yield* this.finishSequence();
    else yield { do: "clearHalt", endpoint: this.#interface.bulkOut.address };
  }

  /** `isUnended`: packets have come, but no short one, so more may be waiting whatever the device says. */
  *abortBulkIn(tag: number, isUnended: boolean): Procedure<void> {
    const [status] = yield* this.#initiateAbort("INITIATE_ABORT_BULK_IN", tag);
    if (status === SUCCESS) yield* this.#drain(PROMISED_MS);
    else if (status === TRANSFER_NOT_IN_PROGRESS || status === undefined || isUnended) yield* this.#drain(POSSIBLE_MS);
    else yield { do: "stopListening" };
    yield* this.finishSequence();
  }

  /** Aborts the transfer, of whatever tag, that another program left open. Gives whether there was one. */
  *abortForeign(name: Abort): Procedure<boolean> {
    // Firmware that agrees to every abort agrees to a second one too.
    return (yield* this.#abortAny(name)) && !(yield* this.#abortAny(name));
  }

  *clear(advice?: string): Procedure<void> {
    yield { do: "stopListening" };
    const answer = yield* this.ask("INITIATE_CLEAR");
    if (answer[0] !== SUCCESS) throw refusal("INITIATE_CLEAR", answer, advice);
    yield* this.finishSequence();
  }

  *finishSequence(): Procedure<void> {
    const split = this.#unfinished;
    if (split === undefined) return;
    const answer = yield* this.#poll(split);
    yield* this.#conclude(split);
    this.#unfinished = undefined;
    if (answer[0] !== SUCCESS && answer[0] !== SPLIT_NOT_IN_PROGRESS) throw refusal(SPLITS[split], answer);
  }

  *#abortAny(name: Abort): Procedure<boolean> {
    const [status] = yield* this.#initiateAbort(name, 1, true);
    const mayHoldData = status === SUCCESS || status === TRANSFER_NOT_IN_PROGRESS;
    if (name === "INITIATE_ABORT_BULK_IN" && mayHoldData) yield* this.#drain(POSSIBLE_MS);
    if (status !== SUCCESS) return false;
    yield* this.#poll(name);
    yield* this.#conclude(name);
    this.#unfinished = undefined;
    return true;
  }

  *#conclude(split: Split): Procedure<void> {
    if (split === "INITIATE_ABORT_BULK_IN") yield { do: "stopListening" };
    else yield { do: "clearHalt", endpoint: this.#interface.bulkOut.address };
  }

  *#initiateAbort(name: Split, tag: number, isOptional = false): Procedure<Answer> {
    const answer = yield* this.ask(name, tag, isOptional);
    const [status, current = 0] = answer;
    const another = status === TRANSFER_NOT_IN_PROGRESS && current !== tag && current !== 0;
    return another ? yield* this.ask(name, current, isOptional) : answer;
  }

  *#poll(split: Split): Procedure<Answer> {
    for (let milliseconds = 1;; milliseconds = Math.min(2 * milliseconds, LONGEST_PAUSE_MS)) {
      const answer = yield* this.#control(SPLITS[split], 0);
      if (answer[0] !== PENDING) return answer;
      if (split !== "INITIATE_ABORT_BULK_OUT" && answer[1] & BULK_IN_HOLDS_DATA) yield* this.#drain(PROMISED_MS);
      yield { do: "pause", milliseconds };
    }
  }

  /** Reads Bulk-IN up to a short packet. */
  *#drain(within: number): Procedure<void> {
    const { address, packetSize } = this.#interface.bulkIn;
    while (true) {
      const { status, data } = yield { do: "receive", length: DRAIN_LENGTH, within };
      if (status === "stall") yield { do: "clearHalt", endpoint: address };
      if (status !== "ok" || endsTransfer(data, packetSize)) break;
    }
    yield { do: "stopListening" };
  }

  *#control(name: RequestName, value: number, isOptional = false): Procedure<Answer> {
    const { request, length, to } = REQUESTS[name];
    const [requestType, index] = to === "interface"
      ? [CLASS_TO_INTERFACE, this.#interface.number]
      : [CLASS_TO_ENDPOINT, this.#interface[to].address];
    const outcome = yield { do: "control", setup: { requestType, request, value, index, length }, isOptional };
    if (outcome.status === "stall" || (isOptional && outcome.status !== "ok")) return new Uint8Array(0);
    if (outcome.status !== "ok") throw transferError(outcome, name);
    return outcome.data;
  }
}
