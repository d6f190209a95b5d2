import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import type { Received, RemoteMode } from "../../../platform/seams/link.ts";
import type { Quirks } from "../quirks.ts";
import { inHex, type Outcome, type Procedure, type TmcInterface, transferError } from "./actions.ts";
import { type Capabilities, parseCapabilities } from "./capabilities.ts";
import { commandMessage, HEADER_SIZE, requestMessage, triggerMessage } from "./messages.ts";
import { endsTransfer, Reply } from "./reply.ts";
import { INTERRUPT_IN_BUSY, refusal, type RequestName, Requests, SUCCESS } from "./requests.ts";

const LARGEST_TRANSFER = 1024 * 1024;
/** Firmware with the quirk `wrongSize` starts its reply again at a second request, so one must cover it all. */
const LARGEST_WHOLE_REPLY = 256 * 1024 * 1024;
const ASK_AGAIN_MS = 5;

const REMOTE_REQUESTS: Readonly<Record<RemoteMode, readonly (readonly [RequestName, number])[]>> = {
  disableRemote: [["REN_CONTROL", 0]],
  enableRemote: [["REN_CONTROL", 1]],
  disableRemoteAndGoLocal: [["GO_TO_LOCAL", 0], ["REN_CONTROL", 0]],
  goRemote: [["REN_CONTROL", 1]],
  lockOut: [["REN_CONTROL", 1], ["LOCAL_LOCKOUT", 0]],
  goRemoteAndLockOut: [["REN_CONTROL", 1], ["LOCAL_LOCKOUT", 0]],
  goLocal: [["GO_TO_LOCAL", 0]],
};

const unsupported = (what: string): IoError => new IoError("VI_ERROR_NSUP_OPER", `this USB instrument ${what}`);

/** Says what did come before a time-out. */
function withProgress(thrown: unknown, progress: string | undefined): unknown {
  if (progress === undefined || !isIoError(thrown, "VI_ERROR_TMO")) return thrown;
  return thrown.with({ detail: `${thrown.detail} (${progress})` });
}

/** The host's side of USBTMC and USB488. Any procedure may be aborted at any action, and the next one tidies up. */
export class UsbtmcProtocol {
  capabilities: Capabilities = parseCapabilities(new Uint8Array(0), 0);
  /** Another program ended in the middle of a read, so its reply may still come. */
  owesReply = false;
  readonly #interface: TmcInterface;
  readonly #quirks: Quirks;
  readonly #requests: Requests;
  #tag: number;
  #statusTag: number;
  /** The tags of transfers that have not ended properly. */
  #openOut: number | undefined;
  #openIn: number | undefined;
  #inHalted = false;
  /** The instrument holds part of a command: on purpose, or because a write failed. */
  #command: "none" | "open" | "broken" = "none";
  /** The transfer that is arriving, or being handed out. */
  #reply: Reply | undefined;
  #handedOut = 0;
  /** The latest transfer, if its last packet was full. */
  #unended: Reply | undefined;
  /** Part of a reply was lost, so the rest of it must not be read as if it followed on. */
  #loss: IoError | undefined;

  /** Tags count on from `lastTag`, which is 0 to 255. */
  constructor(tmcInterface: TmcInterface, lastTag: number, quirks: Quirks) {
    this.#quirks = quirks;
    this.#interface = tmcInterface;
    this.#requests = new Requests(tmcInterface);
    this.#tag = lastTag;
    this.#statusTag = lastTag % 126 + 1;
  }

