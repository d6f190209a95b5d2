import { IoError, isIoError, toIoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { AttributeValues } from "../attributes/store.ts";
import { countQueries } from "./command.ts";
import { drain, type Leftovers } from "./drain.ts";
import { withPartial } from "./read_errors.ts";
import { readText } from "./read_text.ts";
import { Reader } from "./reader.ts";
import { encode } from "./text.ts";

/** Failures in which the instrument took nothing, so that there is nothing to clear up. */
const REFUSALS = ["VI_ERROR_RSRC_LOCKED", "VI_ERROR_NSUP_OPER", "VI_ERROR_NCIC"] as const;

/** One kind of read. Only a number list can take up a long number list that was suspended. */
export interface Reading<A> {
  (reader: Reader, call: Call): Promise<A>;
  readonly resumesNumbers?: true;
}

/** Writes and reads on one link, and sees to it that no reply reaches the wrong query. The caller holds the turn. */
export class Exchange {
  readonly reader: Reader;
  readonly #link: Link;
  readonly #settings: AttributeValues;
  readonly #leftovers: Leftovers;
  /** Recovery on this link is only a wait for silence, which a slow reply can outlast. */
  readonly #recoversByWaiting: boolean;
  #lateReplyPossible = false;
  /** The inbox holds the start of a reply that failed. Another session's recovery does not remove it. */
  #holdsPartial = false;
  /** Queries that were written and whose replies have not been read. Kept only where the link has no END. */
  #repliesOwed = 0;

  constructor(link: Link, settings: AttributeValues, leftovers: Leftovers, recoversByWaiting: boolean) {
    this.reader = new Reader(link, settings);
    this.#link = link;
    this.#settings = settings;
    this.#leftovers = leftovers;
    this.#recoversByWaiting = recoversByWaiting;
  }

  /** Clears up what a failure left behind, and keeps the gap between commands. */
  async prepareToSend(call: Call, startsQuery = false): Promise<void> {
    const { recover, commandGap } = this.#settings;
    if (startsQuery && this.reader.owedTermination !== "no") await this.#settleOwedTermination(call);
    if (recover && this.#isStale(startsQuery)) await this.#recover(call);
    if (commandGap > 0) await this.#keepGap(call);
  }

  async writeBytes(data: Uint8Array, call: Call, startsQuery = false): Promise<void> {
    const { reader } = this;
    const { recover, commandGap, sendEndEnable } = this.#settings;
    const ready = commandGap === 0 && reader.owedTermination === "no" && !this.#isStale(startsQuery);
    if (!ready) await this.prepareToSend(call, startsQuery);
    if (reader.owedTermination !== "no") reader.owedTermination = "afterWrite";
    else if ((startsQuery || this.#holdsPartial) && recover) this.#dropOldInput();
    this.#holdsPartial = false;
    if (call.reason !== undefined) throw call.reason;
    try {
      await this.#link.write(data, sendEndEnable, call);
    } catch (error) {
      if (!isIoError(error, ...REFUSALS)) this.#leftovers.state = "command";
      throw error;
    } finally {
      this.#noteTransfer();
    }
  }

  async write(text: string, call: Call, startsQuery = false): Promise<void> {
    const { encoding, writeTermination, echo } = this.#settings;
    await this.writeBytes(
      encode(typeof text === "string" ? text + writeTermination : text, encoding),
      call,
      startsQuery,
    );
    if (echo) await this.#dropEcho(text, call);
    if (!this.#link.hasEnd) this.#repliesOwed += Math.max(countQueries(text), Number(startsQuery));
  }

  async read<A>(reading: Reading<A>, call: Call): Promise<A> {
    const { reader } = this;
    reader.finished = false;
    try {
      if (reader.suspended !== undefined && !reading.resumesNumbers) {
        throw new IoError("VI_ERROR_IO", "a long number list is half read; only readNumbers can go on with it");
      }
      if (reader.owedTermination !== "no" && reader.inbox.length > 0) await reader.skipOwedTermination(call);
      const result = await reading(reader, call);
      // What follows a block in the same reply is still to come.
      if (!reader.finished && reader.inbox.length > 0 && !this.#link.hasEnd) this.#repliesOwed ||= 1;
      return result;
    } catch (thrown) {
      this.#holdsPartial = !reader.finished;
      if (!reader.finished && this.#leftovers.state === "none") this.#leftovers.state = "reply";
      throw withPartial(toIoError(thrown), reader);
    } finally {
      if (reader.finished) {
        this.#holdsPartial = false;
        if (this.#repliesOwed > 0) this.#repliesOwed--;
        if (this.#leftovers.state === "reply" && this.#repliesOwed === 0) this.#leftovers.state = "none";
      }
      this.#noteTransfer();
    }
  }

  async query<A>(text: string, reading: Reading<A>, call: Call): Promise<A> {
    await this.write(text, call, true);
    const { queryDelay } = this.#settings;
    const delayed: Reading<A> = (reader) => call.sleep(queryDelay).then(() => reading(reader, call));
    const result = await this.read(queryDelay > 0 ? delayed : reading, call);
    if (this.#lateReplyPossible) await this.#refuseSecondReply(call);
    return result;
  }

  /** Empties both directions by `clear`, after which nothing is left over. */
  async clearWith(clear: (quiet: number) => Promise<void>, call: Call): Promise<void> {
    call.check();
    const before = this.#leftovers.state;
    this.#leftovers.state = "command";
    try {
      await clear(this.#settings.quietTime);
    } catch (error) {
      if (isIoError(error, ...REFUSALS)) this.#leftovers.state = before;
      throw error;
    }
    this.reader.reset();
    this.#leftovers.state = "none";
    this.#repliesOwed = 0;
  }

  /** Drops all input: by recovery if a reply may still be on its way. */
  async discard(call: Call): Promise<void> {
    if (this.#isStale(true) || this.reader.owedTermination !== "no") await this.#recover(call);
    else this.#dropOldInput();
  }

  #isStale(beforeQuery: boolean): boolean {
    return this.#leftovers.state !== "none" || (beforeQuery && this.#repliesOwed > 0);
  }

  async #recover(call: Call): Promise<void> {
    try {
      await this.clearWith(async (quiet) => {
        if (!this.#recoversByWaiting) return await this.#link.recover(call, quiet);
        this.#lateReplyPossible = !await drain(this.reader, this.#leftovers, Math.max(this.#repliesOwed, 1), call);
        await this.#link.recover(call, 0);
      }, call);
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.symbol === "VI_ERROR_CONN_LOST") throw error;
      const doing = this.#recoversByWaiting ? "waiting for the line to go quiet" : "clearing up";
      throw error.with({ detail: `${error.detail} (while ${doing} after an unfinished exchange; nothing was sent)` });
    }
  }

  /** Whatever came before a query was sent cannot be its answer. */
  #dropOldInput(): void {
    this.#link.discardInput?.();
    this.reader.reset();
  }

  /** Looks, without waiting, whether a block's termination has come since. */
  async #settleOwedTermination(call: Call): Promise<void> {
    const { reader } = this;
    await reader.fillWithin(0, call);
    const length = reader.leadingTermination();
    if (length === undefined) return;
    reader.owedTermination = "no";
    if (length === 0) this.#repliesOwed++;
  }

  async #dropEcho(text: string, call: Call): Promise<void> {
    const echoed = await this.read((reader) => readText(reader, call, {}), call);
    if (echoed.trimEnd() === text.trimEnd()) return;
    this.#leftovers.state = "command";
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", `the echo of ${quoted(text)} was ${quoted(echoed)}`);
  }

  /** If a second reply follows the first query after a recovery, the first may have been the late one. */
  async #refuseSecondReply(call: Call): Promise<void> {
    const { reader } = this;
    this.#lateReplyPossible = false;
    if (!reader.finished || reader.owedTermination !== "no" || this.#repliesOwed > 0) return;
    const wait = Math.min(this.#settings.quietTime, call.remaining() / 2);
    if (reader.inbox.length === 0 && !await reader.fillWithin(wait, call)) return;
    this.#noteTransfer();
    await this.#recover(call);
    this.#lateReplyPossible = false;
    throw new IoError("VI_ERROR_IO", "two replies came, and one may belong to an earlier query; both were dropped");
  }

  async #keepGap(call: Call): Promise<void> {
    // A timer can fire a little early.
    for (let wait: number; (wait = this.#leftovers.heardAt + this.#settings.commandGap - performance.now()) > 0;) {
      await call.sleep(Math.min(Math.ceil(wait), 60_000));
    }
  }

  #noteTransfer(): void {
    if (this.#settings.commandGap > 0 || this.#recoversByWaiting) this.#leftovers.heardAt = performance.now();
  }
}
