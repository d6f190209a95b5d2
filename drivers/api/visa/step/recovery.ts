import { IoError, isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { quoted } from "../../../platform/errors/quoted.ts";
import type { Call } from "../../../platform/seams/call.ts";
import { ConnectionStart } from "./connection_start.ts";
import { Drain } from "./drain.ts";
import { REFUSALS, type SessionLink } from "./session_link.ts";
import { askMarker, hasMarker, learnMarker, markerQuestion, mustLearnMarker } from "./marker.ts";
import type { Remedy } from "./tracker.ts";

/** In quiet times: how long a late reply is waited for when nothing surer can follow, and a marker when a reset can. */
const LONG_DRAIN = 8;
const MARKER_WAIT = 4;
/** The share of a call's time that such a drain may take. */
const DRAIN_SHARE = 0.56;

/** In a shorter call, the wait for stray lines alone could use up the time. */
const SHORTEST_WITH_LISTEN_MS = 20;

const RESET_NAMES = { clear: "device clear", reconnect: "new connection", none: "reset" } as const;

/** Does what the state machine asks for before a message is sent. The caller holds the turn. */
export class Recovery {
  readonly start: ConnectionStart;
  readonly #io: SessionLink;

  constructor(io: SessionLink) {
    this.#io = io;
    this.start = new ConnectionStart(io);
  }

  /** Undefined if the question can go at once. A query gives up unread replies; a written question queues behind them. */
  beforeQuestion(text: string, isQuery: boolean, call: Call): Promise<void> | undefined {
    const io = this.#io;
    const { step, link, reader } = io;
    if (link.isScripted) return this.#followScript(isQuery, call);
    if (step.state === "awaitingReply" && !isQuery) return undefined;
    const isCalm = step.state === "inStep" && reader.input.length === 0 && this.start.isReady && !mustLearnMarker(io);
    const arriving = isCalm ? link.takeInput?.(call) : undefined;
    if (isCalm && arriving === undefined) return void link.discardInput?.();
    return this.#getInStep(text, isQuery, arriving, call);
  }

  /** A command that asks nothing waits only for a connection that it can use. */
  beforeCommand(call: Call, isAcknowledged = false): Promise<void> | undefined {
    const { step, link } = this.#io;
    if (link.isScripted) return this.#followScript(false, call);
    const holdsOldInput = isAcknowledged && this.#io.reader.input.length > 0;
    if (
      !holdsOldInput && !step.isCutOff && !step.readFailed && step.late === 0 && this.start.isReady && !step.isJustReset
    ) {
      return undefined;
    }
    return this.#dropWithoutWaiting(holdsOldInput, call);
  }

  /** Clears up a write that was cut off, which the next message would otherwise be joined to. */
  async makeUsable(call: Call): Promise<void> {
    const { step, settings: { recover } } = this.#io;
    if (step.isCutOff && recover !== false) {
      const why = step.whyNoReset(recover);
      if (why !== undefined) {
        const detail = `an earlier write was cut off, and only a ${RESET_NAMES[step.traits.reset]} can remove it. ` +
          `benchwire made none, because ${why}. Call clear(), or pass recover: "${step.traits.reset}"`;
        throw new IoError("VI_ERROR_RAW_WR_PROT_VIOL", detail, { count: 0 });
      }
      await this.#resetUnasked("a write or a recovery was cut off", call);
    }
    if (!this.start.isReady) await this.start.run(call);
  }

  /** Gives whether every write is known to have been taken. */
  async confirm(call: Call): Promise<boolean> {
    const io = this.#io;
    const { step } = io;
    if (step.unconfirmed === 0 || io.link.isScripted) return true;
    if (!hasMarker(io) || step.isCutOff) return false;
    const drain = new Drain(io);
    step.giveUp();
    try {
      await this.#askMarker(drain, Infinity, call);
      // The answer may have been to an earlier marker.
      if (step.unconfirmed > 0) await this.#askMarker(drain, Infinity, call);
      return step.unconfirmed === 0;
    } finally {
      drain.report();
    }
  }

  /** The program's own clear, on a link that has none. */
  async discard(call: Call): Promise<void> {
    const { step, link, reader, settings } = this.#io;
    if (link.isScripted) return await (this.#followScript(true, call) ?? reader.reset());
    step.giveUp();
    const mayReset = step.isCutOff ||
      (step.late > 0 && link.reconnects && !step.keepsConnectionState && settings.recover !== "drain");
    if (mayReset) return await this.resetBy(() => link.recover(call, settings.quietTime), call);
    const drain = new Drain(this.#io);
    await drain.dropArrived(call);
    const quiet = (): number => Math.min(settings.quietTime, call.remaining() / 2);
    await drain.readAway({ isDone: () => step.late === 0, quiet }, call);
    link.discardInput?.();
    reader.reset();
  }

  /** Empties both directions by `reset`, after which nothing is left over. */
  async resetBy(reset: () => Promise<void>, call: Call): Promise<void> {
    const io = this.#io;
    const { step } = io;
    call.check();
    const wasCutOff = step.isCutOff;
    step.beganReset();
    try {
      await reset();
    } catch (error) {
      if (isIoError(error, ...REFUSALS)) step.isCutOff = wasCutOff;
      throw error;
    }
    io.reader.reset();
    step.wasReset();
    if (io.link.reconnects) this.start.restart();
  }

  async #dropWithoutWaiting(holdsOldInput: boolean, call: Call): Promise<void> {
    const { step, link } = this.#io;
    await this.makeUsable(call);
    const deafFor = this.start.mayBeDeafFor;
    if (deafFor > 0 && deafFor < 2 * this.#io.settings.quietTime) await call.sleep(Math.ceil(deafFor) + 1);
    const hasFailed = step.readFailed;
    if (hasFailed) step.giveUp();
    if (step.awaited > 0 || (step.late === 0 && !holdsOldInput && (link.hasEnd || !hasFailed))) return;
    const drain = new Drain(this.#io);
    await drain.dropArrived(call).finally(() => drain.report());
  }

  async #getInStep(
    text: string,
    isQuery: boolean,
    arriving: Promise<Uint8Array> | undefined,
    call: Call,
  ): Promise<void> {
    const io = this.#io;
    const { step, link, settings } = io;
    if (arriving === undefined) await this.makeUsable(call);
    if (isQuery || step.readFailed) step.giveUp();
    if (step.awaited > 0) return;
    const drain = new Drain(io);
    try {
      await drain.dropArrived(call, arriving);
      await this.#climb(drain, call);
      const mayListen = !link.hasEnd && call.timeout >= SHORTEST_WITH_LISTEN_MS;
      if (mayListen && (step.isOnProbation || drain.hasDropped)) await this.#waitForStrays(drain, call);
      if (mustLearnMarker(io) && text !== settings.sync && step.late === 0) {
        await learnMarker(io, drain, call);
        this.start.heard(io.activity.lastTransfer);
      }
      if (step.late === 0) link.discardInput?.();
      // A question whose reply cannot be checked would only add to the doubt.
      else if (call.remaining() < Math.min(settings.quietTime, call.timeout / 5)) {
        throw new IoError(
          "VI_ERROR_TMO",
          `too little of the ${call.timeout} ms was left after waiting for an earlier reply`,
        );
      }
    } finally {
      drain.report();
    }
  }

  /** Greetings, acknowledgements and prompts that come in time are simply dropped. */
  async #waitForStrays(drain: Drain, call: Call): Promise<void> {
    const { step, settings } = this.#io;
    const expected = step.answersCommands ? step.unacknowledged : 0;
    const quiet = (): number => Math.min(settings.quietTime, call.remaining() / 4);
    try {
      await drain.readAway({ isDone: () => !step.answersCommands || step.unacknowledged === 0, quiet }, call);
    } catch (thrown) {
      if (!isIoError(thrown, "VI_ERROR_TMO") || !drain.hasDropped) throw thrown;
      const advice = "if it talks unasked, pass recover: false and use read";
      throw thrown.with({ detail: `${thrown.detail} while the instrument went on talking; ${advice}` });
    }
    // What passed for an acknowledgement may have been something else, so the next reply decides again.
    if (expected > 0 && step.unacknowledged === expected) step.answersCommands = undefined;
  }

  async #climb(drain: Drain, call: Call): Promise<void> {
    const io = this.#io;
    const { step, settings: { recover, quietTime, sync } } = io;
    const next = (tried?: Remedy): Remedy | undefined =>
      step.nextRemedy(tried, recover, sync !== "" ? "named" : step.marker && "learnt");
    try {
      for (let remedy = next(); remedy !== undefined; remedy = next(remedy)) {
        if (remedy === "drain") await this.#drainLate(drain, next("drain"), call);
        else if (remedy === "identity") {
          const until = performance.now() + Math.min(LONG_DRAIN * quietTime, call.remaining() * DRAIN_SHARE);
          await this.#askMarker(drain, until, call);
        } else if (remedy === "marker") {
          const patience = Math.min(MARKER_WAIT * quietTime, call.remaining() / 3);
          const until = next("marker") === undefined ? Infinity : performance.now() + patience;
          if (await this.#askMarker(drain, until, call)) return;
        } else {
          drain.report();
          await this.#resetUnasked("a reply did not come", call);
          await this.start.run(call);
        }
      }
    } catch (thrown) {
      const error = toIoError(thrown);
      if (error.symbol !== "VI_ERROR_TMO" || step.isCutOff || step.late === 0) throw error;
      throw error.with({ detail: `${error.detail} while waiting for an earlier reply. ${this.#cureForSilence()}` });
    }
  }

  #drainLate(drain: Drain, following: Remedy | undefined, call: Call): Promise<void> {
    const { step, settings: { quietTime } } = this.#io;
    const isLast = following === undefined || (following === "reset" && step.unconfirmed > 0);
    // If nothing else keeps a late reply from the next question, a time-out that is too short fails instead.
    const mayShorten = step.traits.reset !== "none" && call.timeout >= 0.4 * quietTime;
    const least = mayShorten ? Math.min(quietTime, 0.6 * call.timeout) : quietTime;
    const quiet = isLast
      ? Math.max(least, Math.min(LONG_DRAIN * quietTime, call.remaining() * DRAIN_SHARE))
      : Math.min(quietTime, call.remaining() / 4);
    const until = following === undefined
      ? Infinity
      : performance.now() + Math.max(quiet, Math.min(LONG_DRAIN * quietTime, call.remaining() / 3));
    return drain.readAway(
      { isDone: () => step.late === 0 && !drain.isMidLine, quiet: () => quiet, until },
      call,
    );
  }

  async #askMarker(drain: Drain, until: number, call: Call): Promise<boolean> {
    const io = this.#io;
    if (mustLearnMarker(io)) return await learnMarker(io, drain, call).then(() => true);
    drain.report();
    io.notices.tell("marker", `asked ${quoted(markerQuestion(io))} to be sure of the instrument's place`);
    return await askMarker(io, drain, until, call);
  }

  #resetUnasked(why: string, call: Call): Promise<void> {
    const { step, link, notices, settings } = this.#io;
    const risk = step.unconfirmed > 0 ? `, which may lose the last ${step.unconfirmed} commands` : "";
    this.start.isUnasked = true;
    return this.resetBy(() => {
      if (link.reconnects) notices.tell("reconnect", `made a new connection because ${why}${risk}`);
      else notices.tell("clear", `sent a device clear because ${why}${risk}`);
      return link.recover(call, settings.quietTime);
    }, call);
  }

  #cureForSilence(): string {
    const { step, settings: { recover } } = this.#io;
    const { reset } = step.traits;
    const why = step.whyNoReset(recover);
    if (reset === "none" || why === undefined) return "Allow a longer timeout";
    return `benchwire made no ${RESET_NAMES[reset]}, because ${why}. ` +
      `Allow a longer timeout, or if the instrument is stuck pass recover: "${reset}"`;
  }

  /** A transcript or an early trace has no strays, and its `recover` drops whatever was left unread. */
  #followScript(isQuery: boolean, call: Call): Promise<void> | undefined {
    const { step, link, reader, settings } = this.#io;
    if (step.isCutOff || step.readFailed || (isQuery && step.awaited > 0 && !link.hasEnd)) {
      return this.resetBy(() => link.recover(call, settings.quietTime), call);
    }
    if (!isQuery) return undefined;
    step.wasReset();
    if (reader.owedTermination !== "no") return undefined;
    link.discardInput?.();
    reader.reset();
  }
}