  /** Learns the capabilities, ends what another program left half done, and enables remote control. */
  *start(): Procedure<void> {
    this.capabilities = parseCapabilities(yield* this.#requests.ask("GET_CAPABILITIES"), this.#interface.protocol);
    if (!this.#quirks.has("noAbortOnOpening")) yield* this.#abortForeignTransfers();
    if (this.capabilities.remote && !this.#quirks.has("noRemote")) yield* this.#requests.ask("REN_CONTROL", 1, true);
  }

  *write(data: Uint8Array, end: boolean): Procedure<void> {
    if (this.capabilities.talkOnly) throw unsupported("only talks, and takes no commands");
    if (data.length === 0 && end && this.#command === "open") throw unsupported("cannot be sent END without a byte");
    let sent = 0;
    try {
      yield* this.#abandonTransfers();
      for (; sent < data.length; sent += LARGEST_TRANSFER) {
        const last = end && sent + LARGEST_TRANSFER >= data.length;
        this.#command = "broken";
        yield* this.#send((tag) => commandMessage(tag, data.subarray(sent, sent + LARGEST_TRANSFER), last), "a write");
        this.#command = last ? "none" : "open";
      }
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.count === undefined && this.#command === "broken") throw error;
      throw error.with({ count: Math.min(data.length, sent + Math.max(0, (error.count ?? 0) - HEADER_SIZE)) });
    }
  }

  *read(into: Uint8Array, termination: number | undefined): Procedure<Received> {
    if (this.capabilities.listenOnly) throw unsupported("only listens, and has no replies");
    if (this.#loss !== undefined) throw this.#loss.with({ detail: `${this.#loss.detail}; send the query again` });
    while (true) {
      const reply = this.#reply ??= yield* this.#request(into.length, termination);
      if (reply.state !== "complete") yield* this.#receive(reply);
      const piece = reply.data.subarray(this.#handedOut, this.#handedOut + into.length);
      into.set(piece);
      this.#handedOut += piece.length;
      if (this.#handedOut < reply.data.length) return { count: piece.length, end: false };
      this.#reply = undefined;
      if (piece.length > 0 || reply.end) return { count: piece.length, end: reply.end };
      yield { do: "pause", milliseconds: ASK_AGAIN_MS };
    }
  }

  /** Device clear. `advice` is added to the error if the instrument refuses. */
  *clear(advice?: string): Procedure<void> {
    yield* this.#abandonTransfers();
    yield* this.#requests.clear(advice);
    this.#command = "none";
    this.#unended = undefined;
  }

  /** Leaves nothing half done for the next program. A reply that has not been asked for stays in the instrument. */
  finish(): Procedure<void> {
    return this.#command === "broken" ? this.clear() : this.#abandonTransfers();
  }

  *trigger(): Procedure<void> {
    if (!this.capabilities.trigger) throw unsupported("has no trigger message; try writing *TRG");
    if (this.#openIn !== undefined) yield* this.#abandonTransfers();
    yield* this.#send(triggerMessage, "a trigger");
  }

  /** The interrupt endpoint, if there is one, must be being read. */
  *readStatusByte(): Procedure<number> {
    if (!this.capabilities.statusByte) throw unsupported("is not USB488, and has no status byte; try *STB?");
    while (true) {
      // Tag 1 marks a service request.
      const tag = this.#statusTag = this.#statusTag >= 127 ? 2 : this.#statusTag + 1;
      const answer = yield* this.#requests.ask("READ_STATUS_BYTE", tag);
      if (answer[0] === INTERRUPT_IN_BUSY) {
        yield { do: "pause", milliseconds: ASK_AGAIN_MS };
        continue;
      }
      if (answer[0] !== SUCCESS) throw refusal("READ_STATUS_BYTE", answer);
      if (this.#interface.interruptIn !== undefined) return yield* this.#awaitStatusByte(tag, answer);
      if (answer.length === 3 && answer[1] === tag) return answer[2];
      const detail = `the instrument answered READ_STATUS_BYTE with ${inHex(answer)}, not the tag ${tag} and a byte`;
      throw new IoError("VI_ERROR_INP_PROT_VIOL", detail);
    }
  }

  *remote(mode: RemoteMode): Procedure<void> {
    if (!this.capabilities.remote || this.#quirks.has("noRemote")) {
      throw unsupported("has no remote and local requests; try SYST:REM and SYST:LOC");
    }
    for (const [name, value] of REMOTE_REQUESTS[mode]) {
      const answer = yield* this.#requests.ask(name, value);
      if (answer[0] !== SUCCESS) throw refusal(name, answer);
    }
  }

  *#abortForeignTransfers(): Procedure<void> {
    try {
      // The part of a command that did arrive would run together with our first one.
      const holdsFragment = yield* this.#requests.abortForeign("INITIATE_ABORT_BULK_OUT");
      this.owesReply = (yield* this.#requests.abortForeign("INITIATE_ABORT_BULK_IN")) && !holdsFragment;
      if (holdsFragment) yield* this.#requests.clear();
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.symbol !== "VI_ERROR_IO" && error.symbol !== "VI_ERROR_TMO") throw error;
      const advice = `To open it without that step, set ${this.#quirks.settingFor("noAbortOnOpening")}`;
      throw error.with({ detail: `${error.detail} while ending an earlier program's transfer. ${advice}` });
    }
  }

  *#awaitStatusByte(tag: number, answer: Uint8Array): Procedure<number> {
    try {
      return (yield { do: "awaitStatusByte", tag }).data[0];
    } catch (thrown) {
      const sent = `it answered READ_STATUS_BYTE with ${inHex(answer)}, but not on its interrupt endpoint; try *STB?`;
      throw withProgress(thrown, sent);
    }
  }

  *#send(message: (tag: number) => Uint8Array, what: string): Procedure<number> {
    yield* this.#requests.finishSequence();
    yield* this.#abortOut();
    const tag = this.#openOut = this.#tag = this.#tag % 255 + 1;
    const outcome = yield { do: "send", data: message(tag) };
    if (outcome.status !== "ok") throw transferError(outcome, what).with({ count: outcome.data.length });
    this.#openOut = undefined;
    return tag;
  }

  *#request(room: number, termination: number | undefined): Procedure<Reply> {
    const asksOnce = this.#quirks.has("wrongSize");
    const most = asksOnce ? LARGEST_WHOLE_REPLY : Math.min(Math.max(room, 1), LARGEST_TRANSFER);
    const stopAt = this.capabilities.termination && !asksOnce ? termination : undefined;
    yield* this.#abortIn();
    let tag: number;
    try {
      tag = yield* this.#send((tag) => {
        // A request that fails may still have arrived, and must be aborted too (USBTMC 1.0, section 4.2.1.4).
        this.#openIn = tag;
        return requestMessage(tag, most, stopAt);
      }, "the request for a reply");
    } catch (thrown) {
      throw toIoError(thrown).with({ count: undefined });
    }
    this.#handedOut = 0;
    const { packetSize } = this.#interface.bulkIn;
    return new Reply({ tag, most, packetSize, quirks: this.#quirks, unended: this.#unended });
  }

  *#receive(reply: Reply): Procedure<void> {
    const { packetSize } = this.#interface.bulkIn;
    while (reply.state !== "complete") {
      const within = reply.silence;
      let outcome: Outcome;
      try {
        outcome = yield { do: "receive", length: reply.wanted, within };
      } catch (thrown) {
        throw withProgress(thrown, reply.progress);
      }
      if (outcome.status === "ok") this.#unended = endsTransfer(outcome.data, packetSize) ? undefined : reply;
      this.#inHalted = outcome.status === "stall";
      try {
        if (outcome.status === "ok") reply.take(outcome.data);
        else if (outcome.status === "silent" && within !== undefined) reply.finish();
        else throw transferError(outcome, "a read");
      } catch (thrown) {
        throw this.#loss = toIoError(thrown);
      }
    }
    this.#openIn = undefined;
    // Some instruments take no command until their empty packet has been read, and others never send one.
    if (this.#unended !== undefined) yield { do: "listen", length: packetSize };
  }

  *#abandonTransfers(): Procedure<void> {
    // Until the abort has gone through, a read could only get what is left of the dropped reply.
    if (this.#reply !== undefined) this.#loss ??= new IoError("VI_ERROR_IO", "the reply was dropped");
    this.#reply = undefined;
    yield* this.#requests.finishSequence();
    yield* this.#abortOut();
    yield* this.#abortIn();
    this.#loss = undefined;
  }

  *#abortOut(): Procedure<void> {
    if (this.#openOut !== undefined) yield* this.#requests.abortBulkOut(this.#openOut);
    this.#openOut = undefined;
  }

  *#abortIn(): Procedure<void> {
    if (this.#openIn === undefined) return;
    if (this.#inHalted) yield { do: "clearHalt", endpoint: this.#interface.bulkIn.address };
    this.#inHalted = false;
    yield* this.#requests.abortBulkIn(this.#openIn, this.#unended !== undefined);
    this.#openIn = this.#unended = undefined;
  }
}
