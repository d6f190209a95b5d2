import { isIoError, toIoError } from "../../../platform/errors/io_error.ts";
import { concat } from "../../../platform/seams/bytes.ts";
import type { Call } from "../../../platform/seams/call.ts";
import type { Link } from "../../../platform/seams/link.ts";
import type { AttributeValues } from "../attributes/store.ts";
import { Reader } from "../messages/reader.ts";
import { encode } from "../messages/text.ts";
import type { Notices } from "../notices.ts";
import type { SharedResource } from "../shared_resource.ts";
import { beginsAsBinary, IAC, Telnet } from "./telnet.ts";
import type { StepTracker } from "./tracker.ts";

/** Failures in which the instrument took nothing, so that there is nothing to clear up. */
export const REFUSALS = [
  "VI_ERROR_RSRC_LOCKED",
  "VI_ERROR_NSUP_OPER",
  "VI_ERROR_NCIC",
  "VI_ERROR_NLISTENERS",
  "VI_ERROR_INV_SETUP",
] as const;

/** The share of the quiet time in which a prompt or a further line follows a reply. */
const BRIEF_SHARE = 1 / 8;

/** A session's link, with what sending, recovery and the checks of replies all need to use it. */
export class SessionLink {
  readonly link: Link;
  readonly settings: AttributeValues;
  readonly reader: Reader;
  readonly step: StepTracker;
  readonly notices: Notices;
  /** `lastTransfer` is when the line was last known to be in use. The gap between commands counts from there. */
  readonly activity: SharedResource["activity"];
  telnet: Telnet = new Telnet();
  /** A prompt that the instrument was seen to send although the option is not set. */
  seenPrompt: string | undefined;
  /** The instrument was seen to send empty lines that answer nothing. */
  pads = false;

  constructor(link: Link, settings: AttributeValues, resource: SharedResource, notices: Notices) {
    this.link = link;
    this.settings = settings;
    this.reader = new Reader(link, settings);
    this.step = resource.step;
    this.activity = resource.activity;
    this.notices = notices;
  }

  /** Milliseconds of a brief listen. */
  get brief(): number {
    return this.settings.quietTime * BRIEF_SHARE;
  }

  /** Whether telnet commands may be among the text. */
  get maySpeakTelnet(): boolean {
    return (this.step.isNew || this.telnet.isSpoken) && this.link.reconnects === true && !this.link.isScripted;
  }

  encode(text: string): Uint8Array {
    const { writeTermination, encoding } = this.settings;
    return encode(typeof text === "string" ? text + writeTermination : text, encoding);
  }

  noteTransfer(): void {
    this.activity.lastTransfer = performance.now();
  }

  async keepGap(call: Call): Promise<void> {
    // A timer can fire a little early.
    for (let wait: number; (wait = this.activity.lastTransfer + this.settings.commandGap - performance.now()) > 0;) {
      await call.sleep(Math.min(Math.ceil(wait), 60_000));
    }
  }

  /** Notes what a failed write may have left in the instrument. Gives whether it may have got all of it. */
  failedWrite(thrown: unknown, length: number): boolean {
    const { count, symbol } = toIoError(thrown);
    if (isIoError(thrown, ...REFUSALS) && !count) return false;
    // The next session may find the reply in the instrument.
    if (symbol === "VI_ERROR_CONN_LOST") return this.link.hasEnd && count !== 0;
    // A serial link refuses by itself to add to a fragment.
    if (count !== 0 && count !== length && this.step.traits.reset !== "none") this.step.isCutOff = true;
    // On a socket, a write that was given up may still go out.
    return count !== 0 || this.link.reconnects === true;
  }

  /** Sends a message of benchwire's own. `sent` runs if the instrument may have got it. */
  async sendOwn(text: string, call: Call, sent?: () => void): Promise<void> {
    const data = this.encode(text);
    await this.keepGap(call);
    call.check();
    try {
      await this.link.write(data, this.settings.sendEndEnable, call);
    } catch (thrown) {
      if (this.failedWrite(thrown, data.length)) sent?.();
      throw thrown;
    } finally {
      this.noteTransfer();
    }
    sent?.();
  }

  /** Takes telnet commands out of the inbox from `from` up to `termination`, and declines them. */
  async filterTelnet(from: number, termination: Uint8Array | undefined, call: Call): Promise<void> {
    const { input } = this.reader;
    if (from > 0 && beginsAsBinary(input.view(0, Math.min(from, 64)))) return;
    for (let start: number | undefined = from; start !== undefined && input.view(start).includes(IAC);) {
      const { text, refusals, unfinished } = this.telnet.filter(input.view(start), termination);
      input.restore(concat([input.view(0, start), text]));
      if (refusals.length > 0) await this.link.write(refusals, false, call);
      start = unfinished === undefined ? undefined : start + unfinished;
      if (start !== undefined && !await this.reader.fillWithin(this.settings.quietTime, call)) return;
    }
  }
}
