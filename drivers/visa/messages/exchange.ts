import { IoError, isIoError, toIoError } from "../../errors/io_error.ts";
import { quoted } from "../../errors/quoted.ts";
import type { Call } from "../../seams/call.ts";
import type { Link } from "../../seams/link.ts";
import type { AttributeValues } from "../attributes/store.ts";
import { countQueries } from "./command.ts";
import { drain, dropUntilQuiet, hearsMore, holdsSurplus, type Leftovers, SETTLING_SHARE } from "./drain.ts";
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
  /** The inbox holds the start of a reply that failed. Another session's recovery does not remove it. */
  #holdsPartial = false;
  /** A command whose echo has not come yet. */
  #echoOwed: string | undefined;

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
    const { reader } = this;
    let doing = "";
    try {
      if (startsQuery && reader.owedTermination !== "no") await this.#settleOwedTermination(call);
      const way = this.#recoversByWaiting ? "waiting for the line to go quiet" : "clearing up";
      doing = `while ${way} after an unfinished exchange; `;
      if (recover && this.#isStale(startsQuery)) await this.#recover(call);
      else if (recover && startsQuery && holdsSurplus(reader)) {
        await this.clearWith((quiet) => dropUntilQuiet(reader, quiet * SETTLING_SHARE, call), call);
      }
      doing = "";
      if (commandGap > 0) await this.#keepGap(call);
      if (call.reason !== undefined) throw call.reason;
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.symbol === "VI_ERROR_CONN_LOST") throw error;
      throw error.with({ detail: `${error.detail} (${doing}nothing was sent)` });
    }
  }

  async writeBytes(data: Uint8Array, call: Call, startsQuery = false): Promise<void> {
    const { reader } = this;
    const { recover, commandGap, sendEndEnable } = this.#settings;
    const ready = commandGap === 0 && reader.owedTermination === "no" && reader.inbox.length === 0 &&
      !this.#isStale(startsQuery);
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
    this.awaitReplies(startsQuery && !text.includes("\n") ? 1 : Math.max(countQueries(text), Number(startsQuery)));
    if (!echo) return;
    this.#echoOwed = text;
    await this.#dropEcho(call).catch((thrown) => Promise.reject(this.#failed(thrown)));
    this.#noteTransfer();
  }

  /** Notes queries that have been sent. Where the link has END, the instrument itself drops a reply that nobody reads. */
  awaitReplies(count: number): void {
    if (!this.#link.hasEnd) this.#leftovers.owed += count;
  }

  async read<A>(reading: Reading<A>, call: Call): Promise<A> {
    const { reader } = this;
    const leftovers = this.#leftovers;
    if (leftovers.state === "clearing" && this.#settings.recover) {
      throw new IoError("VI_ERROR_IO", "an unfinished clear or recovery may have taken part of the reply; ask again");
    }
    reader.finished = false;
    try {
      if (this.#echoOwed !== undefined) await this.#dropEcho(call);
      if (reader.suspended !== undefined && !reading.resumesNumbers) {
        throw new IoError("VI_ERROR_IO", "a long number list is half read; only readNumbers can go on with it");
      }
      if (reader.owedTermination !== "no" && reader.inbox.length > 0) await reader.skipOwedTermination(call);
      const result = await reading(reader, call);
      // What follows a block in the same reply is still to come.
      if (!reader.finished && reader.inbox.length > 0 && !this.#link.hasEnd) leftovers.owed ||= 1;
      return result;
    } catch (thrown) {
      throw this.#failed(thrown);
    } finally {
      if (reader.finished) {
        this.#holdsPartial = false;
        if (leftovers.owed > 0) leftovers.owed--;
        if (leftovers.state === "reply") leftovers.state = "none";
      }
      this.#noteTransfer();
    }
  }

  async query<A>(text: string, reading: Reading<A>, call: Call): Promise<A> {
    await this.write(text, call, true);
    const { queryDelay } = this.#settings;
    const delayed: Reading<A> = (reader) => call.sleep(queryDelay).then(() => reading(reader, call));
    const result = await this.read(queryDelay > 0 ? delayed : reading, call);
    if (this.#leftovers.late > 0) await this.#refuseSecondReply(call);
    return result;
  }

  /** Whether every write is known to have been taken. */
  confirm(_call: Call): Promise<boolean> {
    return Promise.resolve(false);
  }

  /** Empties both directions by `clear`, after which nothing is left over. */
  async clearWith(clear: (quiet: number) => Promise<void>, call: Call): Promise<void> {
    call.check();
    const before = this.#leftovers.state;
    this.#leftovers.state = "clearing";
    try {
      await clear(this.#settings.quietTime);
    } catch (error) {
      if (isIoError(error, ...REFUSALS)) this.#leftovers.state = before;
      else if (isIoError(error, "VI_ERROR_CONN_LOST")) this.#leftovers.state = "command";
      throw error;
    }
    this.reader.reset();
    this.#leftovers.state = "none";
    this.#leftovers.owed = 0;
    this.#echoOwed = undefined;
  }

  /** Drops all input: by recovery if a reply may still be on its way. */
  async discard(call: Call): Promise<void> {
    if (this.#isStale(true) || this.reader.owedTermination !== "no") return await this.#recover(call);
    this.#dropOldInput();
    await this.clearWith(() => dropUntilQuiet(this.reader, 0, call), call);
  }

  #isStale(beforeQuery: boolean): boolean {
    return this.#leftovers.state !== "none" || (beforeQuery && this.#leftovers.owed > 0);
  }

  /** Notes what a failed read leaves behind, and gives its error. */
  #failed(thrown: unknown): IoError {
    const { reader } = this;
    this.#holdsPartial = !reader.finished;
    if (!reader.finished && this.#leftovers.state === "none") this.#leftovers.state = "reply";
    this.#noteTransfer();
    return withPartial(toIoError(thrown), reader);
  }

  /** `awaited` is how many replies were given up since the last recovery. */
  #recover(call: Call, awaited = Math.max(this.#leftovers.owed, 1)): Promise<void> {
    const leftovers = this.#leftovers;
    return this.clearWith(async (quiet) => {
      if (!this.#recoversByWaiting) return await this.#link.recover(call, quiet);
      const missing = leftovers.late + awaited;
      leftovers.late = await drain(this.reader, leftovers, missing, call) ? 0 : missing;
      await this.#link.recover(call, 0);
    }, call);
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
    if (reader.leadingTermination() === 0) this.#leftovers.owed++;
    reader.settleOwedTermination();
  }

  async #dropEcho(call: Call): Promise<void> {
    const { reader } = this;
    const text = this.#echoOwed!;
    reader.finished = false;
    if (reader.owedTermination !== "no") await reader.skipOwedTermination(call);
    const echoed = await readText(reader, call, {}).finally(() => {
      if (reader.finished) this.#echoOwed = undefined;
    });
    if (echoed.trimEnd() === text.trimEnd()) return void (reader.finished = false);
    this.#leftovers.state = "command";
    throw new IoError("INSTR_ERROR_BAD_RESPONSE", `the echo of ${quoted(text)} was ${quoted(echoed)}`);
  }

  /** If a second reply follows the first query after a recovery, the first may have been the late one. */
  async #refuseSecondReply(call: Call): Promise<void> {
    const leftovers = this.#leftovers;
    if (!this.reader.finished || leftovers.owed > 0) return;
    const wait = Math.min(this.#settings.quietTime, call.remaining() / 2);
    if (!await hearsMore(this.reader, wait, call)) return void (leftovers.late = 0);
    this.#noteTransfer();
    await this.#recover(call, 0);
    leftovers.late = 0;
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
